"""The ground under a simulated drone."""

import math

import numpy as np

from noise_cbf_ros.core.site.terrain import Terrain


class Ground:
    """Flat at z = 0, or a terrain, which is looked up only when the drone may have come down to it."""

    def __init__(self, terrain: Terrain | None = None) -> None:
        self._terrain = terrain
        self._steepest = 0.0
        self._place, self._height = 0j, 0.0
        if terrain is not None:
            rises = (float(np.abs(np.diff(terrain.heights, axis=axis)).max()) for axis in (0, 1))
            self._steepest = math.hypot(*rises) / terrain.spacing
            self._height = float(terrain.height(0.0, 0.0))

    def depth(self, place: complex, z: float) -> float:
        """Return how far a point lies under the ground, m. Above it, some negative number."""
        if self._terrain is not None and place != self._place:
            highest = self._height + self._steepest * abs(place - self._place)
            if z > highest:
                return highest - z
            self._place, self._height = place, float(self._terrain.height(place.real, place.imag))
        return self._height - z
