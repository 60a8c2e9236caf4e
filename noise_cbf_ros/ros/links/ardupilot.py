"""ArduCopter over its own DDS client."""

import math
import re
from collections.abc import Iterator

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from noise_cbf_ros.ros.links.inbox import Inbox
from noise_cbf_ros.ros.links.standard import StandardLink
from noise_cbf_ros.ros.links.wiring import beside, optional_module
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.inputs import Fix, VehicleState
from noise_cbf_ros.runtime.link import Arrival
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.situation import Situation

GUIDED = 4  # Copter's number for the mode
NAVSAT_DELAY = 0.17  # s; `navsat` is the raw receiver, 0.12 to 0.22 s behind the estimate
ESTIMATE_SILENCE = 1.0  # s without `geopose`, after which `navsat` is used


class ArduPilotLink(StandardLink):
    """With DDS_USE_NS its topics are `ap/v<system id>/...`. Those of the stock id, 1, are found unasked."""

    def __init__(self, node: Node, settings: Settings, uses_fix: bool) -> None:
        self._prefix = f"ap/v{settings.system_id}/" if settings.system_id else "ap/"
        self._estimate_at = -math.inf
        super().__init__(node, settings, uses_fix)
        is_stock = self.pose.topic == node.resolve_topic_name("ap/pose/filtered", only_expand=True)
        self._scout = Inbox(node, PoseStamped, "ap/v1/pose/filtered") if is_stock else None

    def name(self, topic: str) -> str:
        return re.sub("^ap/", self._prefix, super().name(topic))

    def connect(self) -> None:
        super().connect()
        states, places = optional_module("ardupilot_msgs.msg"), optional_module("geographic_msgs.msg")
        kind = getattr(states, "Status", None)  # from ArduPilot 4.6 on
        self._status = self.subscribe(kind, self._beside("status")) if kind else None
        self._estimate = None
        if places and self.own_fix:
            self._estimate = self.subscribe(places.GeoPoseStamped, self._beside("geopose/filtered"))

    def receive_drone(self, situation: Situation, arrival: Arrival) -> None:
        if self._scout and not self.pose.count and self._scout.take():
            self._prefix, self._scout = "ap/v1/", None
            self.connect()
            self.node.get_logger().info(f"filtering {self}")
        super().receive_drone(situation, arrival)
        if self._status and (new := self._status.take()):
            status = new[0]
            situation.see_vehicle(
                VehicleState(arrival(new[1]), status.armed, not status.flying, status.mode == GUIDED)
            )

    def take_fix(self, arrival: Arrival) -> Fix | None:
        """Prefer the estimator's own position, which is as recent as the pose."""
        raw = super().take_fix(arrival)
        if self._estimate and (new := self._estimate.take()):
            place = new[0].pose.position
            if place.latitude or place.longitude:  # zero until it has one
                self._estimate_at = arrival(new[1])
                return Fix(self._estimate_at, place.latitude, place.longitude)
        if raw and raw.arrival - self._estimate_at > ESTIMATE_SILENCE:
            return raw._replace(delay=NAVSAT_DELAY)
        return None

    def advice(self) -> Iterator[Fault]:
        if self.settings.system_id:
            return
        root = re.escape(self.node.resolve_topic_name("ap", only_expand=True))
        for topic, _ in self.node.get_topic_names_and_types():
            found = re.fullmatch(rf"{root}/v(\d+)/pose/filtered", topic)
            # Before any is heard, or beside one that was only guessed to be ours.
            if found and found[1] != "1" and (not self.pose.count or self._prefix != "ap/"):
                yield Fault(
                    Level.WARN, f"an ArduPilot publishes {topic}: set system_id to that of this drone"
                )

    def _beside(self, name: str) -> str:
        return beside(self.pose.topic, "/pose/filtered", name) or self._prefix + name
