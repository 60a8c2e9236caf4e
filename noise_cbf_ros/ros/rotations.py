"""Quaternion messages to and from angles and matrices."""

import math

from geometry_msgs.msg import Quaternion

from noise_cbf_ros.core.numeric.arrays import Floats

try:
    from tf_transformations import quaternion_matrix
except ImportError:
    from transforms3d.quaternions import quat2mat

    def quaternion_matrix(xyzw: tuple[float, float, float, float]) -> Floats:
        return quat2mat((xyzw[3], *xyzw[:3]))


def rotation_matrix(orientation: Quaternion) -> Floats:
    """Return the matrix, shape (3, 3), that turns body vectors into the parent frame."""
    return quaternion_matrix((orientation.x, orientation.y, orientation.z, orientation.w))[:3, :3]


def yaw_of(orientation: Quaternion) -> float:
    """Return the heading of the body's x axis, rad, anticlockwise from the parent's."""
    return heading(rotation_matrix(orientation))


def heading(rotation: Floats) -> float:
    """Return the yaw, rad, of a rotation matrix."""
    return math.atan2(rotation[1, 0], rotation[0, 0])


def quaternion_from_yaw(yaw: float) -> Quaternion:
    """Return the level attitude with this heading, rad."""
    return Quaternion(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
