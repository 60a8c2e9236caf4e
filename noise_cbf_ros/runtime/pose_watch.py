"""What the run of poses tells: whether the drone stands still, has jumped, or is no longer located."""

import math

from noise_cbf_ros.core.model import Drone
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.inputs import Pose

STILL_DISTANCE = 0.05  # m, at least; a drone that keeps within this ...
STILL_TIME = 1.0  # s ... for so long stands still
STILL_SPEED = 0.1  # m/s
SPEED_WINDOW = 0.2  # s; over a shorter time, uneven arrivals would pass for speed
JUMP = 2.0  # m beyond what the drone can have flown
ROCKING = 0.01  # rad; the tilt of a parked drone varies by less, and its position may well repeat
LIVE_POSES = 5  # so many different positions in a row come from a running estimator


class PoseWatch:
    """Sees each usable pose, in the frame that it came in."""

    def __init__(self, drone: Drone) -> None:
        self.latest: Pose | None = None
        self.moved = False  # the latest position differs from the one before
        self.jumped = False  # ... by more than flight explains
        self.speed = 0.0  # m/s
        self.frozen_for = 0.0  # s for which the position has been repeated while it should have changed
        self._drone = drone
        self._anchor: Vector | None = None
        self._moving_until = -math.inf
        self._window: Pose | None = None
        self._changes = 0  # in a row, up to the latest
        self._tilts = (math.inf, -math.inf)  # the least and the most since then

    def see(self, pose: Pose, commanded: bool) -> None:
        """Take in a new pose. `commanded` says whether the drone is being told to move."""
        before, self.latest = self.latest or pose, pose
        seconds = pose.arrival - before.arrival
        was_moving, self.moved = self.moved, pose.position != before.position
        flown = self._drone.max_speed * (seconds + SPEED_WINDOW) + 2 * self._drone.position_error
        self.jumped = math.dist(pose.position[:2], before.position[:2]) > flown + JUMP
        self._tilts = min(self._tilts[0], pose.tilt), max(self._tilts[1], pose.tilt)
        if self.moved:
            self._changes = self._changes + 1 if was_moving else 1
            self._tilts, self.frozen_for = (pose.tilt, pose.tilt), 0.0
        elif self._tilts[1] - self._tilts[0] > ROCKING or (commanded and self._changes >= LIVE_POSES):
            self.frozen_for += seconds
        elif not commanded and not self.frozen_for:
            self._changes = 0
        self._measure_speed(pose)
        self._watch_stillness(pose)

    def stands_still(self, now: float) -> bool:
        return now >= self._moving_until

    def _measure_speed(self, pose: Pose) -> None:
        if self._window is None or self.jumped:
            self._window = pose
        elif (seconds := pose.arrival - self._window.arrival) >= SPEED_WINDOW:
            self.speed = math.dist(pose.position, self._window.position) / seconds
            self._window = pose
        if pose.velocity is not None:
            self.speed = math.hypot(*pose.velocity)

    def _watch_stillness(self, pose: Pose) -> None:
        self._anchor = self._anchor or pose.position
        strayed = math.dist(pose.position, self._anchor) > max(STILL_DISTANCE, self._drone.position_error)
        if strayed or (pose.velocity is not None and self.speed > STILL_SPEED):
            self._anchor, self._moving_until = pose.position, pose.arrival + STILL_TIME
