"""Make the Flight of a `flight` section, and check it against the site and the drone."""

from dataclasses import replace

import numpy as np
import shapely

from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.config.values import in_space
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Building, Config, Flight, Site
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import Report


def with_flight(config: Config, section: Section, report: Report) -> Config:
    """Return the configuration with the flight that the section describes, if it describes one."""
    if not section:
        return config
    flight = _flight(section, config.site.dimensions, report)
    _check_flight(config, flight, report)
    return replace(config, flight=flight)


def _flight(section: Section, dimensions: int, report: Report) -> Flight:
    for name in ("start", "goal"):
        if len(section[name]) < dimensions:
            report.warn(f"flight.{name} has no height, so it is on the ground; write [x, y, z]")
    return Flight(
        in_space(section["start"]), in_space(section["goal"]), section["duration"], section["planner"]
    )


def _check_flight(config: Config, flight: Flight, report: Report) -> None:
    drone, site = config.drone, config.site
    if flight.duration / config.filter.period > limits.STEPS:
        problem = f"is {flight.duration:g} s, which is over the limit of {limits.STEPS} steps"
        raise report.error("flight.duration", f"{problem}; shorten it, or raise filter.period")
    footprints = np.array([building.footprint for building in site.buildings], object)
    for name, point in (("start", flight.start), ("goal", flight.goal)):
        if building := _building_at(point, site, footprints):
            roof = f", or above its roof at {building.height:g} m" if site.dimensions == 3 else ""
            place = ", ".join(f"{number:g}" for number in point[: site.dimensions])
            problem = f"is [{place}], inside the building {building.name!r}"
            if name == "start":
                raise report.error("flight.start", f"{problem}; move it outside{roof}")
            report.warn(f"flight.goal {problem}, so the drone will not arrive")
        if site.dimensions == 3 and not drone.min_altitude <= point[2] <= drone.max_altitude:
            report.warn(f"flight.{name} is at a height of {point[2]:g} m, outside the drone's altitude band")
    leeway = min(flight.goal[2] - drone.min_altitude, drone.max_altitude - flight.goal[2])
    if site.dimensions == 3 and 0 <= leeway < drone.position_error:
        report.warn(
            "flight.goal is within drone.position_error of the altitude band's edge, "
            "so the drone may stop short"
        )


def _building_at(point: Vector, site: Site, footprints: np.ndarray) -> Building | None:
    around = (site.buildings[i] for i in np.flatnonzero(shapely.contains_xy(footprints, point[0], point[1])))
    return next((b for b in around if site.dimensions == 2 or point[2] < b.height), None)


def flight_of(config: Config) -> Flight:
    """Return the flight to simulate, which only a simulation requires."""
    if config.flight is None:
        raise InputError(
            f"{config.path}: `flight` is missing, so there is nothing to simulate; "
            "add flight.start, flight.goal and flight.duration"
        )
    return config.flight
