# Medicine is flown across a made-up town late in the evening, by a PX4 drone in a gusty wind. The limits
# are those of Germany's TA Lärm for homes and for hospitals. The pilot's straight line passes close by the
# hospital's roof; the filter swings wide of it, and lets the parcel be lowered as asked.
map:
  dimensions: 3
  buildings:
    - name: Hospital
      height: 14
      polygon: [[72, -44], [112, -44], [112, -6], [98, -6], [98, -28], [72, -28]]
      limits:
        - {laeq_db: 45, from: "06:00", to: "22:00"}
        - {lamax_db: 75, from: "06:00", to: "22:00"}
        - {laeq_db: 35, from: "22:00", to: "06:00", window: 3600}
        - {lamax_db: 55, from: "22:00", to: "06:00"}
    - {name: Pharmacy, height: 6, polygon: [[-52, 22], [-26, 22], [-26, 38], [-52, 38]]}
    - {name: 1 Mill Lane, height: 9, polygon: [[-10, -58], [4, -58], [4, -48], [-10, -48]]}
    - {name: 3 Mill Lane, height: 6, polygon: [[14, -58], [28, -58], [28, -48], [14, -48]]}
    - {name: 5 Mill Lane, height: 6, polygon: [[38, -58], [52, -58], [52, -48], [38, -48]]}
    - {name: 1 North Road, height: 6, polygon: [[6, 52], [20, 52], [20, 62], [6, 62]]}
    - {name: 3 North Road, height: 6, polygon: [[30, 52], [44, 52], [44, 62], [30, 62]]}
    - {name: School, height: 9, polygon: [[70, 62], [124, 62], [124, 92], [110, 92], [110, 76], [70, 76]]}
    - {name: Flats, height: 21, polygon: [[128, -74], [168, -74], [168, -60], [128, -60]]}
    - {name: 1 Orchard Way, height: 9, polygon: [[160, 42], [174, 42], [174, 52], [160, 52]]}
    - {name: 3 Orchard Way, height: 9, polygon: [[184, 34], [198, 34], [198, 44], [184, 44]]}
    - {name: 5 Orchard Way, height: 8, polygon: [[208, 34], [222, 34], [222, 44], [208, 44]]}
    - {name: 7 Orchard Way, height: 6, polygon: [[232, 34], [246, 34], [246, 44], [232, 44]]}
    - {name: 2 Orchard Way, height: 6, polygon: [[190, -46], [204, -46], [204, -35], [190, -35]]}
    - {name: 4 Orchard Way, height: 7, polygon: [[214, -38], [228, -38], [228, -27], [214, -27]]}
    - {name: 6 Orchard Way, height: 7, polygon: [[244, -8], [258, -8], [258, 3], [244, 3]]}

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
  rotor_radius: 0.2
  max_speed: 10
  max_altitude: 120
  endurance: 600

sim:
  wind: 4

flight:
  start_time: 2026-06-01T22:30:00+02:00
  start: [-10, 0, 0]
  waypoints:
    - {at: [-10, 0, 20]}
    - {at: [210, 2, 20]}
    - {at: [210, 2, 10], hold: 8}
    - {at: [210, 2, 20]}
