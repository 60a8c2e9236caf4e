"""PX4 or ArduPilot behind MAVROS."""

import time
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node

from noise_cbf_ros.ros.links.standard import StandardLink
from noise_cbf_ros.ros.links.wiring import beside, optional_module
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.inputs import VehicleState
from noise_cbf_ros.runtime.link import Arrival
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.situation import STATE_TIMEOUT, Situation

# MAVLink ids and rates, Hz: LOCAL_POSITION_NED, ATTITUDE, GLOBAL_POSITION_INT and EXTENDED_SYS_STATE.
STREAMS = {32: 30.0, 30: 30.0, 33: 10.0, 245: 5.0}
LEAST_RATE, RATE_WINDOW = 4.0, 3.0  # Hz of poses, counted over so many s
ON_GROUND, TAKEOFF, LANDING = 1, 3, 4  # MAV_LANDED_STATE; 0 is unknown
GUIDED = ("OFFBOARD", "GUIDED")
# The names that MAVROS gives to the modes of only one of the two.
FIRMWARES = {
    **dict.fromkeys(("MANUAL", "STABILIZED", "ALTCTL", "POSCTL", "OFFBOARD"), "px4"),
    **dict.fromkeys(
        ("STABILIZE", "ALT_HOLD", "LOITER", "POSHOLD", "GUIDED", "AUTO", "RTL", "LAND"), "ardupilot"
    ),
}


class MavrosLink(StandardLink):
    """With `mavros_msgs` it also reads the autopilot's state, and asks for the streams that are missing."""

    def __init__(self, node: Node, settings: Settings, uses_fix: bool) -> None:
        super().__init__(node, settings, uses_fix)
        self._state = self._extended = None
        self._interval: Any = None
        if messages := optional_module("mavros_msgs.msg"):
            self._state = self.subscribe(messages.State, self._beside("state"))
            self._extended = self.subscribe(messages.ExtendedState, self._beside("extended_state"))
        if services := optional_module("mavros_msgs.srv"):
            self._interval = node.create_client(
                services.MessageInterval, self._beside("set_message_interval")
            )
        self._vehicle: VehicleState | None = None
        self._landed_state, self._landed_at = 0, -STATE_TIMEOUT
        self._counted = time.monotonic(), 0, 0
        self._is_slow = False
        if settings.command_frame == "body":
            node.get_logger().warning("commands are in body axes: MAVROS's mav_frame must be BODY_NED")

    def receive_drone(self, situation: Situation, arrival: Arrival) -> None:
        super().receive_drone(situation, arrival)
        if self._extended and (new := self._extended.take()):
            self._landed_state, self._landed_at = new[0].landed_state, arrival(new[1])
        if self._state and (new := self._state.take()) and new[0].connected:
            mode = new[0].mode
            firmware = "px4" if mode.startswith("AUTO.") else FIRMWARES.get(mode)
            self._vehicle = VehicleState(
                arrival(new[1]), new[0].armed, guided=mode in GUIDED, firmware=firmware
            )
        if vehicle := self._vehicle:
            state = self._landed_state if vehicle.arrival - self._landed_at < STATE_TIMEOUT else 0
            if state and state != ON_GROUND and self._landed_at > vehicle.arrival:
                vehicle = vehicle._replace(armed=True)  # `state` comes only once a second
            manoeuvre = {TAKEOFF: "takeoff", LANDING: "landing"}.get(state, "")
            situation.see_vehicle(
                vehicle._replace(landed=state == ON_GROUND if state else None, manoeuvre=manoeuvre)
            )

    def advice(self) -> Iterator[Fault]:
        now, (since, poses, states) = time.monotonic(), self._counted
        if now - since > RATE_WINDOW:
            self._counted = now, self.pose.count, self._extended.count if self._extended else 0
            is_there = self.node.count_publishers(self.pose.topic) > 0
            self._is_slow = is_there and self.pose.count - poses < LEAST_RATE * (now - since)
            if self._is_slow or self._counted[2] == states:
                self._ask_for_streams()
        if self._is_slow:
            yield Fault(
                Level.WARN,
                f"{self.pose.topic} comes at under {LEAST_RATE:g} Hz: raise the autopilot's stream rate "
                "(mavros/set_message_interval, message_id 32, message_rate 30)",
            )

    def _ask_for_streams(self) -> None:
        if self._interval and self._interval.service_is_ready():
            for number, rate in STREAMS.items():
                request = self._interval.srv_type.Request(message_id=number, message_rate=rate)
                self._interval.remove_pending_request(
                    self._interval.call_async(request)
                )  # the rate will tell

    def _beside(self, name: str) -> str:
        return beside(self.command.topic_name, "/setpoint_velocity/", name) or f"mavros/{name}"
