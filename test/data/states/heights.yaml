map:
  dimensions: 3
  buildings:
    - {name: school, height: 11, polygon: [[0, 0], [32, 0], [32, 8], [14, 8], [14, 21], [0, 21]], limit_db: 52}
    - {name: shed, height: 3, polygon: [[40, 0], [43, 1], [41, 4]]}
  receivers:
    - {name: ramp, points: [[-5, -20, 1], [20, -14, 1], [45, -22, 6]]}
    - {name: balcony, points: [[18, -11, 7]]}
noise: {kernel: acoustic, sound_power_db: 85, floor_db: 45, limit_db: 58}
drone: {rotor_radius: 0.15, max_speed: 5, max_climb_speed: 3}
