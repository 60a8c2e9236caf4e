"""MAVLink's messages and constants, and the packing and parsing of its frames."""

import math
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mav  # all of `common`, which is what PX4 needs here

__all__ = ["COMPONENT", "CommandCall", "Message", "Parser", "Refused", "Sender", "TooEarly", "mav"]

Message = Any  # pymavlink's classes share no typed base that has their fields
COMPONENT = 194  # the filter's own: the fourth onboard computer, since planners take the first
DEGREE = 1e7  # integer latitudes and longitudes in a degree
NOT_GIVEN = 2**31 - 1  # in place of such an integer


class Refused(Exception):
    """A planner's message that is neither passed on nor obeyed. The text is the cause."""


class TooEarly(Refused):
    """The same, for a cause that the next steps may remove."""


class Parser:
    """Cuts one stream of bytes into messages, and drops what is damaged."""

    def __init__(self) -> None:
        self._codec = mav.MAVLink(None)
        self._codec.robust_parsing = True

    def feed(self, data: bytes) -> list[Message]:
        found = self._codec.parse_buffer(data) or ()
        return [message for message in found if message.get_msgId() != mav.MAVLINK_MSG_ID_BAD_DATA]


class Sender:
    """Packs messages in the name of one component."""

    def __init__(self, system: int, component: int) -> None:
        self._codec = mav.MAVLink(None, system, component)

    def pack(self, message: Message) -> bytes:
        frame = bytes(message.pack(self._codec))
        self._codec.seq = (self._codec.seq + 1) % 256
        return frame


class CommandCall(NamedTuple):
    """A COMMAND_LONG, COMMAND_INT or mission item, alike."""

    number: int
    values: tuple[float, ...]  # param1 to param4
    latitude: float  # degrees; NaN if not given
    longitude: float
    altitude: float
    frame: int | None  # a COMMAND_LONG has none

    @classmethod
    def of(cls, message: Message) -> "CommandCall":
        values = (message.param1, message.param2, message.param3, message.param4)
        if message.get_type() == "COMMAND_LONG":
            return cls(message.command, values, message.param5, message.param6, message.param7, None)
        x, y = message.x, message.y
        if message.get_type().endswith("_INT"):
            x, y = (math.nan if value == NOT_GIVEN else value / DEGREE for value in (x, y))
        return cls(message.command, values, x, y, message.z, message.frame)

    @property
    def name(self) -> str:
        known = mav.enums["MAV_CMD"].get(self.number)
        return str(known.name).removeprefix("MAV_CMD_") if known else f"command {self.number}"
