"""A flown track, and what the filter did along it."""

from dataclasses import dataclass

from noise_cbf_ros.core.numeric.arrays import Floats


@dataclass(frozen=True, eq=False)
class Track:
    """Poses in the map frame. The drone moves in a straight line from each to the next."""

    time: Floats  # s, rising, shape (n,)
    position: Floats  # m, shape (n, 3)
    yaw: Floats  # rad, shape (n,)


@dataclass(frozen=True, eq=False)
class FlightLog:
    """A track and, where the filter flew it, one entry of each other field for every pose."""

    track: Track
    reference: Floats | None = None  # m/s, shape (n, 3)
    command: Floats | None = None  # m/s, shape (n, 3)
    status: tuple[str, ...] | None = None
    bound: Floats | None = None  # the largest tracked dose so far, shape (n,)
