"""Add what the ground and the facades reflect, at the places where that can matter."""

from dataclasses import replace

import numpy as np
import shapely

from noise_cbf_ros.analysis.field import Field, Progress, part_of
from noise_cbf_ros.analysis.measures import DOSE
from noise_cbf_ros.analysis.mirrors import LONGEST, WallGrid, reflected, wall_grid
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.patches import Patches
from noise_cbf_ros.analysis.search import Heard, Survey, highest_alike, loudest_few, survey
from noise_cbf_ros.analysis.surfaces import walls_of
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

MOST_GAIN = 10 ** (
    8 / 10
)  # a narrow courtyard gives 6 dB, so a place that is 8 dB behind cannot be the worst
ALWAYS = 100  # places nearest their limits that are traced in any case
BATCH = 50  # places that are traced before the rest are weighed again
SEARCHED = 4  # patches of a place, for each measure, after one point of each has been tried
ROUNDS = 2  # of the search; more would only follow the edges of mirror sources
FEW_SOURCES, MERGED = 200, 1 / 8  # more than so many are merged within this share of their distance
TILE = 1000.0  # m; walls are indexed a tile at a time, with all that a beam from it can reach
HIGHEST = 1e6  # m, for the endless walls of a 2-D map


class ReflectingField(Field):
    """Sound with its mirror sources. The direct path still passes through buildings."""

    def __init__(self, free: Field, kernel: AcousticKernel, site: Site) -> None:
        super().__init__(free.paths, replace(kernel, floor_db=None), free.measures)
        self._site, self._floor, self._decay = site, kernel.floor, kernel.decay
        self._grids: dict[tuple[float, ...], WallGrid] = {}

    def add_reflections(self, rates: Floats, sources: Floats, points: Floats) -> Floats:
        """Return the rates, shape (sources, points), with what arrives by other paths."""
        merged, which = _merge(sources, points.mean(axis=0))
        ground = self._site.ground(*points[:, :2].T) * (self._site.dimensions == 3)
        tiles, tile = np.unique(points[:, :2] // TILE, axis=0, return_inverse=True)
        for index, corner in enumerate(tiles):
            rows = np.flatnonzero(tile.ravel() == index)
            gain = reflected(points[rows], ground[rows], merged, self._decay, self._grid(corner))
            rates[:, rows] *= 1 + gain.T[which]
        return np.maximum(rates - self._floor, 0)

    def _grid(self, tile: Floats) -> WallGrid:
        if (key := tuple(tile)) not in self._grids:
            outlines, low, high = outlines_of(self._site), tile * TILE - LONGEST, (tile + 1) * TILE + LONGEST
            near = outlines.tree.query(shapely.box(*low, *high))
            walls = walls_of(self._site, near[near < outlines.building_count])
            self._grids[key] = wall_grid(walls, np.minimum(outlines.tops, HIGHEST), low, high)
        return self._grids[key]


def _merge(sources: Floats, centre: Floats) -> tuple[Floats, np.ndarray]:
    """Return fewer sources, and which of them stands for each."""
    if len(sources) <= FEW_SOURCES:
        return sources, np.arange(len(sources))
    size = np.floor(np.log2(MERGED * np.linalg.norm(sources - centre, axis=1).clip(1)))
    cubes = np.floor((sources - centre) / 2 ** size[:, None])  # each within 2 / MERGED of zero
    _, first, which = np.unique(
        cubes @ 256.0 ** np.arange(3) + size * 256**3, return_index=True, return_inverse=True
    )
    in_order = np.sort(first)  # of time, which keeps neighbours together
    return sources[in_order], np.searchsorted(in_order, first)[which]


def with_reflections(
    site: Site, field: ReflectingField, free: Survey, unfloored: Survey, progress: Progress
) -> Survey:
    """Search again, with reflections, every place that could be the worst under some limit.

    `free` and `unfloored` are what a free field gave, with the floor and without.
    """
    limits, values = field.measures.limits, unfloored.owners.value
    best = Heard(free.owners.value.copy(), free.owners.point.copy())
    traced, patches, heard, left = np.zeros(len(limits), bool), [free.patches], [free.by_patch], 1.0
    batch = np.lexsort((-values[:, DOSE], -(values / limits).max(axis=1)))[:ALWAYS]
    while len(batch):
        waiting = int((~traced & (_chance(values, best.value, limits) >= 1)).sum())
        part = left * len(batch) / max(waiting, len(batch))
        tried, by_patch = _try_patches(field, unfloored, batch, part_of(progress, part / 2))
        best.take_louder(tried.owner, by_patch)
        promising = tried[loudest_few(by_patch.value, tried.owner, SEARCHED)]
        best.take_louder(
            np.arange(len(limits)), survey(site, field, part_of(progress, part / 2), promising, ROUNDS).owners
        )
        traced[batch], left = True, left - part
        patches.append(tried)
        heard.append(by_patch)
        chance = _chance(values, best.value, limits) * ~traced
        batch = np.argsort(-chance)[: min(BATCH, int((chance >= 1).sum()))]
    return Survey(best, Patches.join(patches), Heard(*map(np.concatenate, zip(*heard, strict=True))), traced)


def _try_patches(field: Field, free: Survey, owners: Ints, progress: Progress) -> tuple[Patches, Heard]:
    """Listen on each patch that could be its owner's loudest, where it is loudest in a free field."""
    owner, (value, point) = free.patches.owner, free.by_patch
    could = (MOST_GAIN * value > free.owners.value[owner]).any(axis=1)
    rows = np.flatnonzero(np.isin(owner, owners) & could)
    row, column = np.nonzero(value[rows])
    spots = np.unique(np.column_stack([row, point[rows[row], column]]), axis=0)
    points, which = np.unique(spots[:, 1:], axis=0, return_inverse=True)
    values = field.values(field.listeners(points), 0, progress)[which.ravel()]
    heard = Heard(np.zeros_like(value[rows]), np.zeros_like(point[rows]))
    heard.take_louder(
        spots[:, 0].astype(np.int64), Heard(values, np.repeat(spots[:, None, 1:], values.shape[1], 1))
    )
    return free.patches[rows], heard


def _chance(free: Floats, best: Floats, limits: Floats) -> Floats:
    """Return how loud each owner could be, as a multiple of the loudest so far with the same limit."""
    loudest = np.maximum(highest_alike(best, limits), highest_alike(free, limits))
    could = np.isfinite(limits) & (free > 0)
    return np.asarray(np.divide(MOST_GAIN * free, loudest, out=np.zeros(free.shape), where=could).max(axis=1))
