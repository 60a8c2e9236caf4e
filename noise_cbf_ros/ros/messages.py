"""Standard ROS messages as the plain values of `runtime/inputs.py`."""

import math
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatStatus

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.ros.rotations import heading, rotation_matrix
from noise_cbf_ros.runtime.inputs import Fix, Pose, Reference, Unusable, checked_pose


def read_pose(message: Any, arrival: float) -> Pose:
    """Convert an Odometry or a PoseStamped, or raise Unusable."""
    is_odometry = isinstance(message, Odometry)
    pose = message.pose.pose if is_odometry else message.pose
    turn, frame = pose.orientation, message.header.frame_id
    if not 0.1 < math.hypot(turn.x, turn.y, turn.z, turn.w) < 10:
        raise Unusable("has an orientation that is no unit quaternion")
    if frame.endswith("_ned"):
        raise Unusable(f"is in the frame {frame}; send east-north-up poses")
    rotation = rotation_matrix(turn)
    velocity = _vector(message.twist.twist.linear) if is_odometry else None
    if velocity is None or not 0 < math.hypot(*velocity) < math.inf:
        velocity = None  # a twist of exactly zero is, as often as not, one that nobody filled in
    elif not frame or message.child_frame_id != frame:
        velocity = tuple((rotation @ velocity).tolist())
    tilt = math.atan2(math.hypot(rotation[0, 2], rotation[1, 2]), rotation[2, 2])
    stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
    return checked_pose(Pose(arrival, _vector(pose.position), heading(rotation), tilt, velocity, stamp))


def read_reference(twist: Any, arrival: float) -> Reference:
    """Convert a Twist."""
    return Reference(arrival, _vector(twist.linear), twist.angular.z)


def read_fix(message: Any, arrival: float) -> Fix:
    """Convert a NavSatFix."""
    if message.status.status == NavSatStatus.STATUS_NO_FIX:
        return Fix(arrival, math.nan, math.nan)
    variance = float(max(message.position_covariance[0], message.position_covariance[4]))
    return Fix(arrival, message.latitude, message.longitude, variance)


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z
