"""Make the Drone of a `drone` section."""

from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.model import Drone
from noise_cbf_ros.reading.report import Report

_VERTICAL = ("max_climb_speed", "min_altitude", "max_altitude")


def read_drone(section: Section, dimensions: int, report: Report) -> Drone:
    """Return the drone that the section describes."""
    unused = [name for name in _VERTICAL if name in section and dimensions == 2]
    if unused:
        keys = ", ".join(f"drone.{name}" for name in unused)
        report.warn(
            f"{keys}: not used in 2-D, where the vertical command passes through; set map.dimensions to 3"
        )
    return Drone(**{name: value for name, value in section.items() if name not in unused})
