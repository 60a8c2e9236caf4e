map:
  dimensions: 3
  buildings:
    - {name: school, height: 11, polygon: [[0, 0], [32, 0], [32, 8], [14, 8], [14, 21], [0, 21]]}
    - {name: shed, height: 3, polygon: [[40, 0], [43, 1], [41, 4]]}
  receivers:
    - {name: balcony, points: [[18, -11, 7]]}
noise:
  kernel: acoustic
  sound_power_db: 85
  time_zone: Europe/Paris
  limit_db: 90
  limits:
    - {laeq_db: 45, from: "06:00", to: "22:00"}
    - {laeq_db: 50, window: 3600}
    - {lden_db: 45}
drone: {rotor_radius: 0.15, max_speed: 5, max_climb_speed: 3}
