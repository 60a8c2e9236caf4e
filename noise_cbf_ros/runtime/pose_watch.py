"""What the run of poses tells: whether the drone stands still, has jumped, or is no longer located."""

import math

from noise_cbf_ros.core.model import Drone
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.logs.plausible import JUMP, LIVE_POSES, ROCKING, SPEED_WINDOW, longest_step
from noise_cbf_ros.runtime.inputs import Pose

STILL_DISTANCE = 0.05  # m, at least; a drone that keeps within this ...
STILL_TIME = 1.0  # s ... for so long stands still
STILL_SPEED = 0.1  # m/s
GRAVITY = 9.81  # m/s²; the climb rate changes no faster
UNANSWERED = 2.0  # s of commands after which any drone in the air has moved


class PoseWatch:
    """Sees each usable pose, in the frame that it came in. `rocks` is whether a tilt implies motion."""

    def __init__(self, drone: Drone, rocks: bool = False) -> None:
        self.latest: Pose | None = None
        self.moved = False  # the latest position differs from the one before
        self.jumped = False  # ... across, by more than flight explains, or by a reset of the estimator
        self.height_jump = 0.0  # m by which it jumped upwards
        self.velocity: Vector | None = None  # measured, or else from the positions
        self.frozen_for = 0.0  # s for which the position has been repeated while it should have changed
        self._drone, self._rocks = drone, rocks
        self._anchor: Vector | None = None
        self._moving_until = -math.inf
        self._window: Pose | None = None
        self._changes = 0  # in a row, up to the latest
        self._tilts = (math.inf, -math.inf)  # the least and the most since then
        self._unanswered = self._gap = 0.0

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity) if self.velocity else 0.0

    def see(self, pose: Pose, commanded: bool, aloft: bool = False, interval: float = 0.0) -> None:
        """Take in a new pose.

        `commanded` says whether the drone is being told to move, `aloft` whether it is well clear of
        the ground, and `interval` how long after the last pose this one was stamped.
        """
        before, self.latest = self.latest or pose, pose
        seconds = pose.arrival - before.arrival
        # What was held up arrives all at once, so the gap before the last pose counts too.
        self._watch_jumps(before, pose, max(seconds, self._gap, interval) + self.frozen_for)
        self._gap = seconds
        was_moving, self.moved = self.moved, pose.position != before.position
        self._tilts = min(self._tilts[0], pose.tilt), max(self._tilts[1], pose.tilt)
        if self.moved:
            self._changes = self._changes + 1 if was_moving else 1
            self._tilts, self.frozen_for, self._unanswered = (pose.tilt, pose.tilt), 0.0, 0.0
        else:
            self._watch_repeat(seconds, commanded, aloft)
        self._measure_velocity(pose)
        self._watch_stillness(pose)

    def stands_still(self, now: float) -> bool:
        return now >= self._moving_until

    def _watch_jumps(self, before: Pose, pose: Pose, span: float) -> None:
        across, vertical = longest_step(self._drone, span)
        rise, climb = pose.position[2] - before.position[2], self.velocity[2] if self.velocity else 0.0
        if self.velocity:
            span += SPEED_WINDOW
            slack = JUMP + 2 * self._drone.position_error
            vertical = min(vertical, (abs(climb) + GRAVITY * span / 2) * span + slack)
        old, new = (before.resets, pose.resets) if before.resets and pose.resets else ((0, 0), (0, 0))
        self.jumped = old[0] != new[0] or math.dist(pose.position[:2], before.position[:2]) > across
        is_jump = old[1] != new[1] or abs(rise) > vertical
        self.height_jump = rise - climb * (pose.arrival - before.arrival) if is_jump else 0.0

    def _watch_repeat(self, seconds: float, commanded: bool, aloft: bool) -> None:
        self._unanswered = self._unanswered + seconds if commanded and aloft else 0.0
        if (
            (self._rocks and self._tilts[1] - self._tilts[0] > ROCKING)
            or (self._changes >= LIVE_POSES and (commanded or self.frozen_for))
            or self._unanswered > UNANSWERED
        ):
            self.frozen_for += seconds
        elif not commanded and not self.frozen_for:
            self._changes = 0

    def _measure_velocity(self, pose: Pose) -> None:
        if self._window is None or self.jumped or self.height_jump:
            self._window = pose
        elif (seconds := pose.arrival - self._window.arrival) >= SPEED_WINDOW:
            x, y, z = ((a - b) / seconds for a, b in zip(pose.position, self._window.position, strict=True))
            self.velocity, self._window = (x, y, z), pose
        if pose.velocity is not None:
            self.velocity = pose.velocity

    def _watch_stillness(self, pose: Pose) -> None:
        self._anchor = self._anchor or pose.position
        strayed = math.dist(pose.position, self._anchor) > max(STILL_DISTANCE, self._drone.position_error)
        if strayed or (pose.velocity is not None and self.speed > STILL_SPEED):
            self._anchor, self._moving_until = pose.position, pose.arrival + STILL_TIME
