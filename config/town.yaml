# A made-up town in three dimensions. The straight line runs into the buildings, so the planner
# looks for a route round or over them.
map:
  dimensions: 3
  buildings:
    - {name: West terrace, height: 9, polygon: [[0, -40], [12, -40], [12, 40], [0, 40]]}
    - {name: Bakery, height: 6, polygon: [[30, -36], [52, -36], [52, -20], [30, -20]]}
    - {name: Town hall, height: 18, polygon: [[34, -8], [70, -8], [70, 30], [56, 30], [56, 8], [34, 8]]}
    - {name: Church, height: 14, polygon: [[92, -34], [124, -34], [124, -20], [92, -20]]}
    - {name: Church tower, height: 36, polygon: [[84, -31], [92, -31], [92, -23], [84, -23]]}
    - name: Clinic
      height: 12
      polygon: [[96, 14], [140, 14], [140, 50], [128, 50], [128, 26], [108, 26], [108, 50], [96, 50]]
      limits: [{laeq_db: 45, from: "06:00", to: "22:00"}, {lamax_db: 60}]  # stricter than the rest
    - {name: Flats, height: 24, polygon: [[156, -30], [172, -34], [182, 6], [166, 10]]}
  receivers:
    - {name: Cafe terrace, points: [[62, -28, 1.5]]}

noise:
  kernel: acoustic
  sound_power_db: 100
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
  min_altitude: 2
  max_altitude: 120
  endurance: 900

flight:
  start_time: 2026-06-01T14:00:00+02:00
  start: [-70, 0, 10]
  goal: [250, 0, 10]
  duration: 75
  planner: route
