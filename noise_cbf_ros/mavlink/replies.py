"""What the filter tells the planners, in the autopilot's name, and the log."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.endpoints import Endpoint
from noise_cbf_ros.mavlink.protocol import CommandCall, Message, Sender, mav
from noise_cbf_ros.runtime.faults import NO_REFERENCE, Fault, Level, changes

STATUSES = ("free", "limiting", "escaping", "unprotected")  # NOISE_STAT is the index, or -1 for any other
CHUNK = 50  # bytes in a STATUSTEXT
LONGEST_TEXT = 5 * CHUNK - 1  # a chunk that is not full ends the text
STATE_INTERVAL = 0.5  # s
REMINDER = 10.0  # s after which an error that stands, or the same refusal, is told again
SETTLING = 1.0  # s after the start in which faults are expected, since no stream has begun

_SEVERITIES = {
    Level.OK: mav.MAV_SEVERITY_INFO,
    Level.WARN: mav.MAV_SEVERITY_WARNING,
    Level.ERROR: mav.MAV_SEVERITY_CRITICAL,
}

# A live flight's faults give their mend in the node's terms.
_OWN_TERMS = {
    "publish a NavSatFix on fix": "wait for its origin",
    "frame_offset": "--frame-offset",
    "set stock_autopilot to false": "add --tuned",
    "behind a slow simulator, set use_sim_time": "a simulator must keep real time",
}


class Replies:
    def __init__(
        self, autopilot: Autopilot, planners: Sequence[Endpoint], log: Callable[[Fault], None]
    ) -> None:
        self._autopilot, self._planners, self._log = autopilot, planners, log
        self._sender = Sender(*autopilot.address)  # libraries take answers from no one else
        self._faults: Mapping[str, Fault] = {}
        self._refused: dict[str, float] = {}  # what, and when that was last told
        self._state: tuple[str, ...] = ()
        self._stated = -math.inf
        self._began = self._reminded = autopilot.clock()
        self._texts = 0

    def accept(self, message: Message) -> None:
        """Answer a message that the filter obeys itself."""
        self._send(_acknowledgement(message, True))

    def refuse(self, message: Message, cause: str) -> None:
        kind, now = message.get_type(), self._autopilot.clock()
        name = CommandCall.of(message).name if kind.startswith("COMMAND_") else kind
        answers = list(_acknowledgement(message, False))
        if (
            answers or now - self._refused.get(name + cause, -math.inf) > REMINDER
        ):  # setpoints come in streams
            self._refused = {key: told for key, told in self._refused.items() if now - told < REMINDER}
            self._refused[name + cause] = now
            self._say(Fault(Level.WARN, f"refused {name}: {cause}"))
        self._send(answers)

    def tell(self, faults: Mapping[str, Fault], values: Callable[[], Mapping[str, str]]) -> None:
        """Tell what has changed in this step, and now and then how things stand."""
        now = self._autopilot.clock()
        if now - self._began < SETTLING:
            return
        # A planner need not keep talking, so its silence is no news.
        faults = {name: _reworded(fault) for name, fault in faults.items() if name != NO_REFERENCE}
        for fault in changes(self._faults, faults):
            self._say(fault)
        self._faults = faults
        if now - self._reminded > REMINDER:  # for a planner that has connected since
            self._reminded = now
            for fault in faults.values():
                self._send(self._text(fault) if fault.level is Level.ERROR else ())
        if now - self._stated >= STATE_INTERVAL:
            self._stated = now
            self._tell_state(values())

    def _tell_state(self, values: Mapping[str, str]) -> None:
        status, share, boot = values["status"], float(values["share_of_limit"]), boot_ms(self._autopilot)
        index = STATUSES.index(status) if status in STATUSES else -1
        self._send(
            (
                mav.MAVLink_named_value_int_message(boot, b"NOISE_STAT", index),
                mav.MAVLink_named_value_float_message(boot, b"NOISE_USED", min(share, 1e30)),
            )
        )
        cause = " ".join(filter(None, (values["cause"], values["cause_building"], values["cause_rule"])))
        if (state := (values["phase"], status, cause)) != self._state:
            self._state = state
            used = f"; {values['worst_building']} has had {share:.0%} of its limit" if share else ""
            self._log(Fault(Level.OK, ", ".join(filter(None, state)) + used))

    def _say(self, fault: Fault) -> None:
        self._log(fault)
        self._send(self._text(fault))

    def _text(self, fault: Fault) -> Iterator[Message]:
        data = f"noise-cbf: {fault.text}".encode("ascii", "replace")[:LONGEST_TEXT]
        self._texts += 1
        identity = 0 if len(data) < CHUNK else 0x8000 | self._texts % 0x8000  # the autopilot's count from 1
        for number, start in enumerate(range(0, len(data) + 1, CHUNK)):
            chunk = data[start : start + CHUNK]
            yield mav.MAVLink_statustext_message(_SEVERITIES[fault.level], chunk, identity, number)

    def _send(self, messages: Iterable[Message]) -> None:
        for frame in map(self._sender.pack, messages):
            for planner in self._planners:
                planner.write(frame)


def _reworded(fault: Fault) -> Fault:
    text = fault.text
    for theirs, ours in _OWN_TERMS.items():
        text = text.replace(theirs, ours)
    return Fault(fault.level, text)


def boot_ms(autopilot: Autopilot) -> int:
    """Return the autopilot's clock as of its latest position."""
    return round(1000 * (autopilot.pose.stamp or 0)) if autopilot.pose else 0


def _acknowledgement(message: Message, accepted: bool) -> Iterator[Message]:
    """Yield the answer that the sender of this message waits for, if it waits for one."""
    kind, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
    if kind.startswith("MISSION_"):
        yield mav.MAVLink_mission_ack_message(
            *sender, mav.MAV_MISSION_ACCEPTED if accepted else mav.MAV_MISSION_DENIED
        )
    elif kind in ("COMMAND_LONG", "COMMAND_INT", "SET_MODE"):
        number = message.get_msgId() if kind == "SET_MODE" else message.command
        result = mav.MAV_RESULT_ACCEPTED if accepted else mav.MAV_RESULT_DENIED
        yield mav.MAVLink_command_ack_message(number, result, 0, 0, *sender)
