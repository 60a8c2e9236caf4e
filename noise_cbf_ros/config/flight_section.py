"""Make the Flight of a `flight` section, and check it against the site and the drone."""

import math
import os
import re
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros.config.missions import read_mission
from noise_cbf_ros.config.missions.course import ON_GROUND, is_on_ground
from noise_cbf_ros.config.missions.interpreter import course_of
from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.flight import Flight, Waypoint
from noise_cbf_ros.core.model import Building, Config, Site
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import Report, counted, listed, shown

__all__ = ["flight_of", "is_on_ground", "with_flight"]

COURSES = ("goal", "waypoints", "mission")
PATIENCE = 4  # a flight with no duration may take this many times its unhindered time
SECONDS_PER_TURN = 10.0  # allowed for braking and settling at each waypoint
# Python 3.10 reads only part of ISO 8601, so the forms are brought to that part first.
_MOMENT = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[T ]+(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)? ?(?:(Z)|([+-]\d\d):?(\d\d)?)?",
    re.I,
)


def with_flight(config: Config, section: Section, report: Report) -> Config:
    """Return the configuration with the flight that the section describes, if it describes one."""
    if "start_time" in section:
        config = replace(config, start_time=_start_time(section["start_time"], config.time_zone, report))
    if not section.keys() - {"start_time", "planner"}:
        return config
    section = _one_course(section, report)
    flight = (_mission if "mission" in section else _flight)(config, section, report)
    _check_flight(config, flight, report)
    return replace(config, flight=flight)


def _start_time(text: str, zone: tzinfo, report: Report) -> datetime:
    try:
        if not (match := _MOMENT.fullmatch(text)):
            raise ValueError
        year, month, day, hour, minute, second, fraction, utc, hours, minutes = match.groups("")
        offset = "+00:00" if utc else f"{hours}:{minutes or '00'}" if hours else ""
        clock = f"{hour:0>2}:{minute}:{second or '00'}.{fraction[:6]:0<6}"
        moment = datetime.fromisoformat(f"{year}-{month}-{day}T{clock}{offset}")
        if not 1971 <= moment.year <= 2999:
            raise ValueError
    except ValueError:
        mend = "write a date and a time, as 2026-06-01T14:00:00 or 2026-06-01T14:00:00+02:00"
        raise report.error("flight.start_time", f"is {shown(text)}; {mend}") from None
    if moment.tzinfo:
        return moment
    moment = moment.replace(tzinfo=zone)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        problem = f"is {shown(text)}, which the clocks of {zone} skip or repeat; add its offset, as +02:00"
        raise report.error("flight.start_time", problem)
    return moment


def _flight(config: Config, section: Section, report: Report) -> Flight:
    site = config.site
    if section.get("waypoints") == []:
        raise report.error("flight.waypoints", "is empty; add such as `- {at: [10, 0, 30]}`")
    needs = {"start": "[x, y] or [x, y, z] m"}
    if "waypoints" not in section:
        needs |= {"goal": "[x, y] or [x, y, z] m, or write flight.waypoints", "duration": "in seconds"}
    for name, takes in needs.items():
        if name not in section:
            raise report.error(f"flight.{name}", f"is missing; add it ({takes})")

    def placed(point: tuple[float, ...], name: str) -> Vector:
        if len(point) == 3:
            return point[0], point[1], point[2]
        if site.dimensions == 2:
            return point[0], point[1], 0.0
        report.warn(f"{name} has no height, so it is on the ground; write [x, y, z]")
        return point[0], point[1], float(site.ground(point[0], point[1]))

    start = placed(section["start"], "flight.start")
    if "goal" in section:
        return Flight(start, placed(section["goal"], "flight.goal"), section["duration"], section["planner"])
    waypoints = []
    for index, entry in enumerate(section["waypoints"]):
        name = f"flight.waypoints[{index}]"
        at = placed(entry["at"], name)
        waypoints.append(Waypoint(at, entry["hold"], entry.get("speed"), is_on_ground(site, at), name))
    return flight_through(config, start, waypoints, section)


def _one_course(section: Section, report: Report) -> Section:
    """Return the section with one of goal, waypoints and mission. One set by an override wins."""
    given = [name for name in COURSES if name in section]
    chosen = [name for name in given if f"flight.{name}" in report.overridden]
    if len(chosen) == 1:
        stale = {*given, "start" if chosen == ["mission"] else "", "duration" if "goal" in given else ""}
        stale -= {name.removeprefix("flight.") for name in report.overridden}
        section = {name: value for name, value in section.items() if name not in stale or len(given) == 1}
        given = chosen
    if len(given) > 1:
        raise report.error(f"flight.{given[1]}", f"stands in place of flight.{given[0]}; keep one of the two")
    if "mission" in section and "start" in section:
        raise report.error("flight.start", "is set by flight.mission's home position; take it out")
    return section


def _mission(config: Config, section: Section, report: Report) -> Flight:
    name = section["mission"] if "\0" in section["mission"] else os.path.expanduser(section["mission"])
    folders = [*([Path()] if "flight.mission" in report.overridden else []), report.path.parent]
    paths = [folder / spelling for folder in folders for spelling in (name, name.replace("\\", "/"))]
    if not (path := next(filter(os.path.exists, paths), None)):
        mend = "correct the path, which starts at the configuration's folder"
        raise report.error("flight.mission", f"is {shown(name)}, but there is no such file; {mend}")
    mission = read_mission(path, report.warnings.append)
    course = course_of(config, mission, report.warnings.append)
    speeds = sorted({min(step.speeds.across, config.drone.max_speed) for step in course.steps if step.item})
    at = " to ".join(dict.fromkeys(f"{speed:g}" for speed in (speeds[0], speeds[-1])))
    report.notes.append(f"{path}: {counted(len(mission.items), 'item')}, flown at {at} m/s")
    if any(config.drone.max_speed < step.speeds.across for step in course.steps):
        report.warn("flight.mission sets a speed above drone.max_speed, which is cut to that")
    return replace(flight_through(config, course.start, course.waypoints(config.site), section), mission=path)


def flight_through(config: Config, start: Vector, waypoints: list[Waypoint], section: Section) -> Flight:
    """Return the flight through these waypoints, with the section's planner and duration."""
    drone, seconds, here = config.drone, 0.0, start
    for waypoint in waypoints:
        seconds += SECONDS_PER_TURN + max(
            math.dist(here, waypoint.at) / min(waypoint.speed or math.inf, drone.max_speed),
            abs(waypoint.at[2] - here[2]) / min(drone.max_climb_speed, drone.descent_speed),
        )
        here = waypoint.at
    bound = PATIENCE * seconds + sum(waypoint.hold for waypoint in waypoints)
    bound = min(math.ceil(bound), limits.DURATION, math.floor(limits.STEPS * config.filter.period))
    duration, planner = section.get("duration", bound), section.get("planner", "direct")
    return Flight(start, here, duration, planner, tuple(waypoints), "duration" not in section)


def _check_flight(config: Config, flight: Flight, report: Report) -> None:
    drone, site = config.drone, config.site
    if flight.duration / config.filter.period > limits.STEPS:
        problem = f"is {flight.duration:g} s, which is over the limit of {limits.STEPS} steps"
        raise report.error("flight.duration", f"{problem}; shorten it, or raise filter.period")
    footprints = np.array([building.footprint for building in site.buildings], object)
    first = "the mission's home position" if flight.mission else "flight.start"
    start = Waypoint(flight.start, lands=is_on_ground(site, flight.start), name=first)
    outside, at_edge = [], []
    for stop in (start, *(flight.waypoints or [Waypoint(flight.goal, name="flight.goal")])):
        if building := _building_at(stop.at, site, footprints):
            roof = f", or above its roof at {building.top:g} m" if site.dimensions == 3 else ""
            place = ", ".join(f"{number:g}" for number in stop.at[: site.dimensions])
            problem = f"is [{place}], inside the building {building.name!r}"
            if stop is start:
                raise report.error(first, f"{problem}; move it outside{roof}")
            report.warn(f"{stop.name} {problem}, so the drone will not arrive")
        if site.dimensions == 2:
            continue
        height = stop.at[2] - float(site.ground(*stop.at[:2]))
        leeway = min(height - drone.min_altitude, drone.max_altitude - height)
        if height < -max(ON_GROUND, drone.position_error) and (site.terrain or flight.waypoints):
            ground = f"{stop.at[2] - height:.1f}"
            raise report.error(
                stop.name, f"is {-height:.1f} m under the ground, which is at z = {ground} there"
            )
        if leeway < 0 and not stop.lands:
            outside.append(f"{stop.name} is at a height of {height:g} m")
        elif leeway < drone.position_error and not stop.lands and stop is not start:
            at_edge.append(stop.name)
    if outside:
        report.warn(f"{listed(outside, 3)}, outside the drone's altitude band")
    if at_edge:
        edge = "within drone.position_error of the altitude band's edge, so the drone may stop short"
        report.warn(f"{listed(at_edge, 3)} {'is' if len(at_edge) == 1 else 'are'} {edge}")
    fast = [stop.name for stop in flight.waypoints if (stop.speed or 0) > _fastest(config)]
    if fast and not flight.mission:
        report.warn(f"the speed of {listed(fast, 3)} is more than the drone's, and is cut to that")


def _fastest(config: Config) -> float:
    drone = config.drone
    return math.hypot(drone.max_speed, drone.max_climb_speed if config.site.dimensions == 3 else 0)


def _building_at(point: Vector, site: Site, footprints: np.ndarray) -> Building | None:
    around = (site.buildings[i] for i in np.flatnonzero(shapely.contains_xy(footprints, point[0], point[1])))
    return next((b for b in around if site.dimensions == 2 or point[2] < b.top), None)


def flight_of(config: Config) -> Flight:
    """Return the flight to simulate, which only a simulation requires."""
    if config.flight is None:
        raise InputError(
            f"{config.path}: `flight` is missing, so there is nothing to simulate; "
            "add flight.start, flight.goal and flight.duration; or flight.waypoints, or flight.mission"
        )
    return config.flight
