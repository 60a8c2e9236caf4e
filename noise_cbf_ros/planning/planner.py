"""Reference planners: what they offer, and the paper's `goal - x`."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.model import Config, Drone
from noise_cbf_ros.core.numeric.arrays import Floats


class Planner(Protocol):
    """A source of reference velocities. Safety never depends on one."""

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the velocity wanted at this position. Map frame, shape (3,)."""


def cut_to_limits(velocity: Floats, drone: Drone) -> Floats:
    """Return `Drone.cut` of an array."""
    return np.array(drone.cut(velocity.tolist()))


class DirectPlanner:
    """Heads straight for the goal, whatever is in the way."""

    def __init__(self, config: Config, goal: ArrayLike) -> None:
        self._drone = config.drone
        self.goal: Floats = np.array(goal, float)
        self.path: Floats | None = None  # the planned waypoints, shape (n, 3); replaced on a new plan
        self.problem: str | None = None  # why the goal cannot be reached, in a sentence
        self.finished = False  # the last waypoint is done with; never, for a flight that has only a goal
        self.landing = False  # the drone is over a waypoint on the ground; for `SafetyFilter.landing`

    def set_goal(self, goal: ArrayLike) -> None:
        """Head for a new goal, shape (3,)."""
        self.goal = np.array(goal, float)

    def reference(self, time: float, position: Floats) -> Floats:
        """Return `goal - x`, cut to the speed limits."""
        return cut_to_limits(self.goal - position, self._drone)
