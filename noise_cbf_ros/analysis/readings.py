"""What one building or receiver heard, against each of its limits."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from noise_cbf_ros.analysis.measures import DOSE, Measures
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.kernels import AcousticKernel, Kernel, TableKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats

DOSE_TOLERANCE = 1e-3  # share of a limit that is put down to the integration


def decibels(dose: float) -> float | None:
    """Return an acoustic dose or intensity as a level, dB; None for silence, and for no limit."""
    return 10 * math.log10(dose) if 0 < dose < math.inf else None


def dose_text(dose: float, kernel: Kernel) -> str:
    """Return a dose as people read it: in decibels, or in the kernel's own unit."""
    if math.isinf(dose):
        return "none"
    if isinstance(kernel, AcousticKernel):
        return f"{decibels(dose):.1f} dB" if dose > 0 else "nothing"
    number = f"{dose:,.0f}" if 1e4 <= dose < 1e9 else f"{dose:.4g}"
    return f"{number} {kernel.unit}".strip() if isinstance(kernel, TableKernel) else number


@dataclass(frozen=True, eq=False)
class Reading:
    """One limit, and what it restricts at a place's loudest point. In silence there may be no place."""

    rule: Rule | None  # None for the limit on the dose
    value: float  # a dose, or an intensity relative to 0 dB
    limit: float
    kernel: Kernel = field(repr=False)
    owner: int | None = None
    name: str | None = None
    point: Floats | None = None  # m, shape (3,)
    first_passed: float | None = None  # when any of the place's points first passed the limit, s

    @property
    def share(self) -> float:
        """The value as a share of the limit."""
        return self.value / self.limit

    @property
    def over(self) -> bool:
        """Whether the limit was broken."""
        return self.share > 1 + DOSE_TOLERANCE

    @property
    def level_db(self) -> float | None:
        """The value in decibels; None for silence, and for what is no sound."""
        return decibels(self.value) if isinstance(self.kernel, AcousticKernel) else None

    @property
    def limit_db(self) -> float | None:
        """The limit in decibels, as it was written; None for what is no sound."""
        level = decibels(self.limit) if isinstance(self.kernel, AcousticKernel) else None
        return None if level is None else round(level, 9)

    @property
    def margin_db(self) -> float | None:
        """How far the level stays below the limit."""
        return None if self.level_db is None or self.limit_db is None else self.limit_db - self.level_db

    @property
    def label(self) -> str:
        """The limit in words."""
        if self.rule:
            return str(self.rule)
        if self.limit_db is None:
            return f"dose {dose_text(self.limit, self.kernel)}"
        return f"exposure level {self.limit_db:g} dB"


@dataclass(frozen=True, eq=False)
class Exposure:
    """One place's highest value under each measure, where that is, and when it passed its limit."""

    owner: int
    name: str
    share: float  # the highest of any of its limits
    config: Config = field(repr=False)
    measures: Measures = field(repr=False)
    values: Floats = field(repr=False)  # shape (measures,)
    points: Floats = field(repr=False)  # m, shape (measures, 3)
    passed: dict[tuple[int, Rule | None], float] = field(repr=False)  # s, by owner and rule, for all owners

    def reading(self, rule: Rule | None) -> Reading:
        """Return the reading under one of its rules, or under its limit on the dose."""
        column, passed = self.measures.column_of[rule], self.passed.get((self.owner, rule))
        value, limit = float(self.values[column]), rule.limit if rule else self.limit
        return Reading(
            rule, value, limit, self.config.kernel, self.owner, self.name, self.points[column], passed
        )

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """One for its limit on the dose if it has one, then one for each of its rules."""
        dose = [None] if self.limit < math.inf else []
        return tuple(self.reading(rule) for rule in (*dose, *self.config.rules_of(self.owner)))

    @property
    def worst(self) -> Reading:
        """The reading nearest its limit; that of the dose if no limit counts anything."""
        return max(self.readings, key=lambda reading: reading.share) if self.share else self.reading(None)

    @property
    def dose(self) -> float:
        """The dose of all flights, where it is highest."""
        return float(self.values[DOSE])

    @property
    def limit(self) -> float:
        """The limit on that dose; infinite for none."""
        return self.config.site.owner(self.owner).limit

    @property
    def point(self) -> Floats:
        """Where it is nearest a limit, m."""
        return np.asarray(self.points[self.measures.column_of[self.worst.rule]])

    @property
    def over(self) -> bool:
        """Whether a limit was broken."""
        return self.share > 1 + DOSE_TOLERANCE

    @property
    def first_passed(self) -> float | None:
        """When any of its points first passed a limit, s."""
        return min((r.first_passed for r in self.readings if r.first_passed is not None), default=None)
