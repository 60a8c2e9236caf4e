"""What a flight did to a site."""

import math
from dataclasses import dataclass, field

import numpy as np

from noise_cbf_ros.analysis.clearance import Approach
from noise_cbf_ros.analysis.field import Field
from noise_cbf_ros.analysis.surfaces import Patches
from noise_cbf_ros.core.numeric.arrays import Floats

DOSE_TOLERANCE = 1e-3  # share of a limit that is put down to the integration
CLEARANCE_TOLERANCE = 1e-6  # m


def decibels(dose: float) -> float | None:
    """Return an acoustic dose as a sound exposure level, dB; None for silence."""
    return 10 * math.log10(dose) if dose > 0 else None


@dataclass(frozen=True, eq=False)
class Exposure:
    """What one building or receiver heard."""

    owner: int
    name: str
    dose: float  # at its loudest point
    limit: float
    point: Floats  # that point, m, shape (3,)
    first_passed: float | None  # when any of its points first passed the limit, s
    patches: Patches = field(repr=False)  # those that heard anything
    patch_dose: Floats = field(repr=False)  # at each patch's loudest point, shape (n,)
    patch_point: Floats = field(repr=False)  # shape (n, 3)

    @property
    def share(self) -> float:
        """The dose as a share of the limit."""
        return self.dose / self.limit

    @property
    def over(self) -> bool:
        """Whether the limit was broken."""
        return self.share > 1 + DOSE_TOLERANCE


@dataclass(frozen=True, eq=False)
class Verdict:
    """The true dose and the least clearance of one flight."""

    exposures: tuple[Exposure, ...] = field(repr=False)  # all that heard it, nearest its limit first
    max_dose: float  # at the point nearest its limit
    limit: float  # that point's
    worst_building: str | None
    closest: Approach | None  # None on a site with no buildings
    dose_field: Field = field(repr=False)

    @property
    def share_of_limit(self) -> float:
        """`max_dose` as a share of `limit`."""
        return self.max_dose / self.limit

    @property
    def min_clearance(self) -> float | None:
        """The least gap between a rotor and a building, m, sought as far as the drone can be heard."""
        return None if self.closest is None else self.closest.gap

    @property
    def broken(self) -> list[Exposure]:
        """The buildings and receivers whose limit was broken."""
        return [exposure for exposure in self.exposures if exposure.over]

    @property
    def touched(self) -> bool:
        """Whether a rotor touched a building."""
        return self.closest is not None and self.closest.gap < -CLEARANCE_TOLERANCE

    @property
    def ok(self) -> bool:
        """Whether every limit was kept and no building touched."""
        return not self.broken and not self.touched

    def peak_by(self, times: Floats, *, relative: bool = True) -> Floats:
        """Return the highest share of a limit, or dose, at each time, among the patches' loudest points."""
        end_time = self.dose_field.steps.end_time
        share = np.zeros(len(end_time) + 1)
        for exposure in self.exposures:
            steps, peaks = self.dose_field.running_peak(exposure.patch_point)
            share[steps + 1] = np.maximum(share[steps + 1], peaks / (exposure.limit if relative else 1))
        start = self.dose_field.steps.poses.time[0]
        return np.asarray(np.interp(times, np.r_[start, end_time], np.maximum.accumulate(share)))
