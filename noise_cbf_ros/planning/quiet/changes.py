"""What may be done to the legs of a course, and the course that results."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.config.missions.course import Course, Placer, Speeds, Step
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.planning.legs import vertical_speeds

UPRIGHT = 0.01  # share of a leg's rise that it may run across and still count as vertical


class Change(NamedTuple):
    """What is done to one leg."""

    height: float = 0.0  # m above the ground to which what is lower is raised
    haste: float = 0.0  # share of the way from its speed to the drone's highest
    detour: tuple[tuple[float, float], ...] = ()  # places to go by
    width: float = 1.0  # share of the way from the leg to those places


def ends_of(course: Course, leg: int) -> tuple[Vector, Vector]:
    """Return where the leg to a step begins and ends."""
    return course.steps[leg - 1].at if leg else course.start, course.steps[leg].at


def is_upright(start: Vector, end: Vector) -> bool:
    """Tell whether a leg is straight up or down, or has no length."""
    return math.dist(start[:2], end[:2]) <= UPRIGHT * abs(end[2] - start[2]) + 1e-3


def height_of(config: Config, point: Vector) -> float:
    """Return a point's height above the ground."""
    return point[2] - float(config.site.ground(point[0], point[1]))


def _via(course: Course, leg: int, change: Change) -> list[tuple[float, float]]:
    """Return the places that a detour goes by."""
    if not (change.detour and change.width):
        return []
    line, places = shapely.LineString([end[:2] for end in ends_of(course, leg)]), np.array(change.detour)
    feet = shapely.get_coordinates(line.interpolate(line.project(shapely.points(places))))
    return [(x, y) for x, y in (feet + change.width * (places - feet)).tolist()]


def sidestep(course: Course, leg: int, change: Change) -> float:
    """Return how far a detour leaves its leg, m."""
    line = shapely.LineString([end[:2] for end in ends_of(course, leg)])
    return max((line.distance(shapely.Point(place)) for place in _via(course, leg, change)), default=0.0)


def changed(
    config: Config, course: Course, changes: Mapping[int, Change], placer: Placer | None = None
) -> tuple[Course, list[int]]:
    """Return the course with its legs changed, and for each of its steps the leg that it comes from.

    Stops stay where they are, and are left and reached vertically. With `placer` the items follow suit.
    """
    steps: list[Step] = []
    origins: list[int] = []
    for leg, step in enumerate(course.steps):
        change, here = changes.get(leg, Change()), steps[-1].at if steps else course.start
        speeds = _hastened(config, step.speeds, change.haste, is_upright(*ends_of(course, leg)))
        lifted = step.at
        if not step.stop:
            lifted = _raised(config, step.at, max(change.height, changes.get(leg + 1, Change()).height))
        points = [_raised(config, here, change.height), _raised(config, lifted, change.height)]
        if via := _via(course, leg, change):
            path = np.array([here[:2], *via, lifted[:2]])
            along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
            heights = np.interp(along, along[[0, -1]], [height_of(config, point) for point in points])
            z = heights + config.site.ground(path[:, 0], path[:, 1])
            points[1:1] = [(x, y, up) for (x, y), up in zip(via, z[1:-1].tolist(), strict=True)]
        for point in points:
            if point not in (here, lifted):
                steps.append(Step(point, step.name, speeds, placer.waypoint(point) if placer else None))
        item = placer.moved(step.item, lifted) if placer and step.item and lifted != step.at else step.item
        steps.append(replace(step, at=lifted, speeds=speeds, item=item))
        origins += [leg] * (len(steps) - len(origins))
    return replace(course, steps=tuple(steps)), origins


def _raised(config: Config, point: Vector, height: float) -> Vector:
    lack = height - height_of(config, point) if height else 0.0
    return (point[0], point[1], point[2] + lack) if lack > 1e-3 else point


def _hastened(config: Config, speeds: Speeds, haste: float, upright: bool) -> Speeds:
    def faster(speed: float, top: float) -> float:
        return (
            min(math.ceil(10 * (speed + haste * (top - speed))) / 10, top) if haste and speed < top else speed
        )

    across, up, down = map(faster, speeds, (config.drone.max_speed, *vertical_speeds(config.drone)))
    return Speeds(speeds.across if upright else across, up, down)


def described(config: Config, course: Course, legs: tuple[int, ...], change: Change) -> str:
    """Return a change to one leg, or to all those of a survey, in words."""
    first, last = course.steps[legs[0]], course.steps[legs[-1]]
    speeds = _hastened(config, last.speeds, change.haste, is_upright(*ends_of(course, legs[-1])))
    faster = max((new for old, new in zip(last.speeds, speeds, strict=True) if new != old), default=None)
    parts = [
        f"raised to {change.height:g} m" * bool(change.height),
        f"moved by up to {sidestep(course, legs[0], change):.3g} m" * bool(change.detour and change.width),
        f"sped up to {faster:g} m/s" if faster else "",
    ]
    what = f"the survey from {first.name} to {last.name}" if len(legs) > 1 else f"the leg to {last.name}"
    note = ", which changes the scale of its pictures" if len(legs) > 1 and change.height else ""
    return f"{what} is {' and '.join(filter(None, parts))}{note}" if any(parts) else ""
