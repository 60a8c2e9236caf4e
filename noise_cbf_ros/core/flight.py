"""The flight that a configuration asks to have simulated or planned."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from noise_cbf_ros.core.numeric.arrays import Vector


@dataclass(frozen=True)
class Waypoint:
    """A place to fly to in a straight line."""

    at: Vector
    hold: float = 0.0  # s to stay there, with the motors running
    speed: float | None = None  # m/s along the leg that leads to it; None for the drone's highest
    lands: bool = False  # it lies on the ground of a 3-D map
    name: str = field(default="", compare=False)  # as a message calls it


@dataclass(frozen=True)
class Flight:
    """A flight to simulate. A point given without a height stands on the ground."""

    start: Vector
    goal: Vector  # with waypoints, the last of them
    duration: float
    planner: Literal["direct", "route"] = "direct"
    waypoints: tuple[Waypoint, ...] = ()  # none where the flight has only a goal
    ends_when_finished: bool = False  # no duration was given, and `duration` is only a generous bound
    mission: Path | None = None  # the file that the start and the waypoints come from
