# A made-up street at night, in the plane. The straight line to the goal passes close to the
# houses and the care home, so the filter has to give them room.
map:
  buildings:
    - {name: 1 Mill Street, polygon: [[0, 0], [14, 0], [14, 10], [0, 10]]}
    - {name: 3 Mill Street, polygon: [[14, 0], [28, 0], [28, 10], [14, 10]]}
    - {name: 5 Mill Street, polygon: [[40, 0], [62, 0], [62, 10], [50, 10], [50, 18], [40, 18]]}
    - name: Care home
      polygon: [[90, 0], [130, 0], [130, 24], [120, 24], [120, 12], [100, 12], [100, 24], [90, 24]]
      limits: [{lamax_db: 55, from: "22:00", to: "06:00"}]  # stricter than the rest
    - {name: Warehouse, polygon: [[10, -105], [70, -105], [70, -85], [10, -85]]}
  receivers:
    - {name: Garden fence, points: [[136, 2], [160, 2], [160, 24]]}

noise:
  kernel: acoustic
  sound_power_db: 95
  time_zone: Europe/Berlin
  limits:
    - {laeq_db: 55, from: "06:00", to: "22:00"}
    - {lamax_db: 85, from: "06:00", to: "22:00"}
    - {laeq_db: 40, from: "22:00", to: "06:00", window: 3600}
    - {lamax_db: 60, from: "22:00", to: "06:00"}

filter:
  period: 0.05

drone:
  preset: px4
  rotor_radius: 0.15
  max_speed: 8
  endurance: 600

flight:
  start_time: 2026-06-01T23:00:00+02:00
  start: [-60, -12]
  goal: [220, -12]
  duration: 75
