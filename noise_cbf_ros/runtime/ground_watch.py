"""Whether the drone is on the ground: by the autopilot's word, or else by its motors and its poses."""

import math
from typing import NamedTuple

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.inputs import Pose, VehicleState
from noise_cbf_ros.runtime.pose_watch import STILL_SPEED, STILL_TIME

LIFT_OFF = 0.5  # m, at least, above the place of rest
STRAY = 3.0  # m across from it, beyond the position error
FLYING_SPEED = 1.0  # m/s; no estimate of a drone at rest drifts so fast
HEIGHT_DRIFT = 0.05  # m/s at which the height of a drone at rest may drift
HEIGHT_STEP, FASTEST_CLIMB = 0.3, 5.0  # m, m/s; a height that changes by more between poses has been reset
HEIGHT_ERROR = 3.0  # m that the height may be off by the end of a flight
PRESSED_TIME = 2.0  # s for which a drone that is told to sink, and does not, must stand on something


class Evidence(NamedTuple):
    """What is known at one step."""

    now: float
    pose: Pose
    height: float  # above the map's ground, m
    velocity: Vector  # of the drone, as far as it is known
    still: bool
    vehicle: VehicleState
    motors_on: bool | None  # the autopilot's word, or else the topic's
    command: Vector  # the last one sent


class GroundWatch:
    """`grounded` is `certain` once the motors were off or the autopilot said so, and else only presumed."""

    def __init__(self, config: Config, has_autopilot: bool) -> None:
        self.grounded = self.certain = False
        self.parked = False  # ... with the motors off
        self.rest: Vector | None = None  # where it stands or last stood, in the frame of the poses
        # In the plane, simulators and ground robots leave z at 0: there it tells nothing until it has varied.
        self._height_tells = config.site.dimensions == 3
        self._presume = self._height_tells or has_autopilot
        self._error = config.drone.position_error
        self._near = max(LIFT_OFF, self._error)
        self._before: Evidence | None = None
        self._sinking_at = self._moving_at = -math.inf

    def update(self, new: Evidence) -> None:
        before, self._before = self._before, new
        speed = math.hypot(*new.velocity)
        if new.command[2] > -2 * STILL_SPEED or new.velocity[2] < -STILL_SPEED:
            self._sinking_at = new.now
        if not new.still or abs(new.velocity[2]) > STILL_SPEED or math.hypot(*new.command[:2]) > FLYING_SPEED:
            self._moving_at = new.now
        at_rest = new.still or (self.parked and speed < FLYING_SPEED)
        # A simulator's motors start on an upward command.
        lifts = self.grounded and new.command[2] > 0 and math.hypot(*new.velocity[:2]) < FLYING_SPEED
        self.parked = new.vehicle.armed is False or (new.motors_on is False and at_rest and not lifts)
        if self.parked or (new.vehicle.landed and not (self.grounded and self.certain)):
            self.grounded, self.certain, self.rest = True, True, new.pose.position
        elif (
            new.motors_on is False and not lifts
        ):  # it flies, so the topic is wrong, and may have been all along
            self.grounded = self.certain = False
        elif before and self.grounded:
            self._watch_lift_off(before, new)
        elif new.vehicle.landed is None and (
            self._has_touched_down(new) if before else self._presume and self._is_low(new, speed)
        ):
            self.grounded, self.certain, self.rest = True, False, new.pose.position
        self._height_tells |= self.rest is not None and not self.grounded and new.height > self._near

    def note_jump(self, pose: Pose) -> None:
        """The poses' frame has moved under the drone."""
        if self.grounded:
            self.rest = pose.position

    def leave(self) -> None:
        """Take the drone to be in the air, although its poses do not show it."""
        self.grounded = False

    def _is_low(self, new: Evidence, speed: float) -> bool:
        return new.height < self._near and speed < FLYING_SPEED

    def _watch_lift_off(self, before: Evidence, new: Evidence) -> None:
        assert self.rest is not None
        (x, y, rest), z = self.rest, new.pose.position[2]
        seconds = new.pose.arrival - before.pose.arrival
        if abs(z - before.pose.position[2]) > HEIGHT_STEP + FASTEST_CLIMB * seconds:
            rest = z
        elif new.command[2] <= 0 and new.vehicle.landed is not False:
            rest += min(max(z - rest, -HEIGHT_DRIFT * seconds), HEIGHT_DRIFT * seconds)
        self.rest = x, y, rest
        strayed = math.dist(new.pose.position[:2], (x, y)) > STRAY + self._error
        self.grounded = bool(new.vehicle.landed) or not (z - rest > self._near or strayed)

    def _has_touched_down(self, new: Evidence) -> bool:
        if (
            not self._height_tells
            or new.command[2] > STILL_SPEED
            or new.now - self._moving_at < STILL_TIME / 2
        ):
            return False
        pressed = new.now - self._sinking_at > PRESSED_TIME
        return new.height < (HEIGHT_ERROR if pressed else LIFT_OFF / 2)
