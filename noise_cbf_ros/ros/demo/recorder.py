"""A node in the demo's own process that listens to the flight."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool

from noise_cbf_ros.core.command import Status
from noise_cbf_ros.ros.demo.recording import STATUSES, Recording, Series
from noise_cbf_ros.ros.map_messages import LATCHED, as_array, nanoseconds
from noise_cbf_ros.ros.rotations import yaw_of
from noise_cbf_ros.runtime.faults import NO_REFERENCE

DEPTH = 2000  # messages; a recorder that is kept waiting loses none
WARNING = 30  # Log.WARN, whose type differs between distributions


class Recorder(Node):
    """Fills `recording`, and tells `on_warning` the node, time and text of each warning in the ROS log."""

    def __init__(self, context: rclpy.Context, on_warning: Callable[[str, float, str], None]) -> None:
        super().__init__("recorder", context=context, enable_rosout=False, start_parameter_services=False)
        self.recording = recording = Recording()
        self.filter_has_inputs = False
        self._on_warning = on_warning
        self._zero = self.get_clock().now().nanoseconds
        self.create_subscription(Odometry, "odom", self._on_odometry, DEPTH)
        for topic, series in (("cmd_vel_ref", recording.references), ("cmd_vel", recording.commands)):
            self.create_subscription(TwistStamped, topic, partial(self._on_twist, series), DEPTH)
        self.create_subscription(DiagnosticStatus, "safety_filter/status", self._on_status, DEPTH)
        self.create_subscription(Bool, "motors_on", self._on_motors, LATCHED)
        for topic in ("finished", "landing"):
            self.create_subscription(Bool, topic, partial(self._on_flag, topic), LATCHED)
        kept = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(Log, "/rosout", self._on_log, kept)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self)

    def listen(self, seconds: float) -> None:
        """Take in one message, waiting at most this long."""
        self._executor.spin_once(seconds)

    def destroy_node(self) -> None:
        self._executor.shutdown()
        super().destroy_node()

    def _time(self, stamp: Time) -> float:
        return (nanoseconds(stamp) - self._zero) / 1e9

    def _on_odometry(self, message: Odometry) -> None:
        pose, time = message.pose.pose, self._time(message.header.stamp)
        self.recording.poses.add(time, *as_array(pose.position), yaw_of(pose.orientation))

    def _on_twist(self, series: Series, message: TwistStamped) -> None:
        series.add(self._time(message.header.stamp), *as_array(message.twist.linear))

    def _on_motors(self, message: Bool) -> None:
        self.recording.silences.add(self._time(self.get_clock().now().to_msg()), not message.data)

    def _on_flag(self, name: str, message: Bool) -> None:
        setattr(self.recording, name, message.data)

    def _on_status(self, report: DiagnosticStatus) -> None:
        values = {pair.key: pair.value for pair in report.values}
        self.filter_has_inputs = report.level < DiagnosticStatus.ERROR and NO_REFERENCE not in report.message
        # A filter that lacks an input sends zeros, under a status that only the node knows.
        status = STATUSES.index(values["status"] if values["status"] in STATUSES else Status.LIMITING)
        self.recording.reports.add(
            float(values["stamp"]) - self._zero / 1e9, float(values["max_bound"]), status
        )

    def _on_log(self, message: Log) -> None:
        if message.level >= WARNING:
            self._on_warning(message.name, self._time(message.stamp), message.msg)


@contextmanager
def recorder_in(
    environment: Mapping[str, str], on_warning: Callable[[str, float, str], None]
) -> Iterator[Recorder]:
    """Give a Recorder in the domain that `environment` describes."""
    context, before = rclpy.Context(), dict(os.environ)
    try:
        _set_environment(environment)  # DDS takes its settings from nowhere else
        arguments = ["--ros-args", "--disable-external-lib-logs"]
        rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
        recorder = Recorder(context, on_warning)
        try:
            yield recorder
        finally:
            recorder.destroy_node()
    finally:
        context.try_shutdown()
        _set_environment(before)


def _set_environment(values: Mapping[str, str]) -> None:
    for name in os.environ.keys() - values.keys():
        del os.environ[name]
    os.environ.update(values)
