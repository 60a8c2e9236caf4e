"""Add what the ground and the facades reflect, at the places where that can matter."""

from dataclasses import replace

import numpy as np
import shapely

from noise_cbf_ros.analysis.field import Field, Progress, no_progress, part_of
from noise_cbf_ros.analysis.measures import DOSE
from noise_cbf_ros.analysis.mirrors import LONGEST, WallGrid, reflected, wall_grid
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.patches import Patches
from noise_cbf_ros.analysis.search import Heard, Survey, highest_alike, survey
from noise_cbf_ros.analysis.surfaces import walls_of
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Floats

MOST_GAIN = 10 ** (
    8 / 10
)  # a narrow courtyard gives 6 dB, so a place that is 8 dB behind cannot be the worst
ALWAYS = 100  # places nearest their limits that are traced in any case
BATCH = 50  # places that are traced before the rest are weighed again
ROUNDS = 2  # of the search; more would only follow the edges of mirror sources
FEW_SOURCES, MERGED = 400, 1 / 16  # more than so many are merged within this share of their distance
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
            rows = np.flatnonzero(tile == index)
            gain = reflected(points[rows], ground[rows], merged.T.copy(), self._decay, self._grid(corner))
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
    return sources[first], which


def with_reflections(
    site: Site, field: ReflectingField, free: Survey, unfloored: Floats, progress: Progress = no_progress
) -> Survey:
    """Search again, with reflections, every place that could be the worst under some limit.

    `unfloored` holds each owner's values with all sound counted, in a free field.
    """
    limits = field.measures.limits
    best = Heard(free.owners.value.copy(), free.owners.point.copy())
    traced, parts = np.zeros(len(limits), bool), []
    batch = np.lexsort((-unfloored[:, DOSE], -(unfloored / limits).max(axis=1)))[:ALWAYS]
    left = 1.0
    while len(batch):
        waiting = np.count_nonzero(~traced & (_chance(unfloored, best.value, limits) >= 1))
        part = left * len(batch) / max(waiting, len(batch))
        found = survey(site, field, part_of(progress, part), np.sort(batch), ROUNDS)
        louder = found.owners.value > best.value
        best.value[louder], best.point[louder] = found.owners.value[louder], found.owners.point[louder]
        traced[batch], left = True, left - part
        parts.append((found.patches, found.by_patch))
        chance = _chance(unfloored, best.value, limits) * ~traced
        batch = np.argsort(-chance)[: min(BATCH, np.count_nonzero(chance >= 1))]
    rest = ~traced[free.patches.owner]
    parts.append((free.patches[rest], Heard(free.by_patch.value[rest], free.by_patch.point[rest])))
    by_patch = Heard(*map(np.concatenate, zip(*(heard for _, heard in parts), strict=True)))
    return Survey(best, Patches.join([patches for patches, _ in parts]), by_patch, traced)


def _chance(free: Floats, best: Floats, limits: Floats) -> Floats:
    """Return how loud each owner could be, as a multiple of the loudest so far with the same limit."""
    loudest = np.maximum(highest_alike(best, limits), highest_alike(free, limits))
    could = np.isfinite(limits) & (free > 0)
    return np.asarray(np.divide(MOST_GAIN * free, loudest, out=np.zeros(free.shape), where=could).max(axis=1))
