"""The keys of the `drone` section. None has a default here, since a preset may fill it in."""

from noise_cbf_ros.config.key import Key
from noise_cbf_ros.core.vehicle.presets import PRESETS


def _speed(description: str, low: float = 0.001) -> Key:
    return Key(description, "m/s", low=low, high=340)


KEYS = {
    "drone.preset": Key(
        "The speeds and all bounds below, for that autopilot's stock parameters. Keys beside it win.",
        kind="choice", choices=tuple(PRESETS),
    ),
    "drone.rotor_radius": Key(
        "Radius r of each of the four rotors, which are centred at (r, r) and its mirror images.", "m",
        required=True, low=0.001, high=20,
    ),
    "drone.max_speed": _speed("Limit on the horizontal speed. Required without a preset."),
    "drone.max_climb_speed": _speed("Limit on the vertical speed. Required in 3-D without a preset."),
    "drone.max_descent_speed": _speed("Limit on the speed downwards, if it is not max_climb_speed."),
    "drone.min_altitude": Key("Least height above the ground in 3-D.", "m", high=100_000),
    "drone.max_altitude": Key("Greatest height above the ground in 3-D.", "m", low=0),
    "drone.endurance": Key(
        "The longest flight. Left out, it is unbounded with a finite reach, and else 1800 s.", "s",
        low=1, high=86_400,
    ),
    "drone.position_error": Key("Upper bound on the error of the measured position.", "m", low=0, high=100),
    "drone.response_time": Key(
        "Upper bound on the time constant with which the velocity follows a command.", "s", low=0, high=10
    ),
    "drone.latency": Key("Upper bound on the delay before a command takes effect.", "s", low=0, high=10),
    "drone.max_acceleration": Key(
        "The quickest change of the horizontal command that the drone follows.", "m/s^2", low=0.01
    ),
    "drone.max_vertical_acceleration": Key(
        "The same for the vertical command. Left out, it is max_acceleration.", "m/s^2", low=0.01
    ),
    "drone.max_jerk": Key("How fast the drone builds up horizontal acceleration.", "m/s^3", low=0.01),
    "drone.max_vertical_jerk": Key("The same vertically. Left out, it is max_jerk.", "m/s^3", low=0.01),
    "drone.velocity_error": _speed("Upper bound on how far it misses a steady command in calm air.", 0),
    "drone.vertical_velocity_error": _speed("The same vertically, in any wind up to max_wind.", 0),
    "drone.overshoot": Key(
        "Upper bound on the share of a change of command by which it then misses, either way.", low=0, high=1
    ),
    "drone.max_wind": _speed("The strongest wind, gusts included, that the promise covers.", 0),
    "drone.wind_drift": Key(
        "Upper bound on the share of the wind that shows in its velocity. Left out, it is 0.2.", low=0, high=1
    ),
    "drone.max_airspeed": _speed("The airspeed up to which it follows commands. Left out, it is max_speed."),
}  # fmt: skip
