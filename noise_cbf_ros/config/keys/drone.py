"""The keys of the `drone` section."""

from noise_cbf_ros.config.key import Key
from noise_cbf_ros.core.model import Drone

KEYS = {
    "drone.rotor_radius": Key(
        "Radius r of each of the four rotors, which are centred at (r, r) and its mirror images.", "m",
        required=True, low=0.001, high=20,
    ),
    "drone.max_speed": Key("Limit on the horizontal speed.", "m/s", required=True, low=0.001, high=340),
    "drone.max_climb_speed": Key(
        "Limit on the vertical speed, up and down. Required in 3-D.", "m/s", low=0.001, high=340
    ),
    "drone.min_altitude": Key("Lowest z in 3-D. Unbounded when left out.", "m", high=100_000),
    "drone.max_altitude": Key("Highest z in 3-D. Unbounded when left out.", "m", low=0),
    "drone.response_time": Key(
        "Upper bound on the time constant with which the velocity follows a command.", "s",
        default=Drone.response_time, low=0, high=10,
    ),
    "drone.latency": Key(
        "Upper bound on the delay before a command takes effect.", "s", default=Drone.latency, low=0, high=10
    ),
    "drone.position_error": Key(
        "Upper bound on the error of the measured position.", "m",
        default=Drone.position_error, low=0, high=100,
    ),
}  # fmt: skip
