"""A mission on the map: the places that it leads through, and the items that say so."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from noise_cbf_ros.config.missions import items as mav
from noise_cbf_ros.config.missions.items import Item, Mission
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.reading import limits

ON_GROUND = 0.05  # m of height up to which a point counts as standing on the ground


class Speeds(NamedTuple):
    """What a mission has set, m/s. Infinite leaves it to the drone."""

    across: float = math.inf
    up: float = math.inf
    down: float = math.inf


@dataclass(frozen=True)
class Step:
    """One straight leg, and what happens at its end."""

    at: Vector
    name: str
    speeds: Speeds
    item: Item | None  # that says just this step; None where it has none of its own
    hold: float = 0.0
    stop: bool = False  # its place is part of the mission's purpose
    actions: tuple[Item, ...] = ()  # that follow it, and do not move the drone
    survey: int | None = None
    circling: bool = False  # part of a circle that an earlier step's item has begun


@dataclass(frozen=True)
class Course:
    """A whole flight."""

    start: Vector
    steps: tuple[Step, ...]
    first_actions: tuple[Item, ...] = ()  # before the take-off

    def waypoints(self, site: Site) -> list[Waypoint]:
        """Return the steps as the planners take them."""
        waypoints, here = [], self.start
        for step in self.steps:
            across, rise = math.dist(here[:2], step.at[:2]), step.at[2] - here[2]
            seconds = max(across / step.speeds.across, rise / step.speeds.up, -rise / step.speeds.down)
            speed = math.dist(here, step.at) / seconds if seconds > 1e-9 else None
            waypoints.append(Waypoint(step.at, step.hold, speed, is_on_ground(site, step.at), step.name))
            here = step.at
        return waypoints


def is_on_ground(site: Site, point: Vector) -> bool:
    """Tell whether a point stands on the ground of a 3-D map."""
    return site.dimensions == 3 and point[2] - float(site.ground(point[0], point[1])) <= ON_GROUND


class Placer:
    """Carries a mission's places onto the map, and back."""

    def __init__(self, site: Site, mission: Mission) -> None:
        if site.origin is None:
            raise InputError(f"{mission.path}: a mission needs map.origin to lie on the map; add that key")
        self._site, self._mission, self._frame = site, mission, LocalFrame(site.origin)
        x, y = self.local(*mission.home[:2], "the home position")
        self.home = x, y, self.ground(x, y)
        # Without a terrain model, the ground is as high everywhere as the mission says that home is.
        self.sea_level = -site.terrain.origin_elevation if site.terrain else -mission.home[2]

    def ground(self, x: float, y: float) -> float:
        """Return the ground's z."""
        return float(self._site.ground(x, y))

    def local(self, latitude: float, longitude: float, name: str) -> tuple[float, float]:
        """Return the x and y of a place that belongs to this map."""
        x, y = map(float, self._frame.to_local(longitude, latitude))
        if not math.hypot(x, y) <= limits.MAP_DISTANCE:
            far = f"{math.hypot(x, y) / 1000:,.0f} km from map.origin" if math.isfinite(x) else "nowhere"
            raise InputError(
                f"{self._mission.path}: {name} is at {latitude:.6f}, {longitude:.6f}, which is {far}; "
                "correct it, or use the map of that place"
            )
        return x, y

    def z(self, item: Item, x: float, y: float) -> float:
        """Return the z of an item's altitude at this place."""
        where, altitude = f"{self._mission.path}: {item.name}", item.params[6]
        zeros = {
            mav.ABOVE_SEA: self.sea_level,
            mav.ABOVE_HOME: self.home[2],
            mav.ABOVE_TERRAIN: self.ground(x, y),
        }
        z = zeros[mav.FRAMES[item.frame]] + altitude
        if math.isnan(z):
            raise InputError(f"{where} is above sea level, but home has no altitude; set it, or map.terrain")
        if not -ON_GROUND <= (height := z - self.ground(x, y)) <= 10 * limits.HEIGHT:
            above = {mav.ABOVE_SEA: "sea level", mav.ABOVE_HOME: "home"}.get(
                mav.FRAMES[item.frame], "the ground"
            )
            raise InputError(
                f"{where} is at {altitude:g} m above {above}, which is {abs(height):.0f} m "
                f"{'above' if height > 0 else 'below'} the ground there; correct its altitude or its frame"
            )
        return z

    def moved(self, item: Item, at: Vector) -> Item:
        """Return an item that leads to this place, with its altitude above home."""
        longitude, latitude = (round(float(value), 8) for value in self._frame.to_geographic(at[0], at[1]))
        params = (*item.params[:4], latitude, longitude, round(at[2] - self.home[2], 3))
        return replace(item, frame=mav.ABOVE_HOME, params=params)

    def waypoint(self, at: Vector, hold: float = 0.0, command: int = mav.WAYPOINT) -> Item:
        """Return a new item that leads to this place and leaves the yaw alone."""
        return self.moved(Item(command, mav.ABOVE_HOME, (hold, 0.0, 0.0, math.nan)), at)


def items_of(course: Course) -> Sequence[Item]:
    """Return the items that fly a course. Each speed is stated, as the autopilot's own may be another."""
    items, stated, here = list(course.first_actions), Speeds(), course.start
    for step in course.steps:
        rise = step.at[2] - here[2]
        matters = math.dist(here[:2], step.at[:2]) > ON_GROUND, rise > ON_GROUND, rise < -ON_GROUND
        for kind, (name, speed) in enumerate(step.speeds._asdict().items()):
            if step.item and matters[kind] and speed != stated[kind]:
                params = (kind + 1.0, speed if speed < math.inf else -2.0, -1.0, 0.0, 0.0, 0.0, 0.0)
                items.append(Item(mav.CHANGE_SPEED, mav.NO_FRAME, params))
                stated = stated._replace(**{name: speed})
        items += [step.item, *step.actions] if step.item else step.actions
        here = step.at
    return items
