"""The stops that break a limit whatever is done to the legs, and what would do instead."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.config.missions.course import Course, Step, is_on_ground
from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.planning.costs import ERRORS
from noise_cbf_ros.planning.legs import vertical_speeds
from noise_cbf_ros.planning.profile import flown_as_given
from noise_cbf_ros.planning.quiet.airspace import Airspace
from noise_cbf_ros.planning.quiet.changes import height_of
from noise_cbf_ros.planning.quiet.estimate import Estimate, Heard, Listener
from noise_cbf_ros.planning.survey import Surveyor, table_distances

SPARE = 0.9  # of a budget that advice may fill; the legs need the rest
MOST_ADVISED = 10
RINGS, DIRECTIONS = 60, 32  # of the places to which a stop might move


class LoudStop(NamedTuple):
    """A stop that is too loud, and three things of which each would do, where it can."""

    name: str
    at: Vector
    hold: float
    listener: Listener
    fraction: float  # of what is left of that listener's limit
    partly_used: bool  # earlier sound has taken some of it
    shorter_hold: float | None  # s
    higher: float | None  # m to add
    elsewhere: tuple[float, float] | None  # the nearest place for it at the same height


def loud_stops(estimate: Estimate, airspace: Airspace, course: Course, with_approach: bool) -> list[LoudStop]:
    """Return the stops that are too loud, with or without the descent to them and the climb away."""
    config = estimate.config
    track, legs = flown_as_given(config, course.start, course.waypoints(config.site), 1000)
    first = Step(course.start, "the start", course.steps[0].speeds, None)
    stops = [(first, 0.0)] + [
        (step, max(0.0, float(track.time[np.searchsorted(legs, index, "right")]) - step.hold))
        for index, step in enumerate(course.steps)
        if step.stop
    ]
    for at in dict.fromkeys(step.at for step, _ in stops if not step.circling):
        estimate.listen_near(at)
    found: dict[str, LoudStop] = {}
    for step, time in stops:
        visit = _Visit(estimate, airspace, step, time, step is not first, step is not course.steps[-1])
        heard = visit.heard(step.hold, 0.0, with_approach)
        if heard.worst > 1 and step.name not in found and len(found) < MOST_ADVISED:
            listener = estimate.listeners[int(heard.fractions.argmax())]
            used = estimate.used.get(listener[:2], 0.0) > 0.01
            found[step.name] = LoudStop(
                step.name, step.at, step.hold, listener, heard.worst, used, *visit.advice()
            )
    return list(found.values())


class _Visit(NamedTuple):
    estimate: Estimate
    airspace: Airspace
    step: Step
    time: float  # s into the flight
    arrives: bool
    leaves: bool

    def heard(self, hold: float, rise: float, with_approach: bool = True) -> Heard:
        config, (x, y, z) = self.estimate.config, self.step.at
        at = x, y, z + rise
        room = max(0.0, self.airspace.ceiling(at, at) - height_of(config, at)) * with_approach
        above = x, y, at[2] + min(room, config.earshot)
        waypoints = [Waypoint(at, max(hold, 1e-3)), Waypoint(above if self.leaves else at)]
        profile = flown_as_given(config, above if self.arrives else at, waypoints)
        return self.estimate.hear(profile, math.inf, self.time)

    def advice(self) -> tuple[float | None, float | None, tuple[float, float] | None]:
        config, at, hold = self.estimate.config, self.step.at, self.step.hold
        cut = _least(lambda less: self.heard(hold - less, 0.0).worst <= SPARE, hold) if hold else None
        room = 0.0 if is_on_ground(config.site, at) else self.airspace.ceiling(at, at) - height_of(config, at)
        higher = _least(lambda rise: self.heard(hold, rise).worst <= SPARE, room) if room > 0 else None
        return None if cut is None else hold - cut, higher, self._elsewhere()

    def _elsewhere(self) -> tuple[float, float] | None:
        config, at = self.estimate.config, self.step.at
        distances, drone = table_distances(config), config.drone
        # As if it left and came level with each listener, which is the loudest that it can be.
        passing = config.kernel.rate(np.hypot(distances[:, None], distances)) @ np.gradient(distances)
        up, down = vertical_speeds(drone) if config.site.dimensions == 3 else (drone.max_speed,) * 2
        doses = config.kernel.rate(distances) * self.step.hold + passing * (
            self.leaves / up + self.arrives / down
        )
        surveyor = Surveyor(config, self.airspace.prisms, doses, SPARE)
        radii = np.geomspace(config.earshot / 100, 10 * config.earshot, RINGS)
        angles = np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS
        places: Floats = at[:2] + (radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
        places = places.reshape(-1, 2)
        z = config.site.ground(places[:, 0], places[:, 1]) + height_of(config, at)
        standoff = drone.radius + ERRORS * drone.position_error
        room, dose, peak = surveyor.survey(places, z[:, None], np.full(len(z), standoff), 2 * standoff)
        fits = ((room >= standoff) & (dose <= SPARE) & (peak <= 1))[:, 0]
        x, y = (places[fits.argmax()].round(6) + 0).tolist()
        return (x, y) if fits.any() else None


def _least(suffices: Callable[[float], bool], most: float) -> float | None:
    """Return the least amount that suffices, or None if the most does not."""
    if not suffices(most):
        return None
    low, high = 0.0, most
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
