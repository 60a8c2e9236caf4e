"""A flown track, and what the filter did along it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from noise_cbf_ros.core.numeric.arrays import Floats


@dataclass(frozen=True, eq=False)
class Track:
    """Poses in the map frame. The drone moves in a straight line from each to the next."""

    time: Floats  # s, rising, shape (n,)
    position: Floats  # m, shape (n, 3)
    yaw: Floats  # rad, shape (n,)
    date: float | None = None  # the Unix time of time 0, if it is known
    running: NDArray[np.bool_] | None = None  # whether the motors ran at each pose; None for always
    exact: bool = False  # it is planned, and has none of a log's errors

    @property
    def loud_steps(self) -> NDArray[np.bool_]:
        """Whether each step from a pose to the next makes sound: the motors ran at either end of it."""
        if self.running is None:
            return np.ones(max(len(self.time) - 1, 0), bool)
        return self.running[:-1] | self.running[1:]


@dataclass(frozen=True, eq=False)
class FlightLog:
    """A track and, where the filter flew it, one entry of each other field for every pose."""

    track: Track
    reference: Floats | None = None  # m/s, shape (n, 3)
    command: Floats | None = None  # m/s, shape (n, 3)
    status: tuple[str, ...] | None = None
    bound: Floats | None = None  # the largest tracked dose so far, shape (n,)
