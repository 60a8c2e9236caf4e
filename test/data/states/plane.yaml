map:
  buildings:
    - {name: school, polygon: [[0, 0], [32, 0], [32, 8], [14, 8], [14, 21], [0, 21]], limit_db: 52}
    - {name: shed, polygon: [[40, 0], [43, 1], [41, 4]]}
  receivers:
    - {name: path, points: [[-5, -20], [20, -14], [45, -22]]}
    - {name: bench, points: [[18, -11]]}
noise: {kernel: acoustic, sound_power_db: 85, floor_db: 45, limit_db: 58}
drone: {rotor_radius: 0.15, max_speed: 5}
