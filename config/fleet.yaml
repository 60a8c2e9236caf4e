# Drones that all want to hover in one garden of a made-up street. One alone nearly keeps the house's limit,
# but the residents hear them all: in a fleet each gets a part, and they have to keep further off.
#
#   noise-cbf sim config/fleet.yaml --drones 4 --every 5
#   ros2 launch noise_cbf_ros fleet.launch.py
#
# Both make a new ledger. A real fleet names one, and each drone itself:
#
#   fleet: {ledger: "postgresql://drone@ledger.example.org/noise", drone: kestrel}
map:
  dimensions: 3
  buildings:
    - {name: 1 Mill Street, height: 8, polygon: [[-36, 12], [-20, 12], [-20, 22], [-36, 22]]}
    - {name: 3 Mill Street, height: 8, polygon: [[-8, 12], [8, 12], [8, 22], [-8, 22]]}
    - {name: 5 Mill Street, height: 11, polygon: [[20, 12], [44, 12], [44, 24], [20, 24]]}
    - {name: 2 Mill Street, height: 6, polygon: [[-30, -44], [-14, -44], [-14, -34], [-30, -34]]}
    - {name: 4 Mill Street, height: 6, polygon: [[12, -44], [28, -44], [28, -34], [12, -34]]}

noise:
  kernel: acoustic
  sound_power_db: 90
  time_zone: Europe/Berlin
  limits:
    - {laeq_db: 36, window: 3600}

filter:
  period: 0.05

drone:
  preset: px4
  rotor_radius: 0.2
  max_speed: 8
  max_altitude: 120
  endurance: 120

flight:
  start_time: 2026-06-01T22:30:00+02:00
  start: [-140, -10, 20]
  goal: [0, 0, 10]
  duration: 50
