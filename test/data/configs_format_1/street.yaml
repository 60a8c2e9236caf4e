# A made-up street in decibels, in the plane. The straight line to the goal passes close to the
# houses and the school, so the filter has to give them room.
map:
  buildings:
    - {name: 1 Mill Street, polygon: [[0, 0], [14, 0], [14, 10], [0, 10]]}
    - {name: 3 Mill Street, polygon: [[14, 0], [28, 0], [28, 10], [14, 10]]}
    - {name: 5 Mill Street, polygon: [[40, 0], [62, 0], [62, 10], [50, 10], [50, 18], [40, 18]]}
    - name: School
      polygon: [[90, 0], [130, 0], [130, 24], [120, 24], [120, 12], [100, 12], [100, 24], [90, 24]]
      limit_db: 55  # stricter than the rest
    - {name: Warehouse, polygon: [[10, -105], [70, -105], [70, -85], [10, -85]], limit_db: 70}
  receivers:
    - {name: Playground fence, points: [[136, 2], [160, 2], [160, 24]]}

noise:
  kernel: acoustic
  sound_power_db: 85  # with this floor, the drone is heard up to 50 m away
  floor_db: 40
  limit_db: 58

filter:
  period: 0.05

drone:
  rotor_radius: 0.15
  max_speed: 8

flight:
  start: [-60, -12]
  goal: [220, -12]
  duration: 60
