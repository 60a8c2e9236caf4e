"""`python -m noise_cbf_ros.ros.bag_player`: play a bag into the filter under /replay, a step at a time.

`ros2 bag play` starts before DDS has connected it, and runs on while a busy filter falls behind, so no two
runs give the same dose. Here the clock moves by one period only once the filter has answered the last.
"""

import argparse
import heapq
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs.bags.files import open_bag, unpacked
from noise_cbf_ros.logs.poses import Remarks
from noise_cbf_ros.reading.report import listed

FILTER = "/replay/safety_filter"
_REPEAT = 0.25  # s after which a tick with no answer is sent again: /clock is best effort
_SETTLING = 1.0  # s for the filter's side of a connection to follow ours


class Player:
    """Publishes a bag's messages as they were serialised, and /clock."""

    def __init__(self, node: Any) -> None:
        self._node, self._answered = node, -1  # the clock at the filter's latest step, ns
        self._clock = node.create_publisher(Clock, "/clock", 10)
        node.create_subscription(DiagnosticStatus, f"{FILTER}/status", self._on_status, 10)

    def _on_status(self, status: DiagnosticStatus) -> None:
        self._answered = round(1e9 * float({pair.key: pair.value for pair in status.values}["stamp"]))

    def wait_for_filter(self) -> dict[str, Any]:
        """Return the filter's settings once it steps, however long it compiles."""
        names = ["filter.period", "pose_source", "reference_stamped"]
        client = self._node.create_client(GetParameters, f"{FILTER}/get_parameters")
        while self._answered < 0 or not client.service_is_ready():
            rclpy.spin_once(self._node, timeout_sec=_REPEAT)
        while True:
            answer = client.call_async(GetParameters.Request(names=names))
            rclpy.spin_until_future_complete(self._node, answer, timeout_sec=10 * _REPEAT)
            if answer.done():
                period, source, stamped = answer.result().values
                return {
                    "period": round(1e9 * period.double_value),
                    "pose": (Odometry if source.string_value == "odom" else PoseStamped, source.string_value),
                    "reference": (TwistStamped if stamped.bool_value else Twist, "cmd_vel_ref"),
                }

    def play(self, storages: list[Any], arguments: argparse.Namespace) -> None:
        """Play the two topics from the bag's first message of either to its last."""
        settings, publishers = self.wait_for_filter(), {}
        for topic, (kind, name) in (
            (arguments.pose, settings["pose"]),
            (arguments.reference, settings["reference"]),
        ):
            _check_topic(storages, topic, kind, arguments.bag)
            publishers[topic] = self._node.create_publisher(kind, f"/replay/{name}", 100)
        while not all(publisher.get_subscription_count() for publisher in publishers.values()):
            time.sleep(0.01)
        time.sleep(_SETTLING)
        period, now = settings["period"], None
        for recorded, topic, data in _messages(storages, publishers.keys()):
            if now is None:
                self._tick(now := max(recorded // period, 1) * period)
                first, started = now, time.monotonic()
            while now + period < recorded:
                self._tick(now := now + period)
                time.sleep(max(0.0, started + (now - first) / 1e9 / arguments.rate - time.monotonic()))
            publishers[topic].publish(data)
        if now is not None:
            self._tick(now + period)

    def _tick(self, now: int) -> None:
        clock = Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(now, 10**9)
        due = 0.0
        while self._answered < now - 1000:  # the status has microseconds
            if time.monotonic() >= due:
                self._clock.publish(clock)
                due = time.monotonic() + _REPEAT
            rclpy.spin_once(self._node, timeout_sec=_REPEAT)


def _check_topic(storages: list[Any], topic: str, kind: Any, bag: str) -> None:
    kinds = {c.topic: c.msgtype.rpartition("/")[2] for storage in storages for c in storage.connections}
    if kinds.get(topic) != kind.__name__:
        has = listed([f"{name} ({kinds[name]})" for name in sorted(kinds)], 20)
        raise InputError(
            f"{bag}: it has no {kind.__name__} on {topic}, but {has}; "
            "set pose_topic, pose_source, reference_topic and reference_stamped to match"
        )


def _messages(storages: list[Any], topics: Any) -> Iterator[tuple[int, str, bytes]]:
    def of(storage: Any) -> Iterator[tuple[int, str, bytes]]:
        if connections := [connection for connection in storage.connections if connection.topic in topics]:
            for connection, recorded, data in storage.messages(connections):
                yield recorded, connection.topic, bytes(unpacked(data))

    return heapq.merge(*map(of, storages), key=lambda message: message[0])


def _hand_over(arguments: argparse.Namespace, pose_source: str) -> None:
    """Leave a bag that we cannot open to `ros2 bag play`, which may have a plugin for its storage."""
    options = ["--clock", "100", "--rate", str(arguments.rate), "--delay", "3", "--disable-keyboard-controls"]
    remapped = [f"{arguments.pose}:=/replay/{pose_source}", f"{arguments.reference}:=/replay/cmd_vel_ref"]
    topics = ["--topics", arguments.pose, arguments.reference, "--remap", *remapped]
    os.execvp("ros2", ["ros2", "bag", "play", arguments.bag, *options, *topics])


def main() -> int:
    """Play the bag, and return the exit status."""
    parser = argparse.ArgumentParser()
    for name in ("bag", "pose", "reference"):
        parser.add_argument(name)
    parser.add_argument("rate", type=float)
    arguments, remarks = parser.parse_args(), Remarks()
    if not arguments.rate > 0:
        parser.error("rate must be above 0")
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    player = Player(rclpy.create_node("_bag_player", start_parameter_services=False))
    with ExitStack() as stack:
        try:
            storages = stack.enter_context(open_bag(Path(arguments.bag).expanduser(), remarks))
        except (InputError, OSError) as error:
            print(f"warning: {error}. Trying `ros2 bag play`, which may lose messages", file=sys.stderr)
            _hand_over(arguments, player.wait_for_filter()["pose"][1])
        for warning in remarks.warnings:
            print(f"warning: {warning}", file=sys.stderr)
        if any("rosbag1" in type(storage).__module__ for storage in storages):
            raise InputError(f"{arguments.bag}: this is a ROS 1 bag; convert it with `rosbags-convert`")
        player.play(storages, arguments)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as problem:
        print(f"error: {problem}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(0)
