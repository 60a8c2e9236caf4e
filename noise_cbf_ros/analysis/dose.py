"""Judge a flown track by its true dose and clearance, with none of the filter's cells."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noise_cbf_ros.analysis.clearance import closest_approach
from noise_cbf_ros.analysis.field import Field
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.steps import Steps, cut_into_steps, enclose_runs
from noise_cbf_ros.analysis.surfaces import Patches, exposed_samples, patches_in_range
from noise_cbf_ros.analysis.verdict import Exposure, Verdict
from noise_cbf_ros.core.kernels import AcousticKernel, Kernel
from noise_cbf_ros.core.model import Config, Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.track import Track

__all__ = ["Verdict", "judge", "sample_spacing"]

SAMPLES_PER_REACH = 100
# Within CLOSE spacings of the track, an owner above DOUBTFUL_SHARE is sampled again, FINER times as densely.
CLOSE, DOUBTFUL_SHARE, FINER = 10, 0.1, 4
BATCH = 2048  # patches whose samples are in memory at once


def sample_spacing(kernel: Kernel) -> float:
    """Return the most that neighbouring samples of a surface lie apart, m."""
    if isinstance(kernel, AcousticKernel):
        kernel = replace(kernel, absorption_db_per_km=0.0)
    return kernel.reach / SAMPLES_PER_REACH


def judge(config: Config, track: Track, progress: Callable[[float], object] = lambda share: None) -> Verdict:
    """Return what the track did to the site. `progress` is told each finished share of the work."""
    site, reach, spacing = config.site, config.kernel.reach, sample_spacing(config.kernel)
    outlines, furthest = outlines_of(site), spacing * SAMPLES_PER_REACH
    steps = cut_into_steps(track, site.dimensions == 2, spacing / 2, outlines, furthest + config.drone.radius)
    field = Field(steps, config.kernel)

    centre, half = enclose_runs(steps.poses.position)
    owners = np.unique(outlines.near(centre, reach + half.max(axis=1))[1])
    exposures = _survey(site, _patches_near(site, owners, spacing, steps, reach), field, progress)
    exposures = _look_between_samples(config, track, steps, exposures)
    exposures.sort(key=lambda exposure: -exposure.share)

    closest = None
    if site.buildings:
        closest = closest_approach(steps.poses, outlines, config.drone.rotor_radius, furthest)
    if not exposures:
        return Verdict((), 0.0, config.limit, None, closest, field)
    worst = exposures[0]
    return Verdict(tuple(exposures), worst.dose, worst.limit, worst.name, closest, field)


def _patches_near(site: Site, owners: Ints, spacing: float, steps: Steps, distance: float) -> Patches:
    def excess(points: Floats) -> Floats:
        # The nearest step to within 10% is found far sooner than the very nearest of a long hover.
        return np.asarray(steps.tree.query(points, eps=0.1)[0] / 1.1 - distance)

    return patches_in_range(site, outlines_of(site), owners, spacing, excess)


def _survey(
    site: Site, patches: Patches, field: Field, progress: Callable[[float], object] = lambda share: None
) -> list[Exposure]:
    exposures = []
    starts = np.unique(patches.owner, return_index=True)[1]
    for start, end in zip(starts, np.r_[starts[1:], len(patches)], strict=False):
        if exposure := _listen(site, patches[start:end], field):
            exposures.append(exposure)
        progress(float(end - start) / len(patches))
    return exposures


def _look_between_samples(
    config: Config, track: Track, steps: Steps, exposures: list[Exposure]
) -> list[Exposure]:
    """Find the limits that were broken only between samples, as can happen right beside the drone."""
    if not isinstance(config.kernel, AcousticKernel):  # the parabola has no sharp peak
        return exposures
    site, spacing = config.site, sample_spacing(config.kernel)
    doubtful = np.array([e.owner for e in exposures if e.share > DOUBTFUL_SHARE and not e.over], np.int64)
    patches = _patches_near(site, doubtful, spacing / FINER, steps, CLOSE * spacing)
    if not len(patches):
        return exposures
    steps = cut_into_steps(
        track, site.dimensions == 2, spacing / FINER / 2, outlines_of(site), config.kernel.reach
    )
    broken = {e.owner: e for e in _survey(site, patches, Field(steps, config.kernel)) if e.over}
    return [
        replace(e, dose=finer.dose, point=finer.point, first_passed=finer.first_passed)
        if (finer := broken.get(e.owner))
        else e
        for e in exposures
    ]


def _listen(site: Site, patches: Patches, field: Field) -> Exposure | None:
    """Return what one owner's patches heard, if anything."""
    owner = int(patches.owner[0])
    name, limit = site.owner(owner).name, site.owner(owner).limit
    patch_dose, patch_point = np.zeros(len(patches)), np.zeros((len(patches), 3))
    first_passed = math.inf
    for start in range(0, len(patches), BATCH):
        points, patch = exposed_samples(patches[start : start + BATCH], outlines_of(site))
        if not len(points):
            continue
        dose, patch = field.estimate(points, patch), patch + start
        np.maximum.at(patch_dose, patch, dose)
        loudest = dose == patch_dose[patch]
        patch_point[patch[loudest]] = points[loudest]
        if (dose > limit).any():
            first_passed = min(first_passed, _first_passed(field, points[dose > limit], limit))
    heard = patch_dose > 0
    if not heard.any():
        return None
    point = patch_point[patch_dose.argmax()]
    exposure = Exposure(
        owner,
        name,
        field.exact(point),
        limit,
        point,
        None,
        patches[heard],
        patch_dose[heard],
        patch_point[heard],
    )
    if not exposure.over:
        return exposure
    return replace(exposure, first_passed=min(first_passed, _first_passed(field, point[None], limit)))


def _first_passed(field: Field, points: Floats, limit: float) -> float:
    """Return when the first of the points passes the limit, s; infinity if none does."""
    steps, peaks = field.running_peak(points, stop_above=limit)
    if not len(peaks) or peaks[-1] <= limit:
        return math.inf
    before = peaks[-2] if len(peaks) > 1 else 0.0
    early = (peaks[-1] - limit) / (peaks[-1] - before)
    return float(field.steps.end_time[steps[-1]] - early * field.steps.seconds[steps[-1]])
