"""A planner that flies a route round and over buildings, and plans again when the drone gets no further."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from datetime import datetime, timedelta, timezone

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.planning.planner import DirectPlanner
from noise_cbf_ros.planning.rehearsal import Chord, Situation, follower_of
from noise_cbf_ros.planning.route_search import RouteSearch
from noise_cbf_ros.planning.steering import Follower, Ramp

CHORDS_PER_EARSHOT = 10
LONGEST_CHORD = 5.0  # s
MOST_REFUSALS = 8  # after so many blocked routes the goal is given up


class RoutePlanner(DirectPlanner):
    """Plans on the first call, when the goal changes, and when the drone gets no further."""

    def __init__(
        self, config: Config, goal: ArrayLike, *, background: bool = False,
        progress: Callable[[float], object] = lambda share: None,
    ) -> None:  # fmt: skip
        """With `background`, routes are found in a thread, and the reference is a stop meanwhile."""
        super().__init__(config, goal)
        self.follower: Follower | None = None  # None while there is no route yet
        self.reason: str | None = None  # the end of the sentence in `problem`
        self._config, self._background, self._progress = config, background, progress
        self._began = config.start_time or datetime.now(timezone.utc)
        self._flat = np.array([1.0, 1.0, config.site.dimensions == 3])
        self._ramp = Ramp(config)
        self._search: Future[tuple[Floats, str | None]] | None = None
        self._refusals: list[Floats] = []  # where the drone was blocked
        self._flown: list[Chord] = []  # its own reckoning of what the filter has charged
        self._last: tuple[float, Floats] | None = None
        self._moved = False
        self.set_goal(goal)

    def set_goal(self, goal: ArrayLike) -> None:
        """Head for a new goal, shape (3,)."""
        x, y, z = np.asarray(goal, float).tolist()
        self.set_waypoint(Waypoint((x, y, z)))

    def set_waypoint(self, waypoint: Waypoint) -> None:
        """Head for a waypoint, at its speed."""
        super().set_goal(waypoint.at)
        self._waypoint, self._refusals = waypoint, []
        self.follower = self._search = self.problem = self.reason = None

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the velocity along the route. Planning, when it is due, can take seconds."""
        return self._ramp.towards(time, self.steer(time, position))

    def steer(self, time: float, position: Floats) -> Floats:
        """Return `reference` as it is before the limits on acceleration."""
        place = position * self._flat
        self._remember(time, place)
        if self.follower and self.follower.blocked and not self.problem:
            self._refusals.append(place)
            if self.follower.arrived:
                self.problem = "The drone reached the goal but cannot stay: the noise budget there is spent."
            elif len(self._refusals) > MOST_REFUSALS:
                self._give_up(f"the filter has stopped the drone on {len(self._refusals)} routes")
            else:
                self.follower = None
        if self.follower is None:
            self._plan(time, place)
        # Until it moves, the drone is taken to be on the ground: neither noisy nor blocked.
        velocity = self.follower.reference(time * self._moved, place) if self.follower else np.zeros(3)
        return velocity + (1 - self._flat) * super().reference(time, position)

    def _remember(self, time: float, place: Floats) -> None:
        since, there = self._last = self._last or (time, place)
        distance = math.dist(place, there)
        if not self._moved:
            self._moved, self._last = distance > 0.1 + 2 * self._drone.position_error, (time, there)
        elif distance > self._config.earshot / CHORDS_PER_EARSHOT or not 0 <= time - since < LONGEST_CHORD:
            self._flown.append(Chord(there, place, max(0.0, time - since)))
            self._last = time, place

    def _plan(self, time: float, start: Floats) -> None:
        if self._search is None:
            self._search = Future()
            situation = Situation(self._config, self._began + timedelta(seconds=time), tuple(self._flown))
            job = self._search, situation, start, self._waypoint, list(self._refusals)
            if self._background:
                threading.Thread(target=self._find, args=job, daemon=True).start()
            else:
                self._find(*job)
        if self._search.done():
            (path, reason), self._search = self._search.result(), None
            self.path = path + (1 - self._flat) * self.goal
            self.follower = follower_of(self._config, path, self._waypoint.speed)
            if reason:
                self._give_up(reason)

    def _find(
        self, search: Future[tuple[Floats, str | None]], situation: Situation, start: Floats, goal: Waypoint,
        refusals: list[Floats],
    ) -> None:  # fmt: skip
        def report(share: float) -> None:
            if search is not self._search:  # the goal has changed
                raise CancelledError
            self._progress(share)

        try:
            search.set_result(RouteSearch(situation, start, goal, refusals, report).run())
        except Exception as error:
            search.set_exception(error)

    def _give_up(self, reason: str) -> None:
        where = ", ".join(f"{value:g}" for value in self.goal[: self._config.site.dimensions])
        self.reason, self.problem = reason, f"The goal ({where}) cannot be reached: {reason}."
