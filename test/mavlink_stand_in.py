"""A stand-in autopilot's MAVLink: its stream rates, parameters, commands and telemetry."""

import math
import time

from stand_in import STAND_INS

from noise_cbf_ros.mavlink.protocol import CommandCall, Parser, Sender, mav

MODES = {
    "ardupilot": {"manual": 5, "hold": 17, "external": 4, "land": 9, "return": 6, "mission": 3},
    "px4": {
        name: main << 16 | sub << 24
        for name, (main, sub) in {
            "manual": (3, 0),
            "hold": (4, 3),
            "external": (6, 0),
            "takeoff": (4, 2),
            "land": (4, 6),
            "return": (4, 5),
            "mission": (4, 4),
        }.items()
    },
}
PARAMETERS = {
    "ardupilot": {
        **{"WPNAV_ACCEL": 250, "WPNAV_ACCEL_Z": 100, "PSC_JERK_XY": 5, "PSC_JERK_Z": 5},
        **{"ANGLE_MAX": 3000, "PSC_VELXY_P": 2, "GUID_OPTIONS": 0},
    },
    "px4": {
        **{"MPC_XY_VEL_MAX": 12, "MPC_Z_VEL_MAX_UP": 3, "MPC_Z_VEL_MAX_DN": 1.5},
        **{"MPC_TILTMAX_AIR": 45, "MPC_XY_VEL_P_ACC": 1.8, "MIS_TAKEOFF_ALT": 2.5},
    },
}
# Seconds between messages until others are asked for. Copter sends no position, and PX4 one a second.
INTERVALS = {
    "ardupilot": {"HEARTBEAT": 1.0},
    "px4": {"HEARTBEAT": 1.0, "LOCAL_POSITION_NED": 1.0, "ATTITUDE": 0.1, "EXTENDED_SYS_STATE": 1.0},
}


def swapped(vector):
    """East-north-up to north-east-down, and back."""
    return float(vector[1]), float(vector[0]), -float(vector[2])


class MavlinkStandIn:
    """`hear` takes bytes, and `advance` returns the frames that it has sent meanwhile."""

    def __init__(self, firmware, start, system=1, **options):
        self.firmware, self.core = firmware, STAND_INS[firmware](start, **options)
        self.parameters, self.intervals = dict(PARAMETERS[firmware]), dict(INTERVALS[firmware])
        self.received = []
        self.valid = True  # what its estimator says of the position
        self.booted = -100.0
        self._parser, self._sender = Parser(), Sender(system, 1)
        self._due, self._outbox = {}, []

    def hear(self, data):
        for message in self._parser.feed(data):
            self.received.append(message)
            kind = message.get_type()
            if kind == "SET_POSITION_TARGET_LOCAL_NED":
                self._setpoint(message)
            elif kind in ("COMMAND_LONG", "COMMAND_INT"):
                result = (
                    mav.MAV_RESULT_ACCEPTED if self._obey(CommandCall.of(message)) else mav.MAV_RESULT_FAILED
                )
                sender = message.get_srcSystem(), message.get_srcComponent()
                self._outbox.append(mav.MAVLink_command_ack_message(message.command, result, 0, 0, *sender))
            elif kind == "TIMESYNC":
                reading = round((self.core.time - self.booted) * 1e9)
                self._outbox.append(mav.MAVLink_timesync_message(reading, message.ts1))
            elif kind == "SET_MODE":
                self._enter(message.custom_mode)
            elif kind.startswith("PARAM_") and getattr(message, "param_id", None) in self.parameters:
                if kind == "PARAM_SET":
                    self.parameters[message.param_id] = message.param_value
                name, value = message.param_id.encode(), self.parameters[message.param_id]
                self._outbox.append(mav.MAVLink_param_value_message(name, value, 9, len(self.parameters), 0))

    def advance(self, seconds):
        self.core.advance(seconds)
        now = self.core.time
        for name, interval in self.intervals.items():
            if now + 1e-6 >= (due := self._due.get(name, now)):
                self._due[name] = max(due + interval, now)
                self._outbox.append(self._telemetry(name))
        frames, self._outbox = [self._sender.pack(message) for message in self._outbox if message], []
        return frames

    def _setpoint(self, message):
        assert message.coordinate_frame == 1 and message.type_mask & 0x1FF == 0x1C7, "not a plain velocity"
        if self.firmware == "px4":
            self.core.offboard_heartbeat()
        rate = -message.yaw_rate
        if not message.type_mask & 1024:
            rate = 2 * math.remainder(math.pi / 2 - message.yaw - self.core.yaw, math.tau)
        self.core.velocity_setpoint(swapped((message.vx, message.vy, message.vz)), rate)

    def _enter(self, number):
        name = next((name for name, known in MODES[self.firmware].items() if known == number), None)
        return self.core.take_off() if name == "takeoff" else bool(name) and self.core.set_mode(name)

    def _obey(self, call):
        core, (first, second, third, _) = self.core, call.values
        match call.name:
            case "SET_MESSAGE_INTERVAL":
                name = mav.mavlink_map[int(first)].msgname
                self._due.pop(name, None)
                self.intervals[name] = second / 1e6 if second > 0 else 1e9
            case "REQUEST_MESSAGE":
                self._outbox.append(self._telemetry(mav.mavlink_map[int(first)].msgname))
            case "COMPONENT_ARM_DISARM":
                return core.arm() if first else core.disarm()
            case "DO_SET_MODE":
                return self._enter(int(second) << 16 | int(third) << 24 if self.firmware == "px4" else second)
            case "NAV_TAKEOFF" if self.firmware == "px4":
                height = call.altitude - self._home_altitude()
                return core.take_off() if math.isnan(height) else core.take_off(height)
            case "NAV_TAKEOFF":
                return core.take_off(call.altitude)
            case "NAV_LAND":
                return core.set_mode("land")
            case "NAV_RETURN_TO_LAUNCH":
                return core.set_mode("return")
        return True

    def _home_altitude(self):
        return self.core.elevation + self.core.home[2]

    def _telemetry(self, name):
        core, boot = self.core, round((self.core.time - self.booted) * 1000)
        flags = 0x33F if self.valid else 0xA5
        match name:
            case "HEARTBEAT":
                kind, mode = 12 if self.firmware == "px4" else 3, MODES[self.firmware][core.mode]
                return mav.MAVLink_heartbeat_message(2, kind, 1 | 128 * core.armed, mode, 4, 3)
            case "LOCAL_POSITION_NED":
                position, velocity = core.estimate()
                return mav.MAVLink_local_position_ned_message(boot, *swapped(position), *swapped(velocity))
            case "ATTITUDE":
                return mav.MAVLink_attitude_message(boot, 0, 0, math.pi / 2 - core.yaw, 0, 0, 0)
            case "EXTENDED_SYS_STATE":
                return mav.MAVLink_extended_sys_state_message(0, core.landed_state)
            case "EKF_STATUS_REPORT" if self.firmware == "ardupilot":
                return mav.MAVLink_ekf_status_report_message(flags, 0, 0, 0, 0, 0)
            case "ESTIMATOR_STATUS" if self.firmware == "px4":
                return mav.MAVLink_estimator_status_message(0, flags, *[0] * 8)
            case "SYSTEM_TIME":
                return mav.MAVLink_system_time_message(int(time.time() * 1e6), boot)
            case "GPS_GLOBAL_ORIGIN":
                return mav.MAVLink_gps_global_origin_message(*_whole(*core.reference))
            case "HOME_POSITION":
                place = _whole(*core.geographic(core.home), self._home_altitude())
                return mav.MAVLink_home_position_message(*place, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
        return None


def _whole(latitude, longitude, altitude):
    return round(latitude * 1e7), round(longitude * 1e7), round(altitude * 1000)
