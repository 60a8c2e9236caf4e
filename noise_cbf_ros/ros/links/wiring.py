"""The filter's topics: their names under a preset, and mistakes in what is connected to them."""

import importlib
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from std_msgs.msg import Bool

from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.presets import PRESETS

_MENDS = {
    **dict.fromkeys((Twist, TwistStamped), ": see the parameters stamped and reference_stamped"),
    **dict.fromkeys((Odometry, PoseStamped), ": see the parameter pose_source"),
}


def topic_name(node: Node, settings: Settings, name: str) -> str:
    """Return the preset's name for one of our topics, unless ours has been remapped."""
    preset = PRESETS[settings.autopilot]
    if node.resolve_topic_name(name) != node.resolve_topic_name(name, only_expand=True):
        return name
    if name == "cmd_vel" and not settings.stamped and preset.unstamped_command:
        return preset.unstamped_command
    return preset.topics.get(name, name)


def beside(topic: str, marker: str, name: str) -> str | None:
    """Return the name of a sibling of a topic that may have been remapped, if it still holds `marker`."""
    return f"{topic.rpartition(marker)[0]}/{name}" if marker in topic else None


def optional_module(name: str) -> Any:
    """Return a package of messages that only some systems have, or None."""
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


def check_output(node: Node, topic: str, kind: Any) -> Iterator[Fault]:
    """Yield a fault for each peer that cannot hear our commands, or that bypasses us."""
    for peer in node.get_subscriptions_info_by_topic(topic):
        if peer.topic_type != _type_name(kind):
            text = f"{_name(peer)} listens for {peer.topic_type} on {topic}, not {_type_name(kind)}"
            yield Fault(Level.ERROR, f"{text}: see the parameter stamped")
    for peer in node.get_publishers_info_by_topic(topic):
        if _name(peer) != node.get_fully_qualified_name() and "UNKNOWN" not in peer.node_name:
            text = f"{_name(peer)} also publishes {peer.topic_type} on {topic}, past the filter"
            yield Fault(Level.WARN, f"{text}: remap it to cmd_vel_ref")


def check_input(node: Node, topic: str, kind: Any) -> Iterator[Fault]:
    """Yield a fault for each publisher that cannot be heard."""
    for peer in node.get_publishers_info_by_topic(topic):
        if peer.topic_type != _type_name(kind):
            text = (
                f"{_name(peer)} publishes {peer.topic_type} on {topic}, where {_type_name(kind)} is expected"
            )
            yield Fault(Level.ERROR, text + _MENDS.get(kind, ""))
        elif kind is Bool and peer.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
            yield Fault(
                Level.WARN, f"{_name(peer)} publishes {topic} best effort, and is not heard: make it reliable"
            )


def _name(peer: Any) -> str:
    return f"{peer.node_namespace.rstrip('/')}/{peer.node_name}"


def _type_name(kind: Any) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
