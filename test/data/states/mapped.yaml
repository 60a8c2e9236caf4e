map: {dimensions: 3, file: mapped.geojson, origin: {latitude: 48.7, longitude: 2.2}}
noise: {kernel: acoustic, sound_power_db: 85, floor_db: 45, limit_db: 58}
drone: {rotor_radius: 0.15, max_speed: 5, max_climb_speed: 3}
