"""What a link reports, as plain values, and what makes one unusable.

Vectors are east-north-up in the frame of the poses, and an `arrival` is on the flight's clock, s.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from noise_cbf_ros.core.numeric.arrays import Vector

FARTHEST = 1e7  # m; no local frame reaches further
FASTEST = 1e6  # m/s; leaves room for a planner that sends `goal - x`
FASTEST_TURN = 100.0  # rad/s; well beyond a gyro's range


class Unusable(ValueError):
    """A message that cannot be acted on. The text completes "the pose ..." or "the reference ..."."""


class Pose(NamedTuple):
    """The drone in the frame of its poses."""

    arrival: float
    position: Vector
    yaw: float
    tilt: float  # rad from upright
    velocity: Vector | None
    stamp: float | None = None  # s, on the sender's clock
    resets: tuple[int, int] | None = None  # the estimator's counters, across and vertically


class Reference(NamedTuple):
    """What the planner asks for, in the axes that it uses."""

    arrival: float
    velocity: Vector = (0.0, 0.0, 0.0)
    yaw_rate: float = 0.0


class Fix(NamedTuple):
    """Where the drone is on the earth, in WGS 84 degrees; NaN if the receiver has no fix."""

    arrival: float
    latitude: float
    longitude: float
    variance: float = 0.0  # m², across
    delay: float = 0.0  # s by which its source is known to lag the poses


class VehicleState(NamedTuple):
    """What the autopilot says of itself. None is what it does not say."""

    arrival: float
    armed: bool | None = None
    landed: bool | None = None
    guided: bool | None = None  # in Offboard or Guided, where it obeys velocity commands
    manoeuvre: str = ""  # "takeoff" or "landing", flown by the autopilot itself
    firmware: str | None = None  # "px4" or "ardupilot"


def from_ned(vector: Iterable[float]) -> Vector:
    """Turn north-east-down into east-north-up, or back."""
    north, east, down = map(float, vector)
    return east, north, 0.0 - down


def checked_pose(pose: Pose) -> Pose:
    """Return the pose, less a velocity that is no number, or raise Unusable."""
    if not math.hypot(*pose.position) < FARTHEST:
        raise Unusable("has a position that is NaN, infinite or absurd")
    if not math.isfinite(pose.yaw + pose.tilt):
        raise Unusable("has a heading that is no number")
    if pose.velocity is not None and not math.hypot(*pose.velocity) < FASTEST:
        return pose._replace(velocity=None)
    return pose


def checked_reference(reference: Reference) -> Reference:
    """Return the reference, or raise Unusable."""
    if not (math.hypot(*reference.velocity) < FASTEST and abs(reference.yaw_rate) < FASTEST_TURN):
        raise Unusable("is NaN, infinite or absurd")
    return reference
