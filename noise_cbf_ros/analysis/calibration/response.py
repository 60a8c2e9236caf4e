"""Fit a drone's typical response: a delay, then a lag whose acceleration is limited.

That is how both autopilots act: a gain on the velocity error, and then a limit. With the limit before the
lag instead, abrupt commands would give too short a lag for the ramps that the filter sends.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.optimize import least_squares

from noise_cbf_ros.analysis.calibration.samples import STEP, Samples
from noise_cbf_ros.analysis.compiled import compiled
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.poses import Flags

ACROSS, UPRIGHT = slice(0, 2), slice(2, 3)
LEAST, MOST = (-2.0, 0.01, 0.02), (5.0, 5.0, 100.0)  # the fit's range: delay, lag, acceleration
UNLIMITED = 1e6  # m/s^2
USUAL_MISS = 0.2  # m/s; larger ones count less and less, as those of a drone that is out of tilt
CLEARLY = 1.15  # times its limit must a drone be asked for, for that limit to be believed
SETTLING = 2.0  # lags after which earlier commands are as good as forgotten
HELD = 1.0  # s for which a speed must be kept to count as reached


class Response(NamedTuple):
    """How the drone follows commands across or upright. The arrays have a column for each such axis."""

    axes: slice
    delay: float  # s
    lag: float  # s
    acceleration: float  # m/s^2
    command: Floats  # clamped to the speeds that the drone reached, if that fits better
    followable: Floats  # the command, as far as that acceleration lets it lead the velocity
    velocity: Floats  # of the fit, smoothed as the measured one is
    compared: Flags  # where it can be set against the measured one
    limited: Flags  # where the drone is asked for more than it can do


def fit(samples: Samples, axes: slice) -> Response:
    """Return the response that fits best."""
    command, measured = samples.command[:, axes], samples.velocity[:, axes]
    shown = float(np.clip(highest_acceleration(measured, samples.valid), 0.05, 30))
    rows = np.flatnonzero(samples.valid)[::3]  # the smoothing makes neighbours alike

    def best(command: Floats, *starts: tuple[float, ...]) -> tuple[float, list[float], Floats]:
        def misses(guess: Floats) -> Floats:
            return (respond(samples, axes, command, *guess).velocity - measured)[rows].ravel()

        limits = LEAST[: len(starts[0])], MOST[: len(starts[0])]
        options = {"bounds": limits, "loss": "cauchy", "f_scale": USUAL_MISS, "xtol": 1e-3}
        fits = [least_squares(misses, start, x_scale=start, **options) for start in starts]
        found = min(fits, key=lambda found: found.cost)
        return found.cost, found.x.tolist(), command

    starts = (0.1, 0.3, 0.8 * shown), (0.1, 0.3, 2 * shown), (0.6, 1.0, shown)
    # An autopilot may clamp its commands, or the drone may only have had no time to reach them.
    tries = [best(each, *starts) for each in (command, _clamped(command, held(measured, samples.valid)))]
    _, guess, command = min(tries, key=lambda found: found[0])
    if CLEARLY * guess[2] > highest_acceleration(command, samples.valid):
        _, guess, _ = best(command, (0.1, 0.3), (0.6, 1.0))
    return respond(samples, axes, command, *guess)


def respond(
    samples: Samples, axes: slice, command: Floats, delay: float, lag: float, acceleration: float = UNLIMITED
) -> Response:
    """Return what a drone with this response makes of the commands."""
    command, start = np.ascontiguousarray(command), np.ascontiguousarray(samples.velocity[:, axes])
    followable, velocity = _follow(command, start, samples.valid, float(lag), float(acceleration))
    rows = np.arange(len(command))
    late = np.column_stack([np.interp(rows - delay / STEP, rows, column) for column in velocity.T])
    since = rows - np.maximum.accumulate(np.where(samples.valid, 0, rows))
    compared = (since - samples.window) * STEP > max(delay, 0) + SETTLING * lag
    limited = samples.valid & (np.linalg.norm(samples.command[:, axes] - followable, axis=1) > USUAL_MISS)
    return Response(
        axes, delay, lag, acceleration, command, followable, samples.smooth(late), compared, limited
    )


@compiled
def _follow(command: Floats, start: Floats, valid: Flags, lag: float, acceleration: float) -> Floats:
    """Return the followable command and the velocity, undelayed. Where not `valid`, both are `start`."""
    result, share = np.empty((2, len(command), command.shape[1])), 1 - math.exp(-STEP / lag)
    for row in range(len(command)):
        gap = 0.0
        for axis in range(command.shape[1]):
            velocity = start[row, axis]
            if row and valid[row]:
                velocity = share * result[0, row - 1, axis] + (1 - share) * result[1, row - 1, axis]
            result[1, row, axis] = velocity
            gap += (command[row, axis] - velocity) ** 2
        kept = min(1.0, acceleration * STEP / (share * math.sqrt(gap) + 1e-12)) if valid[row] else 0.0
        for axis in range(command.shape[1]):
            result[0, row, axis] = kept * command[row, axis] + (1 - kept) * result[1, row, axis]
    return result


def _clamped(command: Floats, flown: Floats) -> Floats:
    if command.shape[1] == 1:
        return np.asarray(command.clip(flown.min(), flown.max()))
    speed = np.linalg.norm(command, axis=1, keepdims=True)
    return np.asarray(command * np.minimum(1, np.linalg.norm(flown, axis=1).max() / (speed + 1e-9)))


def held(velocity: Floats, valid: Flags) -> Floats:
    """Return the valid velocities, each cut to the lowest speed in the HELD seconds round it."""
    speed = np.linalg.norm(velocity, axis=1)
    kept = minimum_filter1d(speed * valid, round(HELD / STEP) | 1)
    return np.asarray(velocity * (kept / (speed + 1e-9))[:, None])[valid]


def highest_acceleration(velocity: Floats, valid: Flags, seconds: float = 0.5) -> float:
    """Return the largest change of a velocity over so many valid seconds, as m/s^2."""
    span, faults = round(seconds / STEP), np.cumsum(~valid)
    whole = valid[:-span] & (faults[span:] == faults[:-span])
    return float(np.linalg.norm(velocity[span:] - velocity[:-span], axis=1)[whole].max(initial=0) / seconds)
