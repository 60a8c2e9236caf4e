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
from noise_cbf_ros.planning.steering import Follower, Ramp

TOUCH_DOWN_SPEED = 0.3  # m/s; slowing in proportion to the height would never reach the ground
TOUCHED = 0.02  # m above the ground


class WaypointPlanner(DirectPlanner):
    """Flies straight from each waypoint to the next. One that the filter refuses is named and left out."""

    def __init__(self, config: Config, start: ArrayLike, waypoints: Sequence[Waypoint]) -> None:
        super().__init__(config, waypoints[0].at)
        self._config, self._ramp = config, Ramp(config)
        self._waypoints = list(waypoints)
        self._index = 0
        self._follower: Follower | None = None
        self._legs = make_legs(config, start, waypoints)
        self._began: Floats | None = None
        self._moved = False
        self._arrived_at: float | None = None
        self._problems: dict[int, str] = {}
        self.path = np.array([start, *(waypoint.at for waypoint in waypoints)], float)

    def set_goal(self, goal: ArrayLike) -> None:
        """Give up the waypoints that are left, and head for a new goal, shape (3,)."""
        super().set_goal(goal)
        x, y, z = self.goal.tolist()
        self._waypoints, self._index, self._legs = [Waypoint((x, y, z), name="the goal")], 0, []
        self._follower = self._arrived_at = self.problem = self.path = None
        self._problems, self.finished = {}, False

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the velocity wanted at this position."""
        if self._began is None or not self._legs:
            self._began, self._legs = position, make_legs(self._config, position, self._waypoints)
        follower = self._follower = self._follower or Follower(self._config, [self._legs[self._index]])
        # Until it moves, the drone is waiting to be armed or let go, and is not blocked.
        self._moved = self._moved or math.dist(position, self._began) > follower.near
        waypoint = self._waypoints[self._index]
        velocity = follower.reference(time if self._moved else 0.0, position)
        arrived = follower.arrived
        self.landing = self._is_at_landing(position, follower.near)
        if waypoint.lands and self.landing and self._arrived_at is None:
            velocity[2] = min(velocity[2], -min(TOUCH_DOWN_SPEED, self._legs[self._index].speed))
            arrived = arrived and (position[2] - waypoint.at[2] < TOUCHED or self._is_down(time, position))
        if arrived and self._arrived_at is None:
            self._arrived_at = time
        if not self.finished:
            self._go_on(time, position, follower)
        return self._ramp.towards(time, velocity)

    def _is_at_landing(self, position: Floats, near: float) -> bool:
        """Tell whether the drone is over a landing that it comes down to or climbs from."""
        stops = self._waypoints[max(0, self._index - 1) : self._index + 1]
        return any(stop.lands and math.dist(position[:2], stop.at[:2]) < 2 * near + 1 for stop in stops)

    def _is_down(self, time: float, position: Floats) -> bool:
        """Tell whether the drone has stopped sinking, as where the true ground is above the map's."""
        if time < self._sunk[0] or position[2] < self._sunk[1] - TOUCH_DOWN_SPEED / 3:
            self._sunk = time, float(position[2])
        return time - self._sunk[0] > 3

    _sunk = (math.inf, math.inf)  # when the drone was last seen lower than before, and its z

    def _go_on(self, time: float, position: Floats, follower: Follower) -> None:
        waypoint = self._waypoints[self._index]
        if self._arrived_at is not None:
            held = time - self._arrived_at
            if held < waypoint.hold and follower.left < 2 * follower.near + 1:
                return
            if held < waypoint.hold:
                self._note(
                    f"The hold at {waypoint.name} was cut short after {held:.0f} of {waypoint.hold:g} s."
                )
        elif follower.blocked:
            self._note(f"The drone was stopped {follower.left:.1f} m short of {waypoint.name}.")
        else:
            return
        if self._index + 1 == len(self._waypoints):
            self.finished = True
            return
        self._index += 1
        if self._arrived_at is None:
            self._legs[self._index :] = make_legs(self._config, position, self._waypoints[self._index :])
        self._follower, self._arrived_at, self._sunk = None, None, (math.inf, math.inf)
        self.goal = np.array(self._waypoints[self._index].at)

    def _note(self, problem: str) -> None:
        self._problems[self._index] = problem
        self.problem = " ".join(self._problems.values())
