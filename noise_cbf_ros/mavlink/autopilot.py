"""The autopilot as its telemetry shows it. Vectors are east-north-up, in its own local metres."""

import math
from collections.abc import Callable
from datetime import datetime, timezone

from noise_cbf_ros.mavlink.firmwares import Firmware, Mode
from noise_cbf_ros.mavlink.limits import wanted_parameters
from noise_cbf_ros.mavlink.protocol import DEGREE, Message, mav
from noise_cbf_ros.mavlink.timesync import Timesync
from noise_cbf_ros.runtime.datum import Datum
from noise_cbf_ros.runtime.inputs import Pose, VehicleState, from_ned
from noise_cbf_ros.runtime.situation import Situation

SILENCE = 3.0  # s after which what a slow stream said is no longer believed
REBOOT = 2.0  # s; a stamp that goes back further is from a new boot, and a nearer one was overtaken
LAST_DATE = 2**32  # Unix time; a later one is garbage
_POSITION_FLAGS = mav.ESTIMATOR_POS_HORIZ_REL | mav.ESTIMATOR_POS_HORIZ_ABS  # EKF_STATUS_REPORT's are alike
_MANOEUVRES = {mav.MAV_LANDED_STATE_TAKEOFF: "takeoff", mav.MAV_LANDED_STATE_LANDING: "landing"}


class Autopilot:
    """Times are those of `clock`, s, until `report` turns them into the flight's."""

    def __init__(self, firmware: Firmware, heartbeat: Message, clock: Callable[[], float]) -> None:
        self.firmware, self.clock = firmware, clock
        self.address: tuple[int, int] = heartbeat.get_srcSystem(), heartbeat.get_srcComponent()
        self.mode = Mode("unknown", "pilot")
        self.armed = False
        self.pose: Pose | None = None
        self.origin: Datum | None = None
        self.origin_altitude = 0.0  # m above the sea
        self.home: float | None = None  # m above the sea
        self.parameters: dict[str, float] = {}
        self.timesync = Timesync()
        self._wanted = {name for names in wanted_parameters(firmware) for name in names}
        self._latest: dict[str, tuple[float, Message]] = {}
        self._poses: list[Pose] = []
        self._date: datetime | None = None
        self._state_changed = self._origin_changed = self._rebooted = False
        self.see(heartbeat)

    @property
    def guided(self) -> bool:
        return self.mode.kind == "guided"

    @property
    def landed_state(self) -> int:
        """A MAV_LANDED_STATE."""
        message = self._fresh("EXTENDED_SYS_STATE")
        return int(message.landed_state if message else mav.MAV_LANDED_STATE_UNDEFINED)

    @property
    def on_ground(self) -> bool:
        return bool(self.landed_state == mav.MAV_LANDED_STATE_ON_GROUND) or not self.armed

    @property
    def is_heard(self) -> bool:
        return self._fresh("HEARTBEAT") is not None

    def sent(self, message: Message) -> bool:
        """Whether a message is from this autopilot, and not from a camera or another drone on the link."""
        return (message.get_srcSystem(), message.get_srcComponent()) == self.address

    def see(self, message: Message) -> None:
        """Take in one of its messages."""
        kind, now = message.get_type(), self.clock()
        self._latest[kind] = now, message
        if kind == "LOCAL_POSITION_NED":
            self._see_position(message, now)
        elif kind == "HEARTBEAT":
            self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            self.mode = self.firmware.mode(message.custom_mode)
            self._state_changed = True
        elif kind == "EXTENDED_SYS_STATE":
            self._state_changed = self.is_heard
        elif kind == "GPS_GLOBAL_ORIGIN" and (message.latitude or message.longitude):
            origin = Datum(message.latitude / DEGREE, message.longitude / DEGREE, self.firmware.name)
            self._origin_changed |= origin != self.origin
            self.origin, self.origin_altitude, self._rebooted = origin, message.altitude / 1000, False
        elif kind == "HOME_POSITION":
            self.home = message.altitude / 1000
        elif (
            kind == "PARAM_VALUE" and message.param_id in self._wanted and math.isfinite(message.param_value)
        ):
            self.parameters[message.param_id] = message.param_value
        elif kind == "SYSTEM_TIME" and 0 < message.time_unix_usec < LAST_DATE * 1e6:
            self._date = datetime.fromtimestamp(message.time_unix_usec / 1e6, timezone.utc)

    def problem(self) -> str:
        """Return why its position cannot be used, completing "the pose ...", or nothing."""
        report = self._fresh(self.firmware.estimator_report)
        if report and not report.flags & _POSITION_FLAGS:
            return "is marked invalid by the autopilot"
        if self._rebooted:
            return "counts from an origin that the autopilot has not told since it restarted"
        return "" if self._fresh("ATTITUDE") else "has no heading, because ATTITUDE does not come"

    def report(self, situation: Situation, arrival: Callable[[float], float]) -> None:
        """Hand on what is new."""
        if self._origin_changed and self.origin:
            situation.see_datum(self.origin)
        if self._date:
            situation.see_date(self._date)
        if self._state_changed:
            state = self.landed_state
            situation.see_vehicle(
                VehicleState(
                    arrival(self.clock()),
                    armed=self.armed,
                    landed=state == mav.MAV_LANDED_STATE_ON_GROUND if state else None,
                    guided=self.guided,
                    manoeuvre=_MANOEUVRES.get(state, ""),
                    firmware=self.firmware.name,
                )
            )
        for pose in self._poses:
            if problem := self.problem():
                situation.lose_pose(problem)
            else:
                situation.see_pose(pose._replace(arrival=arrival(pose.arrival)))
        self._poses.clear()
        self._date, self._state_changed, self._origin_changed = None, False, False

    def _fresh(self, kind: str) -> Message | None:
        arrival, message = self._latest.get(kind, (-math.inf, None))
        return message if self.clock() - arrival < SILENCE else None

    def _see_position(self, message: Message, now: float) -> None:
        stamp = message.time_boot_ms / 1000
        if self.pose and self.pose.stamp is not None and stamp < self.pose.stamp:
            if stamp > self.pose.stamp - REBOOT:
                return
            self._rebooted |= self.origin is not None
            self.origin = self.home = None
        yaw = tilt = 0.0
        if attitude := self._fresh("ATTITUDE"):
            if not math.isfinite(attitude.yaw + attitude.roll + attitude.pitch):
                return
            yaw = math.remainder(math.pi / 2 - attitude.yaw, math.tau)
            tilt = math.acos(math.cos(attitude.roll) * math.cos(attitude.pitch))
        position, velocity = (message.x, message.y, message.z), (message.vx, message.vy, message.vz)
        self.pose = Pose(now, from_ned(position), yaw, tilt, from_ned(velocity), stamp=stamp)
        self._poses.append(self.pose._replace(stamp=stamp + self.timesync.lost))
