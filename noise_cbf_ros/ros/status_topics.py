"""What the filter knows, on topics under its name. A message is built only if someone listens."""

import math
import threading

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from noise_cbf_ros.ros.diagnostics import as_status
from noise_cbf_ros.ros.dose_cloud import as_cloud
from noise_cbf_ros.ros.map_messages import as_pose, as_vector, map_header, nanoseconds
from noise_cbf_ros.ros.rotations import quaternion_from_yaw
from noise_cbf_ros.runtime.faults import Fault
from noise_cbf_ros.runtime.live_flight import LiveFlight

PATH_INTERVAL, DOSE_INTERVAL = 0.2, 0.5  # s
MOST_PATH_POINTS = 24  # each is a message of its own, built within the step


class StatusTopics:
    """`publish` follows each step. The dose is large, so it goes out from a thread of its own."""

    def __init__(self, node: Node, flight: LiveFlight) -> None:
        self._node, self._flight = node, flight
        self._status = node.create_publisher(DiagnosticStatus, "~/status", 10)
        self._pose = node.create_publisher(PoseStamped, "~/pose", 10)
        self._reference = node.create_publisher(TwistStamped, "~/reference", 10)
        self._command = node.create_publisher(TwistStamped, "~/command", 10)
        self._path = node.create_publisher(Path, "~/backup_path", 1)
        self._dose = node.create_publisher(PointCloud2, "~/dose", 1)
        self._path_due = -math.inf
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._send_dose, daemon=True)
        self._thread.start()

    def publish(self, faults: dict[str, Fault]) -> None:
        flight, control = self._flight, self._flight.control
        publishers = self._status, self._pose, self._reference, self._command, self._path
        if not (heard := [publisher for publisher in publishers if publisher.get_subscription_count()]):
            return
        header = map_header(self._node)
        if self._status in heard:
            values = flight.values() | {"stamp": f"{nanoseconds(header.stamp) / 1e9:.6f}"}
            self._status.publish(as_status(self._node, values, faults))
        if self._pose in heard and control.position:
            pose = as_pose(header, np.array(control.position))
            pose.pose.orientation = quaternion_from_yaw(control.yaw)
            self._pose.publish(pose)
        for publisher, velocity in ((self._reference, control.reference), (self._command, control.command)):
            if publisher in heard:
                message = TwistStamped(header=header)
                message.twist.linear = as_vector(np.array(velocity))
                publisher.publish(message)
        if self._path in heard and flight.clock.now >= self._path_due:
            self._path_due, points = flight.clock.now + PATH_INTERVAL, flight.safety.backup_path()
            shown = np.linspace(0, len(points) - 1, min(len(points), MOST_PATH_POINTS)).round().astype(int)
            self._path.publish(Path(header=header, poses=[as_pose(header, point) for point in points[shown]]))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _send_dose(self) -> None:
        while not self._closing.wait(DOSE_INTERVAL):
            if self._dose.get_subscription_count():
                position = np.array(self._flight.control.position or (0.0, 0.0, 0.0))
                self._dose.publish(
                    as_cloud(map_header(self._node), self._flight.safety.ledger.heard(), position)
                )
