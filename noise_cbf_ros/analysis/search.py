"""Find each owner's loudest point under each measure, by branch and bound.

Surfaces are first sampled at a quarter of their distance from the tracks. Each further round halves the
spacing and the tracks' steps, on the patches that could still hold something louder.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.analysis.field import ERROR, Field, Listeners, Progress, part_of
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.patches import Patches
from noise_cbf_ros.analysis.readings import DOSE_TOLERANCE
from noise_cbf_ros.analysis.surfaces import Surfaces
from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

SPACING = 0.25  # of the first samples, as a share of their distance from the tracks
ROUNDS = 6
# The share by which a value may be off: 0.065 dB, and far less for one that decides the verdict, since it
# may be on either side of its limit, or the highest under that limit.
TOLERANCE, CLOSE_TOLERANCE = 0.015, 4e-4
RIVALS = 10  # owners that are followed as the highest under one limit; more are as loud as these
MOST_KEPT = 24  # patches of an owner's walls, or its roof, for one measure; more are as loud as these
FAR = 50  # times its size; from further off, a building's covered walls count, as they are hardly louder
BATCH = 40_000  # patches whose samples are in memory at once


class Heard(NamedTuple):
    """Each measure's highest value on each of some patches or owners, and where."""

    value: Floats  # shape (n, measures)
    point: Floats  # m, shape (n, measures, 3)

    def take_louder(self, rows: Ints, other: "Heard") -> None:
        """Take each value of `other`, with its point, that is louder than that of the row it belongs to."""
        for column in range(self.value.shape[1]):
            np.maximum.at(self.value[:, column], rows, other.value[:, column])
            loudest = other.value[:, column] == self.value[rows, column]
            self.point[rows[loudest], column] = other.point[loudest, column]


@dataclass(frozen=True, eq=False)
class Survey:
    """What every owner heard, and what the first round found on the patches."""

    owners: Heard
    patches: Patches
    by_patch: Heard
    reflected: np.ndarray | None = None  # at which owners reflections were traced, if at any


def survey(
    site: Site, field: Field, progress: Progress, patches: Patches | None = None, rounds: int = ROUNDS
) -> Survey:
    """Search all surfaces, or only some patches. `progress` is told each finished share of the work."""
    surfaces = _surfaces(site, field, None if patches is None else np.unique(patches.owner))
    shape = field.measures.limits.shape
    best = Heard(np.zeros(shape), np.zeros((*shape, 3)))
    patches = surfaces.patches if patches is None else patches
    for detail in range(rounds):
        patches, gap = _divide(patches, field, detail)
        share = 1 / 2 ** min(detail + 1, rounds - 1)
        heard, upper, beyond = _listen(patches, gap, surfaces, field, detail, progress, share)
        best.value[patches.owner] = 0.0
        best.take_louder(patches.owner, heard)
        if not detail:
            first = patches, heard
        close = _decisive(patches.owner, beyond, best.value, field.measures.limits, detail)
        # A roof may pass between samples. Seeking that out is dear, and gains no more than the tolerance.
        patches = _promising(patches, np.where(close, beyond, upper), close, best, surfaces)
    return Survey(best, *first)


def highest_alike(values: Floats, limits: Floats) -> Floats:
    """Return, for each owner and measure, the highest value among the owners with the same limit."""
    highest = np.zeros(values.shape)
    for column in range(limits.shape[1]):
        kind = np.unique(limits[:, column], return_inverse=True)[1]
        np.maximum.at(highest[:, column], kind, values[:, column])
        highest[:, column] = highest[kind, column]
    return highest


def loudest_few(values: Floats, group: Ints, count: int) -> np.ndarray:
    """Return which rows are among the highest of their group in some column, and above zero there."""
    kept = np.zeros(len(values), bool)
    for column in values.T:
        rows = np.flatnonzero(column)
        rows = rows[np.lexsort((-column[rows], group[rows]))]
        kept[rows[np.arange(len(rows)) - np.searchsorted(group[rows], group[rows]) < count]] = True
    return kept


def _surfaces(site: Site, field: Field, only: Ints | None) -> Surfaces:
    outlines = outlines_of(site)
    owners = np.arange(len(outlines.shapes)) if only is None else only
    heights = np.zeros((len(outlines.shapes), 2))
    if site.dimensions == 3:
        heights[: outlines.building_count] = np.column_stack([outlines.bases, outlines.tops])
        for owner, receiver in enumerate(site.receivers, outlines.building_count):
            heights[owner] = receiver.points[:, 2].min(), receiver.points[:, 2].max()
    low = np.column_stack([outlines.bounds[owners, :2], heights[owners, 0]])
    high = np.column_stack([outlines.bounds[owners, 2:], heights[owners, 1]])
    size = np.linalg.norm(high - low, axis=1)
    gap = field.paths.gaps((low + high) / 2) - size / 2
    near = gap < field.kernel.reach
    return Surfaces(site, owners[near], (gap < FAR * size)[near])


def _spacing(gap: Floats, field: Field, detail: int) -> Floats:
    return np.asarray(SPACING / 2**detail * gap.clip(*field.scales)[:, None])


def _divide(patches: Patches, field: Field, detail: int) -> tuple[Patches, Floats]:
    """Halve the patches in earshot until three samples a side will do. Return them with their gaps."""
    done, gaps = [patches[:0]], [np.zeros(0)]
    while len(patches):
        lengths = patches.lengths
        gap = np.maximum(field.paths.gaps(patches.centre) - np.hypot(*lengths.T) / 2, 0)
        # A long, thin patch is cut only across, lest it become thousands of slivers.
        long = (lengths > 2 * _spacing(gap, field, detail)) & (2 * lengths > lengths.max(axis=1)[:, None])
        heard, small = gap < field.kernel.reach, ~long.any(axis=1)
        done.append(patches[heard & small])
        gaps.append(gap[heard & small])
        patches = patches[heard & ~small].split(1 + long[heard & ~small])
    patches = Patches.join(done)
    order = np.argsort(patches.owner, kind="stable")
    return patches[order], np.concatenate(gaps)[order]


def _listen(
    patches: Patches,
    gap: Floats,
    surfaces: Surfaces,
    field: Field,
    detail: int,
    progress: Progress,
    share: float,
) -> tuple[Heard, Floats, Floats]:
    """Return what each patch heard, and the most that it may hide: near its samples on the owner, and any."""
    shape = (len(patches), len(field.measures))
    heard, upper, beyond = Heard(np.zeros(shape), np.zeros((*shape, 3))), np.zeros(shape), np.zeros(shape)
    if not len(patches):
        progress(share)
    for start in range(0, len(patches), BATCH):
        rows = slice(start, start + BATCH)
        batch, gaps = patches[rows], gap[rows]
        steps = np.ceil(batch.lengths / _spacing(gaps, field, detail)).astype(np.int64)
        points, patch = batch.samples(steps)
        apart = np.square(batch.lengths / np.maximum(2 * steps, 1)).sum(axis=1)[patch]
        part = share * len(batch) / len(patches)
        listeners = Listeners(points, gaps[patch], apart)
        values, at_most = _bounded(field, listeners, detail, part_of(progress, part))

        roof, exposed = batch.is_roof[patch], np.ones((len(points), 1), bool)
        exposed[roof, 0] = surfaces.on_roof(batch.owner[patch[roof]], points[roof])
        firsts, values = np.flatnonzero(np.diff(patch, prepend=-1)), values * exposed
        heard.value[rows], beyond[rows] = (np.maximum.reduceat(each, firsts) for each in (values, at_most))
        upper[rows] = np.maximum.reduceat(at_most * exposed, firsts)
        sample, column = np.nonzero((values == heard.value[rows][patch]) & exposed)
        heard.point[start + patch[sample], column] = points[sample]
    return heard, upper, beyond


def _bounded(field: Field, listeners: Listeners, detail: int, progress: Progress) -> tuple[Floats, Floats]:
    """Return the values, and the most that a peak within the squared distance `closer` of each can be.

    At a peak the slopes from all sources cancel, so it is no louder than if each were that much closer.
    """
    points, gap, closer = listeners
    assert closer is not None
    error = 1 + ERROR / 4**detail
    if math.isinf(field.kernel.reach):  # the inverse square gives that without a second sum
        # Patches share their edges, so many a point comes twice.
        _, once, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        values = field.values(Listeners(points[once], gap[once]), detail, progress)[which.ravel()]
        return values, values * (error + closer / np.maximum(gap**2 - closer, 1e-12))[:, None]
    twice = Listeners(np.tile(points, (2, 1)), np.tile(gap, 2), np.r_[0 * closer, closer + 1e-30])
    values, at_most = np.split(field.values(twice, detail, progress), 2)
    return values, np.maximum(at_most, error * values)


def _decisive(owner: Ints, upper: Floats, best: Floats, limits: Floats, detail: int) -> np.ndarray:
    """Return where a patch, with these owners and upper bounds, could still change the verdict's figures."""
    lower = best / (1 + ERROR / 4**detail)
    rival = (upper >= highest_alike(lower, limits)[owner]) & (upper > 0)
    # The first round is too coarse to rank owners that are nearly alike.
    for column in range(limits.shape[1] if detail else 0):
        kind = np.unique(limits[:, column], return_inverse=True)[1]
        rival[:, column] &= loudest_few(best[:, column, None], kind, RIVALS)[owner]
    return np.asarray(rival | ((upper >= limits[owner]) & (lower <= limits * (1 + DOSE_TOLERANCE))[owner]))


def _promising(
    patches: Patches, upper: Floats, close: np.ndarray, best: Heard, surfaces: Surfaces
) -> Patches:
    """Return the patches that need another round, and their owners' loudest points so far."""
    hides = upper > best.value[patches.owner] * (1 + np.where(close, CLOSE_TOLERANCE, TOLERANCE))
    roofs = np.flatnonzero(patches.is_roof & hides.any(axis=1))
    hides[roofs[~surfaces.touch_roof(patches[roofs])]] = False

    kept = loudest_few(upper * hides, 2 * patches.owner + patches.is_roof, MOST_KEPT)
    owners = np.unique(patches.owner[kept])
    row, measure = np.nonzero(best.value[owners] > 0)
    spots = np.unique(np.column_stack([owners[row], best.point[owners[row], measure]]), axis=0)
    return Patches.join(
        [patches[kept], Patches.lines(spots[:, 0].astype(np.int64), spots[:, 1:], spots[:, 1:])]
    )
