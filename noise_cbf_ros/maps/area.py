"""The part of a map file that is read: all of a small one, and a disk round the origin of a large one."""

import math
from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import NDArray

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.maps.geo import LocalFrame, transform

Box = tuple[float, float, float, float]  # west, south, east, north

WHOLE_FEATURES = 50_000  # a file with no more is read whole, which takes a few seconds
DEFAULT_RADIUS = 5_000.0  # m; 20 minutes out and back at 8 m/s
FLIGHT_MARGIN = 1_000.0  # m kept beyond a flight's points, for detours and for the sound
_SLACK = 1.01  # of a box round the disk, for the arcs between its samples
_DATUM_SHIFT = 300.0  # m; what two ways of converting an old datum may differ by


@dataclass(frozen=True)
class Area:
    """What a configuration needs of a map."""

    frame: LocalFrame
    asked: float | None = None  # map.radius, m
    flown: float = 0.0  # how far from the origin the configuration's flight goes, m

    def radius(self, large: bool) -> float:
        """Return how far from the origin to read."""
        if self.asked is not None:
            return self.asked
        return self.beyond_flight(DEFAULT_RADIUS) if large else math.inf

    def beyond_flight(self, least: float) -> float:
        """Return a distance from the origin that leaves room round the flight.

        It grows in doublings, so that editing a flight seldom changes the site that stored dose belongs to.
        """
        return least * 2.0 ** math.ceil(
            math.log2(max(1, (self.flown + min(FLIGHT_MARGIN, least / 2)) / least))
        )

    def box(self, radius: float, crs: pyproj.CRS) -> Box | None:
        """Return a box in a file's own system that holds the disk, or None for everything."""
        if radius == math.inf:
            return None
        turn, reach = np.linspace(0, 2 * np.pi, 65), radius * _SLACK + _DATUM_SHIFT
        to_file = pyproj.Transformer.from_crs(self.frame.crs, crs, always_xy=True)
        x, y = transform(to_file, reach * np.cos(turn), reach * np.sin(turn))
        if not np.isfinite([x, y]).all():
            return None
        if crs.is_geographic and np.ptp(x) > 180:  # across the date line
            return -180.0, float(y.min()), 360.0, float(y.max())
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def overlapping(bounds: Floats, box: Box) -> NDArray[np.bool_]:
    """Mask the bounds, shape (n, 4), that meet the box. Those that are not numbers count as meeting it."""
    return np.asarray(~((bounds[:, :2] > box[2:]) | (bounds[:, 2:] < box[:2])).any(axis=1))


def distances(bounds: Floats) -> Floats:
    """Return how far each bounding box in the local frame lies from the origin."""
    return np.hypot(*np.clip(0, bounds[:, :2], bounds[:, 2:]).T)
