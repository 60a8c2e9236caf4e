"""The filter's subscriptions and its publisher, with the types that the settings ask for."""

from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Bool

from noise_cbf_ros.ros.links.inbox import Inbox
from noise_cbf_ros.ros.links.wiring import check_wiring, topic_name
from noise_cbf_ros.ros.messages import read_fix, read_pose, read_reference
from noise_cbf_ros.runtime.control import Output
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.inputs import Unusable
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.situation import Situation


class Ports:
    """Carries messages to the control step and its command back."""

    def __init__(self, node: Node, settings: Settings, situation: Situation, clock: FlightClock) -> None:
        self._node, self._situation, self._clock = node, situation, clock
        self._settings = settings
        self._kinds: dict[str, Any] = {}
        pose_kind = Odometry if settings.pose_source == "odom" else PoseStamped
        self._pose = self._subscribe(pose_kind, topic_name(node, settings, settings.pose_source))
        self._reference = self._subscribe(
            TwistStamped if settings.reference_stamped else Twist, "cmd_vel_ref"
        )
        self._motors = self._subscribe(Bool, "motors_on", reliable=True)
        fixes = {"fix", topic_name(node, settings, "fix")} if situation.frame.uses_fix else ()
        self._fixes = [self._subscribe(NavSatFix, topic) for topic in sorted(fixes)]

        self._stamped = TwistStamped() if settings.stamped else None
        self._twist = self._stamped.twist if self._stamped else Twist()
        if self._stamped:
            self._stamped.header.frame_id = "map" if settings.command_frame == "map" else "base_link"
        self._command = self._stamped or self._twist
        self._publisher = node.create_publisher(
            type(self._command), topic_name(node, settings, "cmd_vel"), 10
        )

    def __str__(self) -> str:
        return (
            f"{self._reference.topic} to {self._publisher.topic_name}, with the pose from {self._pose.topic}"
        )

    def _subscribe(self, kind: Any, topic: str, reliable: bool = False) -> Inbox:
        inbox = Inbox(self._node, kind, topic, reliable=reliable)
        self._kinds[inbox.topic] = kind
        return inbox

    def receive(self) -> bool:
        """Hand over what has come since the last step, and return whether the drone has moved."""
        situation, arrival, moved = self._situation, self._clock.arrival, False
        if new := self._pose.take():
            try:
                moved = situation.see_pose(read_pose(new[0], arrival(new[1])))
            except Unusable as flaw:
                situation.lose_pose(str(flaw))
        if new := self._reference.take():
            self._see_reference(new[0], arrival(new[1]))
        if new := self._motors.take():
            situation.motors_on = new[0].data
        for inbox in self._fixes:
            if new := inbox.take():
                situation.see_fix(read_fix(new[0], arrival(new[1])))
        return moved

    def _see_reference(self, message: Any, arrival: float) -> None:
        stamped = self._settings.reference_stamped
        self._situation.see_reference(read_reference(message.twist if stamped else message, arrival))
        if stamped and self._settings.reference_frame == "map" and "base_" in message.header.frame_id:
            text = f"the reference is labelled {message.header.frame_id}, but read in map axes"
            self._situation.faults.note("label", Level.WARN, f"{text}: see command_frame")

    def send(self, output: Output) -> None:
        linear = self._twist.linear
        linear.x, linear.y, linear.z = output.velocity
        self._twist.angular.z = output.yaw_rate
        if self._stamped:
            stamp = self._stamped.header.stamp
            stamp.sec, stamp.nanosec = divmod(self._node.get_clock().now().nanoseconds, 10**9)
        self._publisher.publish(self._command)

    def flush(self) -> None:
        """Give reliable subscribers a moment to acknowledge the last command."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    def check(self) -> dict[str, Fault]:
        return check_wiring(self._node, self._kinds, self._publisher.topic_name, type(self._command))
