"""The paper's kernel."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.numeric.arrays import Floats


@dataclass(frozen=True)
class ParabolicKernel:
    """p(d) = max(0, A - sigma d^2), where A is `peak`."""

    peak: float
    sigma: float

    @property
    def reach(self) -> float:
        """Distance beyond which nothing is heard, m."""
        return math.sqrt(self.peak / self.sigma)

    def rate(self, distance: ArrayLike) -> Floats:
        """Dose per second at each distance, m."""
        return np.maximum(0.0, self.peak - self.sigma * np.square(np.asarray(distance, float)))
