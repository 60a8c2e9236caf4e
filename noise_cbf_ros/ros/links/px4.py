"""PX4 1.14 to 1.17 over uXRCE-DDS, in its own messages and north-east-down."""

import math
import re
import time
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.ros.links.inbox import Inbox
from noise_cbf_ros.ros.links.ros_link import RosLink
from noise_cbf_ros.ros.links.wiring import optional_module
from noise_cbf_ros.runtime.datum import Datum
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.inputs import Pose, VehicleState, from_ned
from noise_cbf_ros.runtime.link import Arrival, Output
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.situation import STATE_TIMEOUT, Situation

ARMED, OFFBOARD = 2, 14  # arming_state and nav_state
MANOEUVRES = {17: "takeoff", 12: "landing", 18: "landing", 20: "landing"}  # by nav_state
UNCONTROLLED = [math.nan] * 3
_MATCH = "build the release branch of px4_msgs that matches the firmware"


class Px4Link(RosLink):
    """The installed `px4_msgs` decides the topics' versions, since its layouts must match the firmware's."""

    def __init__(self, node: Node, settings: Settings, uses_fix: bool) -> None:
        super().__init__(node, settings, uses_fix)
        if not (messages := optional_module("px4_msgs.msg")):
            raise InputError(f"autopilot px4 needs the package px4_msgs: {_MATCH}, and source its workspace")
        position, status = messages.VehicleLocalPosition, messages.VehicleStatus
        is_versioned = hasattr(status, "MESSAGE_VERSION")  # from 1.16 on
        self._poses = [self._output(position, "vehicle_local_position")]
        if is_versioned and (version := _version(position)) in (0, 1):  # the two have one layout
            self._poses.append(self._output(position, "vehicle_local_position", 1 - version))
        self.pose = self._poses[0]
        self._status = self._output(status, "vehicle_status")
        self._land = self._output(messages.VehicleLandDetected, "vehicle_land_detected")
        self._vehicle: VehicleState | None = None
        self._landed, self._landed_at = False, -math.inf

        self._mode = messages.OffboardControlMode(velocity=True)
        self._setpoint = messages.TrajectorySetpoint(
            position=UNCONTROLLED, acceleration=UNCONTROLLED, jerk=UNCONTROLLED, yaw=math.nan
        )
        self._heartbeat = self._input(self._mode, "offboard_control_mode")
        self.command = self._input(self._setpoint, "trajectory_setpoint")
        # Commands are stamped by PX4's own clock, which suits it with and without its time sync.
        self._stamp = 0, 0.0  # the last from PX4, us, and when it was taken

    def receive_drone(self, situation: Situation, arrival: Arrival) -> None:
        for inbox in self._poses:
            if new := inbox.take():
                self.pose, self._stamp = inbox, (new[0].timestamp, time.monotonic())
                _see_position(situation, new[0], arrival(new[1]))
                break
        if new := self._land.take():
            self._landed, self._landed_at = new[0].landed, arrival(new[1])
        if new := self._status.take():
            mode, armed = new[0].nav_state, new[0].arming_state == ARMED
            self._vehicle = VehicleState(
                arrival(new[1]), armed, None, mode == OFFBOARD, MANOEUVRES.get(mode, "")
            )
        if vehicle := self._vehicle:
            is_known = vehicle.arrival - self._landed_at < STATE_TIMEOUT  # stock 1.14 does not send it
            situation.see_vehicle(vehicle._replace(landed=self._landed if is_known else None))

    def send(self, output: Output) -> None:
        """The heartbeat goes only with a setpoint: while it flows, PX4 keeps an old one in force."""
        stamp, taken = self._stamp
        stamp += round(1e6 * (time.monotonic() - taken)) if stamp else 0  # PX4 takes a zero as "on arrival"
        self._mode.timestamp = self._setpoint.timestamp = stamp
        self._setpoint.velocity, self._setpoint.yawspeed = (
            list(from_ned(output.velocity)),
            0.0 - output.yaw_rate,
        )
        self.command.publish(self._setpoint)
        self._heartbeat.publish(self._mode)

    def advice(self) -> Iterator[Fault]:
        for inbox in (self.pose, self._status):
            if self.node.count_publishers(inbox.topic):
                continue
            pattern = re.escape(re.sub(r"_v\d+$", "", inbox.topic)) + r"(_v\d+)?"
            for topic, _ in self.node.get_topic_names_and_types():
                is_foreign = re.fullmatch(pattern, topic) and all(topic != own.topic for own in self._poses)
                if is_foreign and self.node.count_publishers(topic):
                    yield Fault(
                        Level.ERROR, f"PX4 publishes {topic}, where {inbox.topic} is expected: {_MATCH}"
                    )

    def _output(self, kind: Any, name: str, version: int | None = None) -> Inbox:
        return self.subscribe(kind, _topic(f"out/{name}", _version(kind) if version is None else version))

    def _input(self, message: Any, name: str) -> Any:
        return self.node.create_publisher(type(message), _topic(f"in/{name}", _version(type(message))), 10)


def _see_position(situation: Situation, message: Any, arrival: float) -> None:
    datum = Datum(message.ref_lat, message.ref_lon, "px4") if message.xy_global else None
    situation.see_datum(datum)
    if not (message.xy_valid and message.z_valid):
        situation.lose_pose("is marked invalid by PX4")
    elif message.dead_reckoning:
        situation.lose_pose("is only dead reckoning, whose error has no bound")
    else:
        position = from_ned((message.x, message.y, message.z))
        has_velocity = message.v_xy_valid and message.v_z_valid
        velocity = from_ned((message.vx, message.vy, message.vz)) if has_velocity else None
        resets = message.xy_reset_counter, message.z_reset_counter
        yaw, stamp = math.pi / 2 - message.heading, message.timestamp * 1e-6
        situation.see_pose(Pose(arrival, position, yaw, 0.0, velocity, stamp, resets))
        situation.see_accuracy(message.eph)


def _version(kind: Any) -> int:
    return getattr(kind, "MESSAGE_VERSION", 0)


def _topic(name: str, version: int) -> str:
    return f"fmu/{name}_v{version}" if version else f"fmu/{name}"
