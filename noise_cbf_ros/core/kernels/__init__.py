"""Noise kernels: the dose rate p that a drone causes at a given distance."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.numeric.arrays import Floats

NEAREST = 1e-3  # m; a point source is infinitely loud at its centre, so distances stop here
SPHERE_DB = 11.0  # 10 lg(4 pi), as acoustics rounds it


@dataclass(frozen=True)
class ParabolicKernel:
    """The paper's kernel, p(d) = max(0, peak - sigma d^2)."""

    peak: float
    sigma: float

    @property
    def reach(self) -> float:
        """Distance beyond which nothing is heard, m."""
        return math.sqrt(self.peak / self.sigma)

    def rate(self, distance: ArrayLike) -> Floats:
        """Dose per second at each distance, m."""
        return np.maximum(0.0, self.peak - self.sigma * np.square(np.asarray(distance, float)))


@dataclass(frozen=True)
class AcousticKernel:
    """A point source in a free field, as heard above a background level."""

    sound_power_db: float
    floor_db: float
    absorption_db_per_km: float = 0.0

    @property
    def power(self) -> float:
        """Intensity at 1 m without absorption, relative to 0 dB."""
        return 10 ** ((self.sound_power_db - SPHERE_DB) / 10)

    @property
    def floor(self) -> float:
        """Intensity of the background, relative to 0 dB."""
        return 10 ** (self.floor_db / 10)

    @property
    def decay(self) -> float:
        """Absorption as the exponent of the intensity, 1/m."""
        return self.absorption_db_per_km * math.log(10) / 1e4

    @cached_property
    def reach(self) -> float:
        """Distance at which the drone sinks into the background, m."""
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


Kernel: TypeAlias = ParabolicKernel | AcousticKernel
