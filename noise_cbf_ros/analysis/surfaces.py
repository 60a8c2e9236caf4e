"""Sample points on the walls, roofs and receivers that a track can be heard from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from noise_cbf_ros.analysis.outlines import Outlines
from noise_cbf_ros.analysis.steps import count_within
from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

PATCH_SIDE = 8  # samples
PARTY_WALL_GAP = 0.05  # m; a wall this close to a neighbour is covered by it
NUDGE = 1e-3  # m


@dataclass(frozen=True, eq=False)
class Patches:
    """Flat lattices of samples: corner + i stride[0] + j stride[1], with (i, j) below `count`."""

    owner: Ints  # shape (n,)
    corner: Floats  # m, shape (n, 3)
    stride: Floats  # m, shape (n, 2, 3); a wall's first runs along it with the outside on its left
    count: Ints  # shape (n, 2)

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, rows: np.ndarray | slice) -> "Patches":
        return Patches(self.owner[rows], self.corner[rows], self.stride[rows], self.count[rows])

    @staticmethod
    def join(parts: "list[Patches]") -> "Patches":
        """Put at least one set of patches end to end."""
        columns = zip(*((p.owner, p.corner, p.stride, p.count) for p in parts), strict=True)
        return Patches(*map(np.concatenate, columns))

    @property
    def is_roof(self) -> np.ndarray:
        """Which patches lie on a roof."""
        return np.asarray(self.stride[:, 1, 1] != 0)

    def samples(self) -> tuple[Floats, Ints]:
        """Return all samples, shape (m, 3), and the patch of each."""
        patch, rank = count_within(self.count.prod(axis=1))
        i, j = np.divmod(rank, self.count[patch, 1])
        along, up = self.stride[patch, 0], self.stride[patch, 1]
        return self.corner[patch] + i[:, None] * along + j[:, None] * up, patch

    def split(self) -> "Patches":
        """Cut each patch into up to `PATCH_SIDE` parts each way."""
        side = PATCH_SIDE * -(-self.count // PATCH_SIDE**2)
        parts = -(-self.count // side)
        patch, rank = count_within(parts.prod(axis=1))
        first = np.column_stack(np.divmod(rank, parts[patch, 1])) * side[patch]
        corner = self.corner[patch] + np.einsum("nk,nkd->nd", first, self.stride[patch])
        count = np.minimum(side[patch], self.count[patch] - first)
        return Patches(self.owner[patch], corner, self.stride[patch], count)


def patches_in_range(
    site: Site, outlines: Outlines, owners: Ints, spacing: float, excess: Callable[[Floats], Floats]
) -> Patches:
    """Return the owners' small patches, by owner, that reach where the distance `excess` is negative."""
    buildings = owners[owners < outlines.building_count]
    whole = [_walls(site, outlines, buildings, spacing)]
    if site.dimensions == 3:
        whole.append(_roofs(outlines, buildings, spacing))
    for owner in owners[owners >= outlines.building_count].tolist():
        points = site.receivers[owner - outlines.building_count].points * [1, 1, site.dimensions == 3]
        whole.append(
            _lines(np.full(len(points), owner), points, np.vstack([points[1:], points[-1]]), spacing)
        )
    patches = Patches.join(whole)
    small = [patches[:0]]
    while len(patches):
        diagonal = np.einsum("nk,nkd->nd", patches.count - 1, patches.stride)
        patches = patches[excess(patches.corner + diagonal / 2) < np.linalg.norm(diagonal, axis=1) / 2]
        done = patches.count.max(axis=1) <= PATCH_SIDE
        small.append(patches[done])
        patches = patches[~done].split()
    patches = Patches.join(small)
    return patches[np.argsort(patches.owner, kind="stable")]


def exposed_samples(patches: Patches, outlines: Outlines) -> tuple[Floats, Ints]:
    """Return the samples of one owner's patches that lie in the open air, and the patch of each."""
    points, patch = patches.samples()
    owner = patches.owner[0]
    if owner >= outlines.building_count:
        return points, patch
    footprint, roof = outlines.shapes[owner], patches.is_roof[patch]
    shapely.prepare(footprint)
    exposed = ~roof
    exposed[roof] = shapely.contains_xy(footprint, points[roof, :2])
    for other in outlines.tree.query(footprint, "dwithin", PARTY_WALL_GAP).tolist():
        if other == owner or other >= outlines.building_count:
            continue
        neighbour = outlines.shapes[other]
        cover = neighbour.buffer(PARTY_WALL_GAP)
        shapely.prepare([cover, neighbour])
        rows = np.flatnonzero(exposed & (points[:, 2] < outlines.heights[other]))
        rows = rows[shapely.contains_xy(cover, points[rows, :2])]
        exposed[rows] = ~roof[rows] & _flush(points[rows, :2], patches.stride[patch[rows], 0, :2], neighbour)
    return points[exposed], patch[exposed]


def _flush(points: Floats, along: Floats, neighbour: shapely.Geometry) -> np.ndarray:
    """Which wall samples have the neighbour behind them and open air in front.

    A building that is mapped twice would otherwise hide every wall of its twin, and hear nothing.
    """
    along = along / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-300)
    outwards, points = along[:, ::-1] * [-1, 1], points + NUDGE * along
    behind = shapely.contains_xy(neighbour, points - (PARTY_WALL_GAP + NUDGE) * outwards)
    return np.asarray(behind & ~shapely.contains_xy(neighbour, points + NUDGE * outwards))


def _lines(owner: Ints, start: Floats, end: Floats, spacing: float) -> Patches:
    """One row of evenly spaced samples on each line. The sample at its end is left to the next line."""
    count = np.ones((len(owner), 2), np.int64)
    count[:, 0] = np.maximum(1, np.ceil(np.linalg.norm(end - start, axis=1) / spacing))
    stride = np.zeros((len(owner), 2, 3))
    stride[:, 0] = (end - start) / count[:, :1]
    return Patches(owner, start, stride, count)


def _walls(site: Site, outlines: Outlines, buildings: Ints, spacing: float) -> Patches:
    parts, building = shapely.get_parts(shapely.normalize(outlines.shapes[buildings]), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    vertices, edge = np.column_stack([xy, np.zeros(len(xy))]), np.flatnonzero(ring[1:] == ring[:-1])
    walls = _lines(buildings[building[part[ring[edge]]]], vertices[edge], vertices[edge + 1], spacing)
    if site.dimensions == 3:
        height = outlines.heights[walls.owner]
        walls.count[:, 1] = np.floor(height / spacing) + 2
        walls.stride[:, 1, 2] = height / (walls.count[:, 1] - 1)
    return walls


def _roofs(outlines: Outlines, buildings: Ints, spacing: float) -> Patches:
    bounds = shapely.bounds(outlines.shapes[buildings])
    return Patches(
        owner=buildings,
        corner=np.column_stack([bounds[:, :2], outlines.heights[buildings]]),
        stride=np.tile(spacing * np.eye(2, 3), (len(buildings), 1, 1)),
        count=np.maximum(1, np.ceil((bounds[:, 2:] - bounds[:, :2]) / spacing)).astype(np.int64),
    )
