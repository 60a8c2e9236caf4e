"""Poses as a log holds them, before they are checked and placed on the map."""

from dataclasses import dataclass, field
from typing import Literal

from noise_cbf_ros.core.numeric.arrays import Floats

# What a log's third coordinate is. An "altitude" may be above the ground or above the sea.
Vertical = Literal["height", "altitude", "ellipsoid", "missing"]


@dataclass(frozen=True, eq=False)
class RawPoses:
    """One row for each message or line, in the log's order. NaN marks what is unknown."""

    time: Floats  # s, from any zero, shape (n,)
    position: Floats  # x, y, z in m, or longitude and latitude in degrees and z; shape (n, 3)
    yaw: Floats  # rad, shape (n,)
    geographic: bool
    vertical: Vertical
    topic: str | None = None
    clock: str | None = None  # "header" or "bag"


@dataclass
class Remarks:
    """What a reader has to say: faults of the log, and what it took for granted."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
