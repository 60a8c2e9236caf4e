"""The one interface between a live flight and whatever carries its messages."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.situation import Situation

# Turns the system time at which a message was received, ns, into the flight's time.
Arrival = Callable[[int], float]


class Output(NamedTuple):
    """A command, in the axes that `Settings.command_frame` names."""

    velocity: Vector = (0.0, 0.0, 0.0)
    yaw_rate: float = 0.0  # rad/s, anticlockwise


STOP = Output()


class Link(Protocol):
    """A planner and an autopilot. Neither call may wait."""

    def receive(self, situation: Situation, arrival: Arrival) -> None:
        """Hand over what has come since the last step, through the situation's `see_...` methods."""

    def send(self, output: Output) -> None:
        """Command the drone. It is not called in a step in which nothing may be sent."""
