"""Poses as a log holds them, before they are checked and placed on the map."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.rivals import Doubt

Flags: TypeAlias = NDArray[np.bool_]
Fields: TypeAlias = Mapping[str, Floats]  # the messages of one kind: an array for each of their fields

# What a log's third coordinate counts from.
Vertical = Literal[
    "z",  # the map's zero
    "ground",  # the ground beneath the drone
    "height",  # said to be a height, but not above what; taken like "ground"
    "takeoff",  # the place of the latest take-off
    "estimator",  # where the autopilot's estimator started, which is usually on the ground
    "altitude",  # the sea or the ground
    "sea",
    "ellipsoid",
    "missing",
]


@dataclass(frozen=True, eq=False)
class RawPoses:
    """One row for each message or line, in the log's order. NaN marks what is unknown."""

    time: Floats  # s, from any zero, shape (n,)
    position: Floats  # east, north, up in m, or longitude and latitude in degrees and up; shape (n, 3)
    geographic: bool
    vertical: Vertical
    yaw: Floats | None = None  # rad, anticlockwise from east
    date: float | None = None  # the Unix time at which `time` is zero
    zoned: bool = True  # false if `date` is a wall clock's reading, in a zone that the log does not name
    armed: Flags | None = None
    landed: Flags | None = None
    origin: Origin | None = None  # the zero of the autopilot's own frame
    topic: str | None = None
    clock: str | None = None  # "header" or "bag"
    rival: "tuple[RawPoses, Doubt] | None" = None  # another way to read the log


@dataclass(frozen=True, eq=False)
class Motion:
    """The velocity commands in a log and how the drone moved, east-north-up and on one clock."""

    time: Floats  # s, shape (n,)
    position: Floats  # m, from any zero, shape (n, 3)
    velocity: Floats | None  # m/s, shape (n, 3)
    command_time: Floats  # s, shape (m,)
    command: Floats  # m/s, shape (m, 3); NaN where no velocity was commanded
    source: str  # of the commands, in the log's own words
    flying: Flags | None = None  # for each pose
    onboard: bool = False  # the autopilot noted the commands, so their way to it does not show
    aided: Flags | None = None  # for each command: a position or an acceleration came with it


@dataclass
class Remarks:
    """What a reader has to say: faults of the log, and what it took for granted."""

    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def from_ned(north: Floats, east: Floats, down: Floats) -> Floats:
    """Return rows of east, north and up."""
    return np.column_stack([east, north, -np.asarray(down, float)]).astype(float)


def from_heading(heading: Floats) -> Floats:
    """Return the yaw of a compass heading, both in radians."""
    return np.asarray((1.5 * np.pi - heading) % (2 * np.pi) - np.pi, float)


def yaw_of(x: Floats, y: Floats, z: Floats, w: Floats) -> Floats:
    """Return the yaw of quaternions, rad."""
    return np.asarray(np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z), float)


def around(at: Floats, reported_at: Floats, state: Flags) -> Flags:
    """Return for each moment whether a state, reported now and then, held at the report before or after."""
    order = np.argsort(reported_at, kind="stable")
    before = np.searchsorted(reported_at[order], at, side="right") - 1
    return np.asarray(state[order].take(before, mode="clip") | state[order].take(before + 1, mode="clip"))
