"""What becomes of each message from a planner: passed on, taken as the filter's target, or refused."""

import math
from collections.abc import Callable

from noise_cbf_ros.mavlink import refusals
from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.firmwares import Mode
from noise_cbf_ros.mavlink.guidance import MODE_DELAY, Guidance
from noise_cbf_ros.mavlink.protocol import NOT_GIVEN, CommandCall, Message, Refused, Sender, mav
from noise_cbf_ros.mavlink.take_off import TakeOff
from noise_cbf_ros.mavlink.targets import from_command, from_setpoint, pose_of

SETPOINTS = ("SET_POSITION_TARGET_LOCAL_NED", "SET_POSITION_TARGET_GLOBAL_INT")
COMMANDS = ("COMMAND_LONG", "COMMAND_INT")
GO_TO = 2  # as a mission item's `current`, ArduPilot's "fly there now"; 3 is "change altitude now"
SET_STANDARD_MODE, STANDARD_TAKE_OFF = 262, 8
STANDARD_MODES = (1, 4, 5, 7)  # that a planner may ask for: position hold, altitude hold, return, land


class Gate:
    def __init__(self, autopilot: Autopilot, guidance: Guidance, take_off: TakeOff) -> None:
        self._autopilot, self._guidance, self._take_off = autopilot, guidance, take_off
        self._guided_asked = -math.inf
        # Each returns whether the autopilot is to get the command too.
        self._commands: dict[int, Callable[[CommandCall], bool]] = {
            mav.MAV_CMD_COMPONENT_ARM_DISARM: self._arm,
            mav.MAV_CMD_DO_SET_MODE: self._set_mode,
            SET_STANDARD_MODE: self._set_standard_mode,
            mav.MAV_CMD_NAV_TAKEOFF: self._lift,
            mav.MAV_CMD_DO_REPOSITION: self._reposition,
            mav.MAV_CMD_DO_PAUSE_CONTINUE: self._pause,
            mav.MAV_CMD_DO_CHANGE_SPEED: self._change_speed,
            mav.MAV_CMD_CONDITION_YAW: self._turn,
        }

    def admit(self, message: Message) -> bytes | None:
        """Return the frame for the autopilot, or None if the filter obeys it itself; or raise Refused."""
        kind, frame = message.get_type(), bytes(message.get_msgbuf())
        if kind in SETPOINTS:
            self._check_address(message)
            self._guidance.follow(None)  # a refused setpoint must not leave the one before it in force
            self._guidance.follow(from_setpoint(message, self._autopilot))
            return None
        if kind in COMMANDS:
            return self._command(message)
        if kind == "SET_MODE":
            self._check_address(message)
            self._enter(message.base_mode, self._autopilot.firmware.mode(message.custom_mode))
        elif kind.startswith("MISSION_ITEM") and getattr(message, "current", 0) >= GO_TO:
            self._check_address(message)
            call = CommandCall.of(message)
            self._go(call if message.current == GO_TO else call._replace(latitude=0.0, longitude=0.0))
            return None
        elif kind in refusals.MISSION_MESSAGES and not getattr(message, "mission_type", 0):
            self._check_no_mission()
        elif kind in refusals.MESSAGES:
            if kind.startswith("SET_"):
                self._guidance.follow(None)
            raise Refused(refusals.MESSAGES[kind])
        return frame

    def _command(self, message: Message) -> bytes | None:
        call = CommandCall.of(message)
        if call.number in self._commands:
            self._check_address(message)
            if not self._commands[call.number](call):
                return None
            if call.number == mav.MAV_CMD_NAV_TAKEOFF and not self._autopilot.firmware.takes_off_guided:
                return _straight_up(message, call)
        elif call.number in refusals.MISSION_COMMANDS:
            self._check_no_mission()
        elif call.number in refusals.COMMANDS and call.number not in refusals.RESCUES:
            raise Refused(refusals.COMMANDS[call.number])
        return bytes(message.get_msgbuf())

    def _check_address(self, message: Message) -> None:
        if message.target_system not in (0, own := self._autopilot.address[0]):
            raise Refused(f"it is for system {message.target_system}, and this filter guards system {own}")

    def _check_no_mission(self) -> None:
        if self._autopilot.armed and self._autopilot.mode.kind == "automatic":
            raise Refused(refusals.MISSION)

    def _is_guided(self) -> bool:
        return self._autopilot.guided or self._autopilot.clock() - self._guided_asked < MODE_DELAY

    def _arm(self, call: CommandCall) -> bool:
        if call.values[0] != 0 and not self._autopilot.armed:
            if self._autopilot.mode.kind == "automatic" and not self._is_guided():
                raise Refused(f"in the mode {self._autopilot.mode.name}, the drone would fly unfiltered")
            self._take_off.check_bounds()
        return True

    def _set_mode(self, call: CommandCall) -> bool:
        flags, main, sub = (int(value) if math.isfinite(value) else 0 for value in call.values[:3])
        firmware = self._autopilot.firmware
        self._enter(flags, firmware.mode(firmware.custom_mode(main, sub)))
        return True

    def _enter(self, flags: int, mode: Mode) -> None:
        if not flags & mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED:
            raise Refused("it names no mode of this autopilot; set MAV_MODE_FLAG_CUSTOM_MODE_ENABLED")
        if mode.kind == "automatic":
            raise Refused(f"in the mode {mode.name}, {refusals.OWN_PATH}")
        if mode.kind == "takeoff":
            self._take_off.check()
        self._guided_asked = self._autopilot.clock() if mode.kind == "guided" else -math.inf

    def _set_standard_mode(self, call: CommandCall) -> bool:
        if call.values[0] == STANDARD_TAKE_OFF and not self._autopilot.firmware.takes_off_guided:
            self._take_off.check()
        elif call.values[0] not in STANDARD_MODES:
            raise Refused(refusals.OWN_PATH)
        return True

    def _lift(self, call: CommandCall) -> bool:
        top = self._take_off.check(call)
        if self._autopilot.firmware.takes_off_guided:
            self._guidance.follow(top)  # for the filter to fly on to, should it have to end the take-off
        return True

    def _go(self, call: CommandCall) -> None:
        if not self._is_guided():
            raise Refused(f"the filter can fly there only in the mode {self._autopilot.firmware.guided_name}")
        self._guidance.follow(None)
        self._guidance.follow(from_command(call, self._autopilot))

    def _reposition(self, call: CommandCall) -> bool:
        self._go(call)
        if call.values[0] > 0:
            self._guidance.speed = call.values[0]
        return False

    def _pause(self, call: CommandCall) -> bool:
        """Paused, ArduCopter would ignore the filter's commands. So the filter stops the drone itself."""
        if not self._is_guided():
            if call.values[0]:
                raise Refused(refusals.MISSION)
            return True
        if not call.values[0]:
            self._take_off.interrupt()
            self._guidance.follow(None)
        return False

    def _change_speed(self, call: CommandCall) -> bool:
        kind, speed = call.values[:2]
        if kind not in (0, 1):  # airspeed, ground speed
            raise Refused("climb and descent are flown at drone.max_climb_speed and drone.max_descent_speed")
        if speed > 0 or speed == -2:  # -2 asks for the default, and -1 for no change
            self._guidance.speed = speed if speed > 0 else math.inf
        return False

    def _turn(self, call: CommandCall) -> bool:
        """The filter's next setpoint would end the turn, so its setpoints carry the heading instead."""
        if not self._is_guided():
            return True
        degrees, _, direction, relative = call.values
        if not abs(degrees) <= 360:
            raise Refused(f"its angle is {degrees:g} degrees")
        angle = math.radians(degrees)
        if relative:
            angle = math.pi / 2 - pose_of(self._autopilot).yaw + (-angle if direction < 0 else angle)
        self._guidance.heading = math.remainder(angle, math.tau)
        return False


def _straight_up(message: Message, call: CommandCall) -> bytes:
    """Scripts leave the place at zero for "here", which PX4 would take for a place in the Atlantic."""
    if call.latitude or call.longitude:
        return bytes(message.get_msgbuf())
    if message.get_type() == "COMMAND_LONG":
        message.param5 = message.param6 = math.nan
    else:
        message.x = message.y = NOT_GIVEN
    return Sender(message.get_srcSystem(), message.get_srcComponent()).pack(message)
