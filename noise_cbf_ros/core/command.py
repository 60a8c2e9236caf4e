"""What one step of the filter returns."""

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
