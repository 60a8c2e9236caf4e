"""Save a flight as a ROS 2 MCAP bag, without ROS."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.track import FlightLog

ODOMETRY = "nav_msgs/msg/Odometry"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"
START = 10**9  # ns; ROS reads a stamp of zero as "no time"


def write_bag(folder: Path, log: FlightLog) -> None:
    """Write `/odom` and, where the log has them, `/cmd_vel_ref` and `/cmd_vel` into a new folder."""
    store, track = get_typestore(Stores.ROS2_JAZZY), log.track

    def make(name: str, *fields: Any) -> object:
        return store.types[name.replace("/", "/msg/")](*fields)

    def twist(velocity: Floats) -> object:
        linear, angular = make("geometry_msgs/Vector3", *velocity), make("geometry_msgs/Vector3", 0, 0, 0)
        return make("geometry_msgs/Twist", linear, angular)

    def odometry(header: object, position: Floats, yaw: float, velocity: Floats) -> object:
        turn = make("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", *position), turn)
        cos, sin = math.cos(yaw), math.sin(yaw)
        in_body = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ velocity
        return make(
            "nav_msgs/Odometry",
            header,
            "base_link",
            make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
            make("geometry_msgs/TwistWithCovariance", twist(in_body), np.zeros(36)),
        )

    velocity = np.zeros_like(track.position)
    seconds = np.diff(track.time)[:, None]
    np.divide(np.diff(track.position, axis=0), seconds, out=velocity[1:], where=seconds > 0)
    stamps = START + np.round((track.time - track.time[0]) * 1e9).astype(np.int64)
    with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as bag:
        poses = bag.add_connection("/odom", ODOMETRY, typestore=store)
        commands = [
            (bag.add_connection(topic, TWIST_STAMPED, typestore=store), values)
            for topic, values in (("/cmd_vel_ref", log.reference), ("/cmd_vel", log.command))
            if values is not None
        ]
        for row, stamp in enumerate(stamps.tolist()):
            header = make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), "map")
            message = odometry(header, track.position[row], track.yaw[row], velocity[row])
            bag.write(poses, stamp, store.serialize_cdr(message, ODOMETRY))
            for connection, values in commands:
                message = make("geometry_msgs/TwistStamped", header, twist(values[row]))
                bag.write(connection, stamp, store.serialize_cdr(message, TWIST_STAMPED))
