"""The flight that a configuration asks to have simulated or planned."""

from dataclasses import dataclass
from typing import Literal

from noise_cbf_ros.core.numeric.arrays import Vector


@dataclass(frozen=True)
class Flight:
    """A flight to simulate. A start or goal given without a height has z = 0."""

    start: Vector
    goal: Vector
    duration: float
    planner: Literal["direct", "route"] = "direct"
