"""Sound from a point source in a free field."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.kernels.kernel import ACOUSTIC, PackedKernel
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records, records

NEAREST = 1e-3  # m; a point source is infinitely loud at its centre, so distances stop here
SPHERE_DB = 11.0  # 10 lg(4 pi), as acoustics rounds it


@dataclass(frozen=True)
class AcousticKernel:
    """p(d) = max(0, power exp(-decay d) / d^2 - floor), as an intensity relative to 0 dB."""

    sound_power_db: float
    floor_db: float | None = None  # without one, all sound counts
    absorption_db_per_km: float = 0.0
    margin_db: float = 0.0  # added to the source, for reflections and tones

    @property
    def power(self) -> float:
        """Intensity at 1 m without absorption, relative to 0 dB."""
        return 10 ** ((self.sound_power_db + self.margin_db - SPHERE_DB) / 10)

    @property
    def floor(self) -> float:
        """Intensity of the background, relative to 0 dB."""
        return 0.0 if self.floor_db is None else 10 ** (self.floor_db / 10)

    @property
    def decay(self) -> float:
        """Absorption as the exponent of the intensity, 1/m."""
        return self.absorption_db_per_km * math.log(10) / 1e4

    @cached_property
    def reach(self) -> float:
        """Distance at which the drone sinks into the background, m."""
        if not self.floor:
            return math.inf
        clear_air = math.sqrt(self.power / self.floor)
        if not self.decay:
            return clear_air
        from scipy.special import lambertw

        return float(2 / self.decay * lambertw(self.decay * clear_air / 2).real)

    def rate(self, distance: ArrayLike) -> Floats:
        """Dose per second at each distance, m."""
        distance = np.maximum(np.asarray(distance, float), NEAREST)
        level = self.power / np.square(distance)
        if self.decay:
            level = level * np.exp(-self.decay * distance)
        return np.maximum(0.0, level - self.floor)

    def pack(self) -> Records[PackedKernel]:
        """Return the kernel with the power as `gain` and the floor as `loss`."""
        return records(
            PackedKernel, kind=ACOUSTIC, gain=self.power, loss=self.floor, decay=self.decay, reach=self.reach
        )


@inner
def mean_within(kernel: PackedKernel, near: float, far: float) -> float:
    """Bound the mean of p from `near` to `far`. Exact but for absorption, which is taken at the near end."""
    gain = kernel.gain * math.exp(-kernel.decay * near) if kernel.decay else kernel.gain
    return gain / (near * far) - kernel.loss


@inner
def steepness(kernel: PackedKernel, distance: float) -> float:
    """Return -p'(d)."""
    return (mean_within(kernel, distance, distance) + kernel.loss) * (2 / distance + kernel.decay)


@inner
def distance_at(kernel: PackedKernel, rate: float) -> float:
    """Return the least distance at which p is at most a positive rate."""
    clear_air = math.sqrt(kernel.gain / (rate + kernel.loss))
    if not kernel.decay:
        return clear_air
    distance = min(clear_air, kernel.reach)
    for _ in range(6):  # Newton on ln d, where the equation is convex: it closes in from the safe side
        half = kernel.decay * distance / 2
        distance *= math.exp(-(math.log(distance / clear_air) + half) / (1 + half))
    return distance
