"""A planner that visits waypoints in turn, with their holds and speeds, and lands where they say."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.planning.legs import make_legs
from noise_cbf_ros.planning.planner import DirectPlanner
from noise_cbf_ros.planning.route import RoutePlanner
from noise_cbf_ros.planning.steering import Follower, Ramp

TOUCH_DOWN_SPEED = 0.3  # m/s; slowing in proportion to the height would never reach the ground
TOUCHED = 0.02  # m above the ground
STANDING = 3.0  # s without sinking after which the drone is down, as where the ground is above the map's
NOT_SINKING = (math.inf, math.inf)


class WaypointPlanner(DirectPlanner):
    """Flies from each waypoint to the next: straight, or by the router's routes.

    A waypoint that the filter refuses is named in `problem` and left out.
    """

    def __init__(
        self,
        config: Config,
        start: ArrayLike,
        waypoints: Sequence[Waypoint],
        router: RoutePlanner | None = None,
    ) -> None:
        super().__init__(config, waypoints[0].at)
        self._config, self._ramp, self._router = config, Ramp(config), router
        self._began: Floats | None = None
        self._moved = False
        self._begin(waypoints)
        self.path = np.array([start, *(waypoint.at for waypoint in waypoints)], float)

    def set_goal(self, goal: ArrayLike) -> None:
        """Give up the waypoints that are left, and head for a new goal, shape (3,)."""
        x, y, z = np.asarray(goal, float).tolist()
        self._begin([Waypoint((x, y, z), name="the goal")])
        self.path = None

    def _begin(self, waypoints: Sequence[Waypoint]) -> None:
        self._waypoints = list(waypoints)
        self._followers: list[Follower] = []  # of the legs that are left, made where the drone then is
        self.finished, self.problem = False, None
        self._turn_to(0)

    def _turn_to(self, index: int) -> None:
        self._index, self.goal = index, np.array(self._waypoints[index].at, float)
        self._arrived_at: float | None = None
        self._sunk = NOT_SINKING  # when the drone was last seen lower than before, and its z
        if self._router:
            self._router.set_waypoint(self._waypoints[index])

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the velocity wanted at this position."""
        velocity, follower = self._steer(time, position)
        if follower is None:
            return self._ramp.towards(time, velocity)
        waypoint, refused = self._waypoints[self._index], self._router and self._router.reason
        arrived = follower.arrived and not refused
        self.landing = self._is_over_landing(position, follower.near)
        if waypoint.lands and self.landing and not refused and self._arrived_at is None and not self.finished:
            velocity[2] = min(velocity[2], -min(TOUCH_DOWN_SPEED, follower.legs[-1].speed))
            arrived = arrived and self._is_down(time, position[2], waypoint.at[2])
        if arrived and self._arrived_at is None:
            self._arrived_at = time
        if not self.finished and self._is_done(time, follower):
            if self._index + 1 == len(self._waypoints):
                self.finished = True
            else:
                self._followers = [] if self._arrived_at is None else self._followers[1:]
                self._turn_to(self._index + 1)
        return self._ramp.towards(time, velocity)

    def _steer(self, time: float, position: Floats) -> tuple[Floats, Follower | None]:
        if self._router:
            velocity = self._router.steer(time, position)
            self.path = self.path if self._router.path is None else self._router.path
            return velocity, self._router.follower
        if not self._followers:
            legs = make_legs(self._config, position, self._waypoints[self._index :])
            self._followers = [Follower(self._config, [leg]) for leg in legs]
        follower = self._followers[0]
        # Until it moves, the drone is waiting to be armed or let go, and is not blocked.
        self._began = position if self._began is None else self._began
        self._moved = self._moved or math.dist(position, self._began) > follower.near
        return follower.reference(time * self._moved, position), follower

    def _is_over_landing(self, position: Floats, near: float) -> bool:
        """Tell whether the drone is over a landing that it comes down to or climbs from."""
        stops = self._waypoints[max(0, self._index - 1) : self._index + 1]
        return any(stop.lands and math.dist(position[:2], stop.at[:2]) < 2 * near + 1 for stop in stops)

    def _is_down(self, time: float, z: float, ground: float) -> bool:
        if time < self._sunk[0] or z < self._sunk[1] - TOUCH_DOWN_SPEED / 3:
            self._sunk = time, z
        return z - ground < TOUCHED or time - self._sunk[0] > STANDING

    def _is_done(self, time: float, follower: Follower) -> bool:
        """Tell whether the drone is done with the waypoint, and note it if that is not as asked."""
        waypoint, problem = self._waypoints[self._index], None
        if self._arrived_at is not None:
            if (held := time - self._arrived_at) < waypoint.hold:
                if follower.left < 2 * follower.near + 1:
                    return False
                problem = (
                    f"The hold at {waypoint.name} was cut short after {held:.0f} of {waypoint.hold:g} s."
                )
        elif self._router and self._router.reason:
            problem = f"No route leads to {waypoint.name}: {self._router.reason}."
        elif follower.blocked and not self._router:
            problem = f"The drone was stopped {follower.left:.1f} m short of {waypoint.name}."
        else:
            return False
        if problem:
            self.problem = f"{self.problem or ''} {problem}".lstrip()
        return True
