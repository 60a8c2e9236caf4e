"""The flight as given: along each leg exactly, at its speed, speeding up and braking as the drone can."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.planning.legs import Leg, make_legs

LONGEST_STEP = 2.0  # m between poses, less on a site of small scale
STEPS_PER_EARSHOT = 25
HOLD_STEP = 1.0  # s between poses of a hold
MOST_HOLD_STEPS = 600


class Profile(NamedTuple):
    """A track, and for each of its steps the index of the waypoint that it leads to or holds at."""

    track: Track
    leg: Ints


def flown_as_given(
    config: Config, start: ArrayLike, waypoints: Sequence[Waypoint], most_steps: int = 200_000
) -> Profile:
    """Return the flight from rest at `start`. Its legs are cut into about `most_steps` at the most."""
    legs = make_legs(config, start, waypoints)
    spacing = min(LONGEST_STEP, config.earshot / STEPS_PER_EARSHOT)
    spacing = max(spacing, sum(leg.length for leg in legs) / most_steps)
    seconds, places, owners, speed = [np.zeros(0)], [legs[0].start[None]], [np.zeros(0, np.int64)], 0.0
    for index, (leg, waypoint) in enumerate(zip(legs, waypoints, strict=True)):
        steps, along, speed = _along(leg, speed, spacing)
        count = min(math.ceil(waypoint.hold / HOLD_STEP), MOST_HOLD_STEPS)
        seconds += [steps, np.full(count, waypoint.hold / max(count, 1))]
        places += [leg.start + np.outer(along, leg.direction), np.tile(leg.end, (count, 1))]
        owners.append(np.full(len(steps) + count, index))
    time, position, leg_of = (
        np.r_[0, np.cumsum(np.concatenate(seconds))],
        np.vstack(places),
        np.concatenate(owners),
    )
    if len(time) == 1:  # it goes nowhere, and a track needs two poses
        time, position, leg_of = np.array([0, config.filter.period]), position[[0, 0]], np.zeros(1, np.int64)
    return Profile(Track(time, position, np.zeros(len(time)), exact=True), leg_of)


def _along(leg: Leg, entry: float, spacing: float) -> tuple[Floats, Floats, float]:
    """Return how long each step takes and how far along it ends, and the speed at the end."""
    if leg.length < 1e-6:
        return np.zeros(0), np.zeros(0), 0.0
    along = np.linspace(0, leg.length, max(2, math.ceil(leg.length / spacing)) + 1)
    if leg.acceleration == math.inf:
        return np.diff(along) / leg.speed, along[1:], leg.speed
    # Finer towards each end, where a slow drone spends its time.
    ends = along[1] * np.array([1 / 16, 1 / 4])
    along = np.unique(np.r_[along, ends, leg.length - ends])
    squared = np.minimum(
        entry**2 + 2 * leg.acceleration * along,
        leg.exit_speed**2 + 2 * leg.acceleration * (leg.length - along),
    )
    speeds = np.minimum(np.sqrt(np.maximum(squared, 0)), leg.speed)
    return 2 * np.diff(along) / (speeds[1:] + speeds[:-1]), along[1:], float(speeds[-1])
