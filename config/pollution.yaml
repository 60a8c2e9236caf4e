# Pollution in place of sound: a petrol drone passes the air intakes of a made-up works.
# The table is the carbon monoxide in its exhaust, by distance. The filter knows no wind direction, so
# each row is the highest concentration in any direction. The figures are made up.
map:
  dimensions: 3
  buildings:
    - {name: Workshop, height: 8, polygon: [[0, 0], [40, 0], [40, 20], [0, 20]]}
    - {name: Canteen, height: 5, polygon: [[60, -2], [80, -2], [80, 14], [60, 14]]}
  receivers:
    - {name: Air intake, points: [[70, 2, 6]], limit: 15}

noise:
  kernel: table
  unit: mg s/m³
  table: [[0, 120], [2, 60], [5, 20], [10, 6], [20, 1.5], [30, 0]]  # [m, mg/m³]
  limit: 40

filter:
  period: 0.05

drone:
  rotor_radius: 0.4
  max_speed: 6
  max_climb_speed: 3
  min_altitude: 2
  max_altitude: 60

flight:
  start: [-40, -5, 10]
  goal: [125, -5, 10]
  duration: 60
