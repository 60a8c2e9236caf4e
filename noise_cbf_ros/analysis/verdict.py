"""What some flights did to a site."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np

from noise_cbf_ros.analysis.clearance import Approach
from noise_cbf_ros.analysis.field import Field, Progress, no_progress
from noise_cbf_ros.analysis.measures import DOSE, PEAK
from noise_cbf_ros.analysis.patches import Patches
from noise_cbf_ros.analysis.readings import DOSE_TOLERANCE, Exposure, Reading, decibels
from noise_cbf_ros.analysis.search import Survey
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.track import Track

__all__ = ["Exposure", "Reading", "Verdict", "decibels"]

CLEARANCE_TOLERANCE = 1e-6  # m
FOLLOWED = 400  # places, and patches, nearest their limits, whose loudest points are followed through time


class Unfloored:
    """The verdict with all sound counted. It takes long, so it is worked out when it is first asked for."""

    def __init__(self, work: "Callable[[Progress], Verdict]") -> None:
        self._work = work
        self._verdict: Verdict | None = None

    def __call__(self, progress: Progress = no_progress) -> "Verdict":
        self._verdict = self._verdict or self._work(progress)
        return self._verdict


@dataclass(frozen=True, eq=False)
class Verdict:
    """The true levels and the least clearance. Times are seconds on the clock of `tracks`."""

    config: Config = field(repr=False)
    tracks: tuple[Track, ...] = field(repr=False)
    exposures: tuple[Exposure, ...] = field(repr=False)  # all that heard anything, nearest a limit first
    closest: Approach | None  # None where there is nothing to touch
    dose_field: Field = field(repr=False)
    survey: Survey = field(repr=False)
    warnings: tuple[str, ...] = ()
    free_field: "Verdict | None" = field(default=None, repr=False)  # where this one has reflections
    without_floor: Unfloored | None = field(default=None, repr=False)

    @property
    def whole(self) -> "Verdict":
        """The verdict if all sound counted. It is this one, unless the configuration has a floor."""
        return self.without_floor() if self.without_floor else self

    @property
    def worst(self) -> Reading | None:
        """The reading nearest its limit, of any place."""
        return self.exposures[0].worst if self.exposures else None

    @property
    def worst_building(self) -> str | None:
        """The name of that place."""
        return self.exposures[0].name if self.exposures else None

    @property
    def share_of_limit(self) -> float:
        """The highest share of any limit."""
        return self.exposures[0].share if self.exposures else 0.0

    @property
    def max_dose(self) -> float:
        """The dose of the place nearest a limit."""
        return self.exposures[0].dose if self.exposures else 0.0

    @property
    def limit(self) -> float:
        """The limit on that dose; infinite for none."""
        return self.exposures[0].limit if self.exposures else self.config.limit

    @property
    def min_clearance(self) -> float | None:
        """The least gap between a rotor and a building, m, within earshot. Negative on any contact."""
        return None if self.closest is None else self.closest.gap

    @property
    def broken(self) -> list[Exposure]:
        """The buildings and receivers at which a limit was broken."""
        return [exposure for exposure in self.exposures if exposure.over]

    @property
    def touched(self) -> bool:
        """Whether a rotor touched a building, or the drone flew into the ground."""
        return self.closest is not None and self.closest.gap < -CLEARANCE_TOLERANCE

    @property
    def ok(self) -> bool:
        """Whether every limit was kept and nothing touched."""
        return self.share_of_limit <= 1 + DOSE_TOLERANCE and not self.touched

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last moment of any track, s."""
        return float(min(t.time[0] for t in self.tracks)), float(max(t.time[-1] for t in self.tracks))

    def moment(self, time: float) -> datetime | None:
        """Return the local date and time of a moment, if the tracks have a date."""
        date = self.tracks[0].date
        return None if date is None else datetime.fromtimestamp(date + time, self.config.time_zone)

    @property
    def start(self) -> datetime | None:
        """When the first flight began."""
        return self.moment(self.span[0])

    @property
    def end(self) -> datetime | None:
        """When the last flight ended."""
        return self.moment(self.span[1])

    @property
    def levels(self) -> tuple[Reading, ...]:
        """The worst place's reading for the general limit on the dose, if any, then for each general rule."""
        dose = [(None, self.config.limit)] if self.config.limit < math.inf else []
        general = [*dose, *((rule, rule.limit) for rule in self.config.rules)]
        return tuple(self._worst_under[key] for key in general)

    @property
    def own_levels(self) -> tuple[Reading, ...]:
        """The same for each limit that only some places have."""
        general = self.levels
        return tuple(reading for reading in self._worst_under.values() if reading not in general)

    @cached_property
    def _worst_under(self) -> dict[tuple[Rule | None, float], Reading]:
        config, values = self.config, self.survey.owners.value
        holders: dict[tuple[int, float], list[int]] = {}
        for owner in range(len(values)):
            holders.setdefault((id(config.rules_of(owner)), config.site.owner(owner).limit), []).append(owner)
        under: dict[tuple[Rule | None, float], list[int]] = {(None, config.limit): []}
        under |= {(rule, rule.limit): [] for rule in config.rules}
        for (_, limit), owners in holders.items():
            for key in [(None, limit), *((rule, rule.limit) for rule in config.rules_of(owners[0]))]:
                under.setdefault(key, []).extend(owners)
        heard, worst = {exposure.owner: exposure for exposure in self.exposures}, {}
        for (rule, limit), owners in under.items():
            theirs = values[owners, self.dose_field.measures.column_of[rule]]
            silence = Reading(rule, 0.0, limit, config.kernel)
            if limit < math.inf:
                worst[rule, limit] = heard[owners[theirs.argmax()]].reading(rule) if theirs.any() else silence
        return worst

    @property
    def margin_for_reflections(self) -> float | None:
        """What to add to the source, dB, for the free field to be as loud under each limit at its worst."""
        free_field = self.whole.free_field
        if free_field is None:
            return None
        pairs = zip(self.whole._worst_under.values(), free_field._worst_under.values(), strict=True)
        return max(
            (10 * math.log10(loud.value / free.value) for loud, free in pairs if free.value), default=0.0
        )

    @property
    def margin_needed(self) -> float | None:
        """The `noise.margin_db` that covers the reflections, rounded up to a tenth."""
        kernel, margin = self.config.kernel, self.margin_for_reflections
        if margin is None or not isinstance(kernel, AcousticKernel):
            return None
        return math.ceil(10 * (kernel.margin_db + margin) - 1e-6) / 10

    @property
    def patches(self) -> Patches:
        """Pieces of the surfaces in earshot, for drawing."""
        return self.survey.patches

    @cached_property
    def patch_share(self) -> Floats:
        """The highest share of a limit on each of them."""
        limits = self.dose_field.measures.limits[self.patches.owner]
        return np.asarray((self.survey.by_patch.value / limits).max(axis=1, initial=0))

    def peak_by(self, times: Floats, *, relative: bool = True) -> Floats:
        """Return the highest share of a limit, or the highest dose, reached by each of these rising times."""
        limits = self.dose_field.measures.limits
        scale = 1 / limits if relative else np.broadcast_to(np.arange(limits.shape[1]) == DOSE, limits.shape)
        return np.maximum.accumulate(self._history(times, scale).max(axis=1))

    def history(self, times: Floats) -> dict[str, Floats]:
        """Return by label the highest level under each general limit at each time, dB; NaN in silence."""
        measures, levels = self.dose_field.measures, self.levels
        scale = np.zeros(measures.limits.shape)
        for reading in levels:
            column = measures.column_of[reading.rule]
            scale[measures.limits[:, column] == reading.limit, column] = 1
        history = _in_decibels(self._history(times, scale))
        return {reading.label: history[:, measures.column_of[reading.rule]] for reading in levels}

    def loudness(self, times: Floats, exposure: Exposure | None = None) -> Floats:
        """Return the highest sound level since the time before, dB, at a place: by default the worst."""
        if not (exposure := exposure or next(iter(self.exposures), None)):
            return np.full(len(times), np.nan)
        scale = np.eye(1, len(self.dose_field.measures), PEAK)
        return _in_decibels(self.dose_field.history(exposure.points[PEAK, None], times, scale)[:, PEAK])

    def _history(self, times: Floats, scale: Floats) -> Floats:
        """Follow the loudest points of the places and patches that are highest by `scale`, a row an owner."""
        spots = []
        for heard, owner in (
            (self.survey.owners, np.arange(len(scale))),
            (self.survey.by_patch, self.patches.owner),
        ):
            score = heard.value * scale[owner]
            rows = np.argsort(-score, axis=0)[: FOLLOWED // max(1, score.any(axis=0).sum())]
            rank, column = np.nonzero(np.take_along_axis(score, rows, axis=0))
            spots.append(
                np.column_stack([owner[rows[rank, column]], heard.point[rows[rank, column], column]])
            )
        unique = np.unique(np.vstack(spots), axis=0)
        return self.dose_field.history(unique[:, 1:], times, scale[unique[:, 0].astype(int)])


def _in_decibels(values: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.where(values > 1e-6, values, np.nan)))  # below -60 dB is rounding
