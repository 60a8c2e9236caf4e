"""The ground's height, on a regular grid in the map frame."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from noise_cbf_ros.core.numeric.arrays import Floats


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights are bilinear between the grid's points, and beyond its edge are those of the edge."""

    west: float  # x of the first column, m
    south: float  # y of the first row, m
    spacing: float  # m
    heights: Floats = field(repr=False)  # z, all finite, shape (rows >= 2, columns >= 2); rows run north
    origin_elevation: float = 0.0  # of z = 0 above the raster's datum, usually sea level, m
    known: NDArray[np.bool_] | None = field(default=None, repr=False)  # False where a height is a guess

    def covers(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Return whether the ground at these places is known, rather than carried on from elsewhere."""
        rows, columns = self.heights.shape
        column = np.rint((np.asarray(x, float) - self.west) / self.spacing)
        row = np.rint((np.asarray(y, float) - self.south) / self.spacing)
        within = np.asarray((column >= 0) & (column < columns) & (row >= 0) & (row < rows))
        if self.known is None:
            return within
        return (
            within & self.known[np.where(within, row, 0).astype(int), np.where(within, column, 0).astype(int)]
        )

    def height(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the ground's z at these places."""
        rows, columns = self.heights.shape
        across = np.clip((np.asarray(x, float) - self.west) / self.spacing, 0, columns - 1)
        along = np.clip((np.asarray(y, float) - self.south) / self.spacing, 0, rows - 1)
        column, row = np.minimum(across.astype(int), columns - 2), np.minimum(along.astype(int), rows - 2)
        east, north, z = across - column, along - row, self.heights
        low = z[row, column] * (1 - east) + z[row, column + 1] * east
        high = z[row + 1, column] * (1 - east) + z[row + 1, column + 1] * east
        return np.asarray(low * (1 - north) + high * north)
