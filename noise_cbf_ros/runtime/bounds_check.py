"""Finds bounds in the configuration that the autopilot is known to break."""

from collections.abc import Iterator, Mapping, Sequence

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.vehicle.presets import PRESETS

NAMES = {"px4": "PX4", "ardupilot": "ArduPilot"}
_SPEEDS = ("max_speed", "max_climb_speed", "max_descent_speed")

# The best that each does with stock parameters, where a preset keeps a margin. `lag` is the time by
# which its velocity trails a ramped command.
STOCK: Mapping[str, Mapping[str, float]] = {
    "px4": {
        **{name: PRESETS["px4"][name] for name in _SPEEDS},
        "max_acceleration": 9.8,  # at MPC_TILTMAX_AIR, 45 degrees
        "max_vertical_acceleration": 9.8,  # free fall
        "lag": 0.55,  # 1 / MPC_XY_VEL_P_ACC
    },
    "ardupilot": {
        **{name: PRESETS["ardupilot"][name] for name in _SPEEDS},
        "max_acceleration": 2.5,  # WPNAV_ACCEL
        "max_vertical_acceleration": 1.0,  # WPNAV_ACCEL_Z
        "lag": 0.5,  # 0.58 s fits its simulator's answer to ramps of 2 m/s²
    },
}


def check_bounds(config: Config, firmwares: Sequence[str], stock: bool) -> str:
    """Return what is wrong whichever of these firmwares flies the drone, or nothing."""
    if not firmwares:
        return ""
    mend = f"set drone.preset to {' or '.join(firmwares)}, or measure the bounds with noise-cbf calibrate"
    if config.drone.is_perfect:
        return f"the guarantee does not hold, since the drone is configured as perfect: {mend}"
    broken = {NAMES[name]: ", ".join(_broken(config, name)) for name in firmwares}
    if not stock or not all(broken.values()):
        return ""
    causes = "; ".join(f"{name} breaks {bounds}" for name, bounds in broken.items())
    return (
        f"the guarantee does not hold, since {causes}: {mend} (if it is tuned, set stock_autopilot to false)"
    )


def _broken(config: Config, firmware: str) -> Iterator[str]:
    drone, best = config.drone, STOCK[firmware]
    if drone.preset not in (None, firmware):
        yield f"drone.preset ({drone.preset})"
    if drone.response_time + drone.latency + _jerk_lag(config) < best["lag"]:
        yield f"drone.response_time with drone.latency (it lags by at least {best['lag']:g} s)"
    asked = {
        "max_speed": drone.max_speed,
        "max_acceleration": _demand(drone.max_acceleration, 2 * drone.max_speed, drone.response_time),
    }
    if config.site.dimensions == 3:
        swing = drone.max_climb_speed + drone.descent_speed
        asked["max_climb_speed"], asked["max_descent_speed"] = drone.max_climb_speed, drone.descent_speed
        asked["max_vertical_acceleration"] = _demand(
            drone.max_vertical_acceleration, swing, drone.response_time
        )
    for name, value in asked.items():
        if value > best[name]:
            yield f"drone.{name} (it reaches {best[name]:g})"


def _jerk_lag(config: Config) -> float:
    drone = config.drone
    return drone.max_acceleration / (2 * drone.max_jerk) if drone.max_jerk < float("inf") else 0.0


def _demand(bound: float, swing: float, response_time: float) -> float:
    """Return the acceleration that the model counts on when the command swings by so many m/s."""
    return min(bound, swing / response_time) if response_time else bound
