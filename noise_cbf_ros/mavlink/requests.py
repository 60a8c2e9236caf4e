"""Asks the autopilot for its streams, origin and parameters, and asks again for whatever does not come."""

import math
from collections import Counter
from collections.abc import Iterator

from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.limits import wanted_parameters
from noise_cbf_ros.mavlink.protocol import COMPONENT, Message, mav

ROUND = 1.0  # s between looks at what is missing
REFRESH = 10  # rounds between readings of what a reboot or another ground station may have changed
FASTEST = 50.0  # Hz; the usual ceiling of both autopilots' position streams
ENOUGH = 0.6  # of a stream's rate; a slower one is asked for again


class Requests:
    def __init__(self, autopilot: Autopilot, period: float) -> None:
        self._autopilot = autopilot
        self._rates = {
            "LOCAL_POSITION_NED": min(max(1 / period, 20.0), FASTEST),
            "ATTITUDE": 10.0,
            "EXTENDED_SYS_STATE": 5.0,
            "HEARTBEAT": 5.0,  # the mode and the motors
            autopilot.firmware.estimator_report: 5.0,
            "SYSTEM_TIME": 1.0,
        }
        self._counts: Counter[str] = Counter()
        self._last, self._rounds = -math.inf, 0
        self._overridden: set[str] = set()
        self._asked: set[str] = set()  # parameters, in this round

    def claim(self, message: Message) -> bool:
        """Note a message from the autopilot. Return whether it is an answer for the filter alone."""
        kind = message.get_type()
        self._counts[kind] += 1
        if kind == "PARAM_VALUE" and message.param_id in self._asked:
            self._asked.remove(message.param_id)
            return True
        if kind == "COMMAND_ACK":
            return bool(message.target_component == COMPONENT)
        return self._autopilot.timesync.claim(message, self._autopilot.clock())

    def watch(self, message: Message) -> None:
        """Note a planner's message. If it has slowed a stream that the filter needs, that is won back."""
        if message.get_type() == "REQUEST_DATA_STREAM":
            number, interval = None, 0.0
        elif getattr(message, "command", None) == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            number, interval = getattr(message, "param1", 0), getattr(message, "param2", 0)
        else:
            return
        for name, rate in self._rates.items():
            if number in (None, _number(name)) and not 0 < interval <= 1e6 / rate:
                self._overridden.add(name)

    def unread(self) -> list[tuple[str, ...]]:
        """Return the parameters that the autopilot has not told, under any of their names."""
        known = self._autopilot.parameters.keys()
        return [names for names in wanted_parameters(self._autopilot.firmware) if not known & names]

    def due(self, now: float) -> Iterator[Message]:
        """Yield what is to be sent now."""
        slow, self._overridden = self._overridden, set()
        if (passed := now - self._last) >= ROUND:
            slow |= {
                name for name, rate in self._rates.items() if self._counts[name] < ENOUGH * rate * passed
            }
            self._counts.clear()
            self._last = now
            yield from self._round(refresh=self._rounds % REFRESH == 0)
            self._rounds += 1
        for name in sorted(slow):
            yield self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, _number(name), 1e6 / self._rates[name])

    def _round(self, refresh: bool) -> Iterator[Message]:
        autopilot = self._autopilot
        yield heartbeat()
        yield autopilot.timesync.request(autopilot.clock())
        for name, known in (("GPS_GLOBAL_ORIGIN", autopilot.origin), ("HOME_POSITION", autopilot.home)):
            if refresh or known is None:
                yield self._command(mav.MAV_CMD_REQUEST_MESSAGE, _number(name))
        unread = self.unread() if refresh or self._rounds < REFRESH else []
        self._asked = {name for names in unread for name in names}
        self._asked.update(autopilot.parameters if refresh else ())
        for name in sorted(self._asked):
            yield mav.MAVLink_param_request_read_message(*autopilot.address, name.encode(), -1)

    def _command(self, number: int, first: float, second: float = 0.0) -> Message:
        return mav.MAVLink_command_long_message(*self._autopilot.address, number, 0, first, second, *[0] * 5)


def heartbeat() -> Message:
    """Return the filter's own. It is no ground station's, so it hides no lost link from a failsafe."""
    kind, state = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_STATE_ACTIVE
    return mav.MAVLink_heartbeat_message(kind, mav.MAV_AUTOPILOT_INVALID, 0, 0, state, 3)


def _number(name: str) -> int:
    return int(getattr(mav, f"MAVLINK_MSG_ID_{name}"))
