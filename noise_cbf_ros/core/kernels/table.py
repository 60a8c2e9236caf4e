"""A kernel given as a table, for light, pollution or a measured source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.numeric.arrays import Floats

MOST_ROWS = 1000


@dataclass(frozen=True)
class TableKernel:
    """p is linear between rows of (distance, rate), and has the first row's rate nearer than that row.

    The distances rise, and the rates never do and end at 0.
    """

    table: tuple[tuple[float, float], ...]
    unit: str = ""  # of the dose, for reports

    @property
    def reach(self) -> float:
        """Distance of the first row whose rate is 0, m."""
        return next(distance for distance, rate in self.table if not rate)

    def rate(self, distance: ArrayLike) -> Floats:
        """Dose per second at each distance, m."""
        distances, rates = np.transpose(self.table)
        return np.asarray(np.interp(np.asarray(distance, float), distances, rates))
