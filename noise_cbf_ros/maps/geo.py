"""The local east-north frame, and its tie to longitude and latitude."""

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Floats

NEAR_DEGREES = 0.1  # about 10 km


class LocalFrame:
    """Metres east and north of an origin: the azimuthal equidistant projection on WGS 84."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self.crs = pyproj.CRS(
            f"+proj=aeqd +datum=WGS84 +lat_0={float(origin.latitude)} +lon_0={float(origin.longitude)}"
        )
        self._transformer = pyproj.Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)

    def to_local(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """Return x and y, m, of points in degrees. An impossible point gives infinities."""
        return transform(self._transformer, longitude, latitude)

    def to_geographic(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return the longitude and latitude, degrees, of points in the local frame."""
        return transform(self._transformer, x, y, "INVERSE")


def transform(
    transformer: pyproj.Transformer, first: ArrayLike, second: ArrayLike, direction: str = "FORWARD"
) -> tuple[Floats, Floats]:
    """Apply a transformer to two arrays of any one shape, and return two of that shape."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    # pyproj takes an array of one element for a scalar, which numpy deprecates.
    arguments = (a.item(), b.item()) if a.size == 1 else (a, b)
    x, y = transformer.transform(arguments[0], arguments[1], direction=direction)
    return np.reshape(x, a.shape), np.reshape(y, a.shape)


def looks_like_degrees(points: Floats, origin: Origin | None) -> bool:
    """Whether points given as metres, shape (n, 2), all lie at the origin's degrees, in either order."""
    if origin is None or not len(points):
        return False
    place = np.array([origin.longitude, origin.latitude])
    return any(bool((abs(points - degrees) < NEAR_DEGREES).all()) for degrees in (place, place[::-1]))
