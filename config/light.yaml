# Light in place of sound: a drone with a searchlight crosses a made-up lane at night.
# A lamp of 2,000 cd gives 2000 / d^2 lux. Straight lines between the rows lie above that curve, so they
# err towards more light, until the last row writes off what is dimmer than 0.8 lx.
map:
  buildings:
    - {name: 2 Pond Lane, polygon: [[0, 0], [14, 0], [14, 10], [0, 10]]}
    - {name: 4 Pond Lane, polygon: [[30, 0], [46, 0], [46, 10], [30, 10]]}
  receivers:
    - {name: Bat roost, points: [[85, 2]], limit: 10}

noise:
  kernel: table
  unit: lx s
  table:  # [m, lx]
    - [1, 2000]
    - [1.5, 890]
    - [2, 500]
    - [3, 223]
    - [5, 80]
    - [8, 31.3]
    - [12, 13.9]
    - [20, 5]
    - [32, 2]
    - [50, 0.8]
    - [55, 0]
  limit: 40

filter:
  period: 0.05

drone:
  rotor_radius: 0.15
  max_speed: 8

flight:
  start: [-70, -10]
  goal: [160, -10]
  duration: 60
