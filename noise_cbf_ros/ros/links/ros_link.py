"""What all ROS links share: the planner's topics, and the check of the wiring."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Bool

from noise_cbf_ros.ros.links.inbox import Inbox
from noise_cbf_ros.ros.links.wiring import check_input, check_output
from noise_cbf_ros.ros.messages import read_fix, read_reference
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.link import Arrival, Output
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.situation import Situation


class RosLink(ABC):
    """A `Link` over ROS topics. Each kind of drone adds its pose, its state and its command."""

    pose: Inbox
    command: Any  # the publisher

    def __init__(self, node: Node, settings: Settings, uses_fix: bool) -> None:
        self.node, self.settings, self.uses_fix = node, settings, uses_fix
        self._inboxes: list[Inbox] = []
        self._reference = self.subscribe(TwistStamped if settings.reference_stamped else Twist, "cmd_vel_ref")
        self._motors = self.subscribe(Bool, "motors_on", reliable=True)
        self._landing = self.subscribe(Bool, "landing", reliable=True)
        self._fix = self.subscribe(NavSatFix, "fix") if uses_fix else None

    def __str__(self) -> str:
        return f"{self._reference.topic} to {self.command.topic_name}, with the pose from {self.pose.topic}"

    @abstractmethod
    def receive_drone(self, situation: Situation, arrival: Arrival) -> None:
        """Hand over the drone's pose and state."""

    @abstractmethod
    def send(self, output: Output) -> None:
        """Command the drone."""

    def advice(self) -> Iterator[Fault]:
        """Yield the mistakes in the wiring that are peculiar to this kind of drone. Runs beside the loop."""
        yield from ()

    def subscribe(self, kind: Any, topic: str, reliable: bool = False) -> Inbox:
        self._inboxes.append(Inbox(self.node, kind, topic, reliable=reliable))
        return self._inboxes[-1]

    def receive(self, situation: Situation, arrival: Arrival) -> None:
        if self._fix and (new := self._fix.take()):
            situation.see_fix(read_fix(new[0], arrival(new[1])))
        self.receive_drone(situation, arrival)
        if new := self._reference.take():
            self._see_reference(situation, new[0], arrival(new[1]))
        if new := self._motors.take():
            situation.motors_on = new[0].data
        if new := self._landing.take():
            situation.landing = new[0].data

    def flush(self) -> None:
        """Give reliable subscribers a moment to acknowledge the last command."""
        self.command.wait_for_all_acked(Duration(seconds=0.5))

    def check(self) -> dict[str, Fault]:
        """Look through the ROS graph for peers that cannot be heard, cannot hear us, or bypass us."""
        faults = [
            fault for inbox in self._inboxes for fault in check_input(self.node, inbox.topic, inbox.kind)
        ]
        faults += check_output(self.node, self.command.topic_name, self.command.msg_type)
        return {fault.text: fault for fault in (*faults, *self.advice())}

    def _see_reference(self, situation: Situation, message: Any, arrival: float) -> None:
        stamped = self.settings.reference_stamped
        situation.see_reference(read_reference(message.twist if stamped else message, arrival))
        if stamped and self.settings.reference_frame == "map" and "base_" in message.header.frame_id:
            text = f"the reference is labelled {message.header.frame_id}, but read in map axes"
            situation.faults.note("label", Level.WARN, f"{text}: see command_frame")
