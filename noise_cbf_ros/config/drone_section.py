"""Make the Drone of a `drone` section."""

import math

from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.vehicle.drone import Drone
from noise_cbf_ros.core.vehicle.presets import PRESETS
from noise_cbf_ros.reading.report import Report

WIND_DRIFT = 0.2  # above that of either preset, for a drone of which only the wind is stated
LEAST_SURE_SPEED = 0.5  # m/s that must be left against the wind, on top of the velocity error
_PERFECT = {"response_time": 0.0, "latency": 0.0, "position_error": 0.0}
_BAND = ("min_altitude", "max_altitude")


def read_drone(section: Section, dimensions: int, report: Report) -> Drone:
    """Return the drone that the section describes, and fill into the section what it left to be derived."""
    values = {**_PERFECT, **PRESETS.get(section.get("preset", ""), {}), **section}
    if "max_speed" not in values:
        raise report.error("drone.max_speed", "is missing; add it, in m/s, or set drone.preset")
    if "max_descent_speed" in values and "max_descent_speed" not in section:
        values["max_descent_speed"] = min(values["max_descent_speed"], values["max_climb_speed"])
    for name in ("acceleration", "jerk"):
        values.setdefault(f"max_vertical_{name}", values.get(f"max_{name}", math.inf))
    if values.get("max_wind"):
        values.setdefault("wind_drift", WIND_DRIFT)
        values.setdefault("max_airspeed", values["max_speed"])
    if unused := [name for name in _BAND if name in section and dimensions == 2]:
        keys = ", ".join(f"drone.{name}" for name in unused)
        report.warn(f"{keys}: not used in 2-D, where any height is allowed; set map.dimensions to 3")
    drone = Drone(**{name: value for name, value in values.items() if name not in unused})
    _check_bounds(drone, report)
    section.update({name: value for name, value in values.items() if value != math.inf})
    return drone


def _check_bounds(drone: Drone, report: Report) -> None:
    for axis in ("", "vertical_"):
        jerk, acceleration = getattr(drone, f"max_{axis}jerk"), getattr(drone, f"max_{axis}acceleration")
        if jerk < math.inf and math.isinf(acceleration):
            raise report.error(f"drone.max_{axis}jerk", f"needs drone.max_{axis}acceleration; add it")
    if drone.max_speed < 2 * drone.drift_speed:
        report.warn(
            f"drone.max_speed is {drone.max_speed:g} m/s and the drone may drift at {drone.drift_speed:.2g} "
            "m/s, so a backup can hardly be flown; raise it, and let the planner fly slowly instead"
        )
    if drone.max_wind and drone.max_airspeed - drone.max_wind < drone.drift_speed + LEAST_SURE_SPEED:
        raise report.error(
            "drone.max_wind",
            f"is {drone.max_wind:g} m/s, against which a drone.max_airspeed of {drone.max_airspeed:g} m/s "
            "leaves no speed to fly a backup with; lower it, or state the drone's true airspeed",
        )
