"""Judge flown tracks by their true levels and clearance, with none of the filter's cells."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from noise_cbf_ros.analysis.clearance import least_clearance
from noise_cbf_ros.analysis.clock import on_one_clock
from noise_cbf_ros.analysis.field import Field, Progress, no_progress, part_of
from noise_cbf_ros.analysis.measures import DOSE, depends_on_hour, measures_of
from noise_cbf_ros.analysis.paths import Paths
from noise_cbf_ros.analysis.readings import DOSE_TOLERANCE, Exposure
from noise_cbf_ros.analysis.reflections import ReflectingField, with_reflections
from noise_cbf_ros.analysis.search import Survey, survey
from noise_cbf_ros.analysis.verdict import Unfloored, Verdict
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.site.coverage import uncharted
from noise_cbf_ros.logs.track import Track

__all__ = ["Verdict", "judge"]

FREE_PART = 0.2  # of the work, where reflections follow


def judge(
    config: Config,
    track: Track | Sequence[Track],
    progress: Progress = no_progress,
    *,
    reflections: bool = False,
    focus: int | None = None,
) -> Verdict:
    """Return what one track did to the site, or several whose sound adds up.

    `progress` is told each finished share of the work. With `focus`, the index of a track, the rules
    count only in the periods and windows that this track adds to.
    """
    if reflections and not isinstance(config.kernel, AcousticKernel):
        raise InputError("--reflections needs noise.kernel: acoustic, since only sound is mirrored here")
    tracks = on_one_clock(config, [track] if isinstance(track, Track) else track)
    measures = measures_of(config, tracks, None if focus is None else tracks[focus])
    paths = Paths(tracks, config.site.dimensions == 2)
    closest = least_clearance(config, tracks)
    gaps = (uncharted(config.site, track.position) for track in tracks)
    warnings = list({gap.bound: f"{gap.text[0].upper()}{gap.text[1:]}." for gap in gaps if gap}.values())
    if tracks[0].date is None and any(rule and depends_on_hour(rule) for rule in measures.column_of):
        warnings.append(
            "The flight has no date, so each rule is applied as if it was flown at that rule's worst hour. "
            "Set flight.start_time to when it began."
        )

    def in_free_field(config: Config, progress: Progress) -> Verdict:
        field = Field(paths, config.kernel, measures)
        found = survey(config.site, field, progress)
        exposures, whole = _exposures(config, field, found), None
        if isinstance(config.kernel, AcousticKernel) and config.kernel.floor:
            unfloored = replace(config, kernel=replace(config.kernel, floor_db=None))
            whole = Unfloored(partial(in_free_field, unfloored))
        return Verdict(config, tracks, exposures, closest, field, found, tuple(warnings), None, whole)

    if not reflections:
        return in_free_field(config, progress)
    return _reflect(in_free_field(config, part_of(progress, FREE_PART)), part_of(progress, 1 - FREE_PART))


def _reflect(free: Verdict, progress: Progress) -> Verdict:
    config = free.config
    assert isinstance(config.kernel, AcousticKernel)
    field = ReflectingField(free.dose_field, config.kernel, config.site)
    found = with_reflections(config.site, field, free.survey, free.whole.survey, progress)
    return replace(
        free,
        exposures=_exposures(config, field, found),
        dose_field=field,
        survey=found,
        free_field=free,
        without_floor=free.without_floor and Unfloored(partial(_reflect, free.whole)),
    )


def _exposures(config: Config, field: Field, found: Survey) -> tuple[Exposure, ...]:
    values, points = found.owners
    shares = (values / field.measures.limits).max(axis=1)
    passed = _first_passed(config, field, found, np.flatnonzero(shares > 1 + DOSE_TOLERANCE).tolist())
    order = np.lexsort((-values[:, DOSE], -shares))
    return tuple(
        Exposure(
            n,
            config.site.owner(n).name,
            float(shares[n]),
            config,
            field.measures,
            values[n],
            points[n],
            passed,
        )
        for n in order[values[order, DOSE] > 0].tolist()
    )


def _first_passed(
    config: Config, field: Field, found: Survey, broken: list[int]
) -> dict[tuple[int, Rule | None], float]:
    """Return when each owner first broke each rule, at the loudest point of any of its patches, s."""
    measures = field.measures
    passed: dict[tuple[int, Rule | None], float] = {}
    owner = np.r_[np.arange(len(measures.limits)), found.patches.owner]
    for rule, column in measures.column_of.items():
        limits = np.full(len(measures.limits), np.inf)
        for each in broken:
            if rule is None or rule in config.rules_of(each):
                limits[each] = rule.limit if rule else config.site.owner(each).limit
        limits[found.owners.value[:, column] <= limits * (1 + DOSE_TOLERANCE)] = np.inf
        value = np.r_[found.owners.value[:, column], found.by_patch.value[:, column]]
        over = np.flatnonzero(value > limits[owner])
        points = np.vstack([found.owners.point[:, column], found.by_patch.point[:, column]])[over]
        times = np.full(len(limits), np.inf)
        for rows, timeline in field.timelines(field.listeners(points), 1):
            measure, owners = measures.columns[column], owner[over[rows]]
            # These steps are coarser than those that found the limit broken, and may fall just short of it.
            highest = timeline.highest(measure) * (1 - 1e-9)
            np.minimum.at(times, owners, timeline.first_passed(measure, np.minimum(limits[owners], highest)))
        passed |= {(each, rule): float(times[each]) for each in np.flatnonzero(times < np.inf).tolist()}
    return passed
