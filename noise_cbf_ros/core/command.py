"""What the filter tells its caller."""

from enum import Enum
from typing import NamedTuple

from noise_cbf_ros.core.numeric.arrays import Floats


class Status(str, Enum):
    """What the filter did. Each member equals its own name in lower case."""

    FREE = "free"  # the reference passed unchanged
    LIMITING = "limiting"  # the reference was changed, and the promise holds
    ESCAPING = "escaping"  # the drone flies its prepared way out, and the promise holds
    UNPROTECTED = "unprotected"  # the promise cannot be kept from here

    def __str__(self) -> str:
        return str(self.value)


class Command(NamedTuple):
    """A velocity in the map frame, m/s, as long as the reference, and how it came about."""

    velocity: Floats
    status: Status


class Reason(NamedTuple):
    """Why a command differs from its reference."""

    cause: str  # noise, obstacle, altitude, speed, acceleration or ground
    place: str | None = None  # the building or receiver
    rule: str | None = None  # its limit, for noise


class Breach(NamedTuple):
    """An assumption of the guarantee that does not hold."""

    bound: str  # the configuration's key
    text: str


class Dose(NamedTuple):
    """A bound on what the loudest point of a building or receiver has had, under one rule."""

    place: str
    rule: str
    share: float  # of the limit
    level_db: float | None  # in the rule's own terms; None unless the kernel is acoustic
