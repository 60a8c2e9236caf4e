"""Subscriptions that the control step reads for itself.

Waking rclpy's executor costs more than a step of the filter, and would happen for each of up to
hundreds of poses a second, of which a step needs only the newest.
"""

from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """Holds the newest message of a topic, or the newest `depth`, until taken."""

    def __init__(
        self,
        node: Node,
        kind: Any,
        topic: str,
        *,
        reliable: bool = False,
        latched: bool = False,
        depth: int = 1,
    ) -> None:
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        self.kind = kind
        self.count = 0  # of the messages taken
        self._subscription = node.create_subscription(
            kind,
            topic,
            lambda _: None,
            QoSProfile(depth=depth, reliability=reliability, durability=durability),
            callback_group=_NeverExecuted(),
        )
        self.topic: str = self._subscription.topic_name

    def take(self) -> tuple[Any, int] | None:
        """Return a new message and the system time of its arrival (ns; 0 if unknown), or None."""
        with self._subscription.handle:
            taken = self._subscription.handle.take_message(self.kind, False)
        self.count += taken is not None
        return None if taken is None else (taken[0], taken[1].get("received_timestamp") or 0)
