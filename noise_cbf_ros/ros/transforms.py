"""TF, through `tf2_msgs` alone: only each frame's newest transform is wanted, and no listener thread."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped
from rclpy.node import Node

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.links.inbox import Inbox
from noise_cbf_ros.ros.links.wiring import optional_module
from noise_cbf_ros.ros.map_messages import as_array, as_vector
from noise_cbf_ros.ros.rotations import heading, rotation_matrix
from noise_cbf_ros.runtime.inputs import FARTHEST, Unusable

DEPTH = 100  # messages, as tf2's own listener keeps
MOST_TILT = 0.02  # rad between the two frames' verticals, which is 2 m in 100


class TransformTree:
    """Finds where a frame lies in the one that is the map's."""

    def __init__(self, node: Node, map_frame: str) -> None:
        if not (messages := optional_module("tf2_msgs.msg")):
            raise InputError(
                "the parameter map_frame needs the package tf2_msgs; install it, or set frame_offset"
            )
        self._map_frame = map_frame
        self._inboxes = [
            Inbox(node, messages.TFMessage, "/tf", depth=DEPTH),
            Inbox(node, messages.TFMessage, "/tf_static", depth=DEPTH, reliable=True, latched=True),
        ]
        self._by_child: dict[str, TransformStamped] = {}

    def listen(self) -> None:
        for inbox in self._inboxes:
            for _ in range(DEPTH):
                if not (new := inbox.take()):
                    break
                self._by_child.update({edge.child_frame_id: edge for edge in new[0].transforms})

    def placement(self, frame: str) -> tuple[float, float, float, float]:
        """Return x, y, z and yaw of a frame on the map, or raise Unusable."""
        ours, maps = self._ancestors(frame), self._ancestors(self._map_frame)
        common = next((name for name in ours if name in maps), None)
        if common is None:
            raise Unusable(f"is in the frame {frame!r}, which TF does not connect to {self._map_frame}")
        matrix = np.linalg.inv(maps[common]) @ ours[common]
        x, y, z = matrix[:3, 3].tolist()
        if not (matrix[2, 2] > math.cos(MOST_TILT) and math.hypot(x, y, z) < FARTHEST):
            raise Unusable(f"is in the frame {frame!r}, which by TF is tilted or nowhere")
        return x, y, z, heading(matrix)

    def _ancestors(self, frame: str) -> dict[str, Floats]:
        """Return the matrix that takes points of a frame into each frame above it."""
        found = {frame: np.eye(4)}
        while (edge := self._by_child.get(frame)) and edge.header.frame_id not in found:
            step = np.eye(4)
            step[:3, :3], step[:3, 3] = (
                rotation_matrix(edge.transform.rotation),
                as_array(edge.transform.translation),
            )
            found[edge.header.frame_id], frame = step @ found[frame], edge.header.frame_id
        return found


class DroneBroadcaster:
    """Publishes the drone's place on the map, where `tf2_msgs` is installed.

    The frame is one of our own, since `base_link` usually has a parent already.
    """

    def __init__(self, node: Node) -> None:
        messages = optional_module("tf2_msgs.msg")
        self._publisher: Any = messages and node.create_publisher(messages.TFMessage, "/tf", DEPTH)
        self._frame = f"{node.get_namespace()}/noise_cbf_drone".lstrip("/")

    def send(self, pose: PoseStamped) -> None:
        if self._publisher:
            edge = TransformStamped(header=pose.header, child_frame_id=self._frame)
            edge.transform.translation = as_vector(as_array(pose.pose.position))
            edge.transform.rotation = pose.pose.orientation
            self._publisher.publish(self._publisher.msg_type(transforms=[edge]))
