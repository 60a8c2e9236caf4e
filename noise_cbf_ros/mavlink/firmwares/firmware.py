"""What differs between the autopilots on a MAVLink link."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

# guided: obeys setpoints. pilot: hovers or obeys sticks. rescue: lands or returns.
# automatic: flies a path of its own, which a planner may not start.
ModeKind = Literal["guided", "pilot", "rescue", "takeoff", "automatic"]


class Mode(NamedTuple):
    name: str
    kind: ModeKind


class Limit(NamedTuple):
    """One of the autopilot's parameters, which caps a key of the `drone` section."""

    key: str
    scales: Mapping[str, float]  # its name in each release -> the factor to SI units, or to degrees


class Tuning(NamedTuple):
    """A parameter whose stock value the preset counts on."""

    scales: Mapping[str, float]
    holds: Callable[[float], bool]
    stock: str


@dataclass(frozen=True)
class Firmware:
    name: Literal["px4", "ardupilot"]  # as in drone.preset
    title: str
    guided_name: str
    mode: Callable[[int], Mode]  # from a heartbeat's custom_mode
    custom_mode: Callable[[int, int], int]  # from param2 and param3 of DO_SET_MODE
    setpoint_timeout: float  # s for which it obeys a velocity, with stock parameters
    keeps_places: bool  # a position target stands until the next, rather than time out
    estimator_report: str  # the message that holds its estimator's flags
    above_home: bool  # the altitude of a COMMAND_LONG counts from home, not from the sea
    takes_off_guided: bool  # NAV_TAKEOFF leaves it in the mode that obeys setpoints
    limits: tuple[Limit, ...]
    tunings: tuple[Tuning, ...]
    others: tuple[str, ...] = ()  # further parameters to read
