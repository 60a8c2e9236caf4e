"""Arrays to and from the messages that the simulation's nodes exchange, all in the map frame."""

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, Vector3
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from noise_cbf_ros.core.numeric.arrays import Floats

MAP_FRAME = "map"
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def as_array(vector: Point | Vector3) -> Floats:
    """Return x, y and z, shape (3,)."""
    return np.array([vector.x, vector.y, vector.z])


def as_point(array: Floats) -> Point:
    """Return the point with these three coordinates."""
    return Point(x=float(array[0]), y=float(array[1]), z=float(array[2]))


def as_vector(array: Floats) -> Vector3:
    """Return the vector with these three components."""
    return Vector3(x=float(array[0]), y=float(array[1]), z=float(array[2]))


def as_pose(header: Header, position: Floats) -> PoseStamped:
    """Return a level pose at this position."""
    pose = PoseStamped(header=header)
    pose.pose.position = as_point(position)
    return pose


def map_header(node: Node) -> Header:
    """Return a header for the map frame, stamped now."""
    return Header(stamp=node.get_clock().now().to_msg(), frame_id=MAP_FRAME)


def nanoseconds(stamp: Time) -> int:
    """Return a stamp as one number."""
    return stamp.sec * 10**9 + stamp.nanosec
