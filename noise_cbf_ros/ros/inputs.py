"""Poses and references as plain values, and what makes one unusable."""

import math
from typing import Any, NamedTuple

from nav_msgs.msg import Odometry

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.ros.rotations import heading, rotation_matrix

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


class Reference(NamedTuple):
    """What the planner asks for, in the axes that it uses."""

    arrival: float
    velocity: Vector = (0.0, 0.0, 0.0)
    yaw_rate: float = 0.0


def read_pose(message: Any, arrival: float) -> Pose:
    """Convert an Odometry or a PoseStamped."""
    is_odometry = isinstance(message, Odometry)
    pose = message.pose.pose if is_odometry else message.pose
    position, turn, frame = _vector(pose.position), pose.orientation, message.header.frame_id
    if not math.hypot(*position) < FARTHEST:
        raise Unusable("has a position that is NaN, infinite or absurd")
    if not 0.1 < math.hypot(turn.x, turn.y, turn.z, turn.w) < 10:
        raise Unusable("has an orientation that is no unit quaternion")
    if frame.endswith("_ned"):
        raise Unusable(f"is in the frame {frame}; send east-north-up poses")
    rotation = rotation_matrix(turn)
    velocity = _vector(message.twist.twist.linear) if is_odometry else None
    if velocity is None or not 0 < math.hypot(*velocity) < FASTEST:
        velocity = None  # a twist of exactly zero is, as often as not, one that nobody filled in
    elif not frame or message.child_frame_id != frame:
        velocity = tuple((rotation @ velocity).tolist())
    tilt = math.atan2(math.hypot(rotation[0, 2], rotation[1, 2]), rotation[2, 2])
    return Pose(arrival, position, heading(rotation), tilt, velocity)


def read_reference(twist: Any, arrival: float) -> Reference:
    """Convert a Twist."""
    velocity, yaw_rate = _vector(twist.linear), twist.angular.z
    if not (math.hypot(*velocity) < FASTEST and abs(yaw_rate) < FASTEST_TURN):
        raise Unusable("is NaN, infinite or absurd")
    return Reference(arrival, velocity, yaw_rate)


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z
