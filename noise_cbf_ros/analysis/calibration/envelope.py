"""By how much a flight leaves the velocities that the filter's vehicle model allows.

The allowed set is convex, so it is tested along directions. It is that of `core/vehicle/motion.py`: every
drone with at most the stated lag and delay, an overshoot along the recent changes of command, and what a
headwind may take. What is left over is for the velocity error to cover.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from noise_cbf_ros.analysis.calibration.response import LEAST, USUAL_MISS, Response, respond
from noise_cbf_ros.analysis.calibration.samples import STEP, Samples
from noise_cbf_ros.analysis.compiled import compiled
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.vehicle.motion import CATCHING_UP, OVERSHOOT_TIME, SIDESLIP

CORNERING = 0.5  # of its way to a command that is out of reach, a drone may stray to the side
_ANGLES = np.arange(72) * math.pi / 36
DIRECTIONS = {1: np.array([[1.0, -1.0]]), 2: np.array([np.cos(_ANGLES), np.sin(_ANGLES)])}


class Envelope(NamedTuple):
    """A row for each sample and a column for each direction, m/s."""

    beyond: Floats  # the measured velocity, less the most that lag, delay and headwind allow
    swing: Floats  # the largest recent change of command, faded

    def excess(self, overshoot: float) -> Floats:
        """Return for each sample the velocity error that it needs beside this overshoot."""
        return np.asarray((self.beyond - overshoot * self.swing).max(axis=1).clip(0))


@compiled
def _trace(command: Floats, delay: int, kept: float, fading: int) -> Floats:
    """Return the most velocity that any quicker drone has, and the swing, along each column."""
    result = np.zeros((2, *command.shape))
    for column in range(command.shape[1]):
        along = command[:, column].copy()
        most = along[0]
        for row in range(len(along)):
            most = max(most, along[max(0, row - delay)])
            pending, swing = most, 0.0
            for age in range(min(delay, row) + 1):
                pending = max(pending, along[row - age])
            for age in range(min(fading, row + 1)):
                swing = max(swing, (1 - age / fading) * abs(along[row] - along[row - age]))
            result[0, row, column], result[1, row, column] = pending, swing
            most = kept * most + (1 - kept) * along[max(0, row - delay)]
    return result


def envelope(
    samples: Samples, response: Response, acceleration: float, delay: float, lag: float, sure_speed: float
) -> Envelope:
    """Set the measured velocity against the bounds. Above `sure_speed` the drone may fall short.

    The model says nothing of a command that changes faster than `acceleration`, since the filter sends
    none. There the drone may be anywhere from that command back to the ramp that the filter would have sent.
    """
    command, measured = samples.command[:, response.axes], samples.velocity[:, response.axes]
    directions, kept = DIRECTIONS[command.shape[1]], math.exp(-STEP / lag) if lag else 0.0
    ramp = respond(samples, response.axes, response.command, 0.0, LEAST[1], acceleration).followable
    late, fading = int(delay / STEP + 1e-9), round(OVERSHOOT_TIME / STEP)
    most, swing = _trace(response.followable @ directions, late, kept, fading)
    for each in (command, ramp):
        most = np.maximum(most, _trace(each @ directions, late, kept, 0)[0])

    # What the model allows for a headwind would hide the other errors, so it is granted only where one shows.
    behind = ((response.velocity - measured) * _unit(response.velocity)).sum(axis=1)
    shortfall = np.minimum(most.max(axis=1) - sure_speed, 2 * (behind - USUAL_MISS)).clip(0) * samples.valid
    earlier = sliding_window_view(np.r_[np.zeros(fading), shortfall], fading + 1) * np.linspace(
        0, 1, fading + 1
    )
    most += shortfall[:, None] * ((-_unit(command) @ directions).clip(0) + SIDESLIP)
    most += CATCHING_UP * earlier.max(axis=1, keepdims=True)

    gap = command - response.followable
    sideways = np.sqrt((1 - (_unit(gap) @ directions) ** 2).clip(0)) * np.linalg.norm(
        gap, axis=1, keepdims=True
    )
    most += CORNERING * (command.shape[1] - 1) * _trace(sideways, late, kept, 0)[0]
    return Envelope(measured @ directions - samples.smooth(most), samples.smooth(swing))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9))
