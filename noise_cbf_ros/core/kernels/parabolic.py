"""The paper's kernel."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.kernels.kernel import PARABOLIC, PackedKernel
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records, records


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

    def pack(self) -> Records[PackedKernel]:
        """Return the kernel with A as `gain` and sigma as `loss`."""
        return records(PackedKernel, kind=PARABOLIC, gain=self.peak, loss=self.sigma, reach=self.reach)


@inner
def mean_within(kernel: PackedKernel, near: float, far: float) -> float:
    """Return the mean of p from `near` to `far`, both within reach."""
    return kernel.gain - kernel.loss * (near * near + near * far + far * far) / 3


@inner
def steepness(kernel: PackedKernel, distance: float) -> float:
    """Return -p'(d)."""
    return 2 * kernel.loss * distance


@inner
def distance_at(kernel: PackedKernel, rate: float) -> float:
    """Return the least distance at which p is at most a positive rate."""
    return math.sqrt((kernel.gain - rate) / kernel.loss) if rate < kernel.gain else -math.inf
