"""The walls, roofs and receivers of a site, without what a neighbour covers."""

import numpy as np
import shapely

from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.patches import Patches, count_within
from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

PARTY_WALL_GAP = 0.05  # m; a wall this close to a neighbour is covered by it
NUDGE = 1e-3  # m


class Surfaces:
    """The patches of some owners. Neighbours are looked for only where `with_neighbours` says so."""

    def __init__(self, site: Site, owners: Ints, with_neighbours: np.ndarray) -> None:
        self._outlines = outlines = outlines_of(site)
        self._planar = site.dimensions == 2
        is_building = owners < outlines.building_count
        buildings, careful = owners[is_building], owners[is_building & with_neighbours]
        boxes = outlines.bounds[careful] + PARTY_WALL_GAP * np.array([-1, -1, 1, 1])
        row, other = outlines.tree.query(shapely.box(*boxes.T))
        beside = (other != careful[row]) & (other < outlines.building_count)
        self._owner, self._other = careful[row[beside]], other[beside]  # in order of owner
        self._covers = np.empty(outlines.building_count, object)
        covering = np.unique(self._other)
        self._covers[covering] = shapely.buffer(outlines.shapes[covering], PARTY_WALL_GAP, quad_segs=4)
        shapely.prepare(self._covers[covering])

        parts = [self._uncovered(walls_of(site, buildings))]
        if not self._planar:
            bounds = outlines.bounds[buildings]
            corner = np.column_stack([bounds[:, :2], outlines.tops[buildings]])
            parts.append(
                Patches(buildings, corner, (bounds[:, 2:] - bounds[:, :2])[:, :, None] * np.eye(2, 3))
            )
        for owner in owners[~is_building].tolist():
            points = site.receivers[owner - outlines.building_count].points * [1.0, 1.0, not self._planar]
            parts.append(
                Patches.lines(np.full(len(points), owner), points, np.vstack([points[1:], points[-1]]))
            )
        self.patches = Patches.join(parts)

    def on_roof(self, owner: Ints, points: Floats) -> np.ndarray:
        """Return which points lie on their owner's roof, in the open air."""
        shapes, tops = self._outlines.shapes, self._outlines.tops
        shapely.prepare(shapes[np.unique(owner)])
        inside = shapely.contains_xy(shapes[owner], points[:, 0], points[:, 1])
        row, other = self._neighbours(owner)
        higher = inside[row] & (tops[other] > tops[owner[row]])
        row, other = row[higher], other[higher]
        inside[row[shapely.contains_xy(self._covers[other], points[row, 0], points[row, 1])]] = False
        return np.asarray(inside)

    def touch_roof(self, patches: Patches) -> np.ndarray:
        """Return which roof patches have some of their owner's roof."""
        boxes = shapely.box(*patches.corner[:, :2].T, *(patches.corner + patches.sides.sum(axis=1))[:, :2].T)
        return np.asarray(shapely.intersects(self._outlines.shapes[patches.owner], boxes))

    def _neighbours(self, owner: Ints) -> tuple[Ints, Ints]:
        """Return pairs of a row of `owner` and a building that may be beside it."""
        first = np.searchsorted(self._owner, owner)
        row, rank = count_within(np.searchsorted(self._owner, owner, side="right") - first)
        return row, self._other[first[row] + rank]

    def _uncovered(self, walls: Patches) -> Patches:
        """Cut the walls where a neighbour begins or ends, and keep what rises above it."""
        wall, start, end, top = self._covered(walls)
        every = np.arange(len(walls))
        # Twice the wall's row plus the share along it orders all cuts at once.
        cuts = np.unique(np.r_[2.0 * every, 2.0 * every + 1, 2 * wall + start, 2 * wall + end])
        hidden_to = np.full(len(cuts), -np.inf)
        first = np.searchsorted(cuts, 2 * wall + start)
        cover, rank = count_within(np.searchsorted(cuts, 2 * wall + end) - first)
        np.maximum.at(hidden_to, first[cover] + rank, top[cover])

        row = (cuts[:-1] // 2).astype(np.int64)
        pieces, share = walls[row], np.diff(cuts)
        real = (cuts[1:] // 2 == row) & (share > 1e-9)
        pieces.corner[:] += (cuts[:-1] - 2 * row)[:, None] * pieces.sides[:, 0]
        pieces.sides[:, 0] *= share[:, None]
        if self._planar:
            return pieces[real & (hidden_to[:-1] < 0)]
        hidden = np.maximum(hidden_to[:-1] - pieces.corner[:, 2], 0)
        pieces.corner[:, 2] += hidden
        pieces.sides[:, 1, 2] = np.maximum(pieces.sides[:, 1, 2] - hidden, 0)
        return pieces[real & (hidden_to[:-1] <= self._outlines.tops[pieces.owner])]

    def _covered(self, walls: Patches) -> tuple[Ints, Floats, Floats, Floats]:
        """Return a wall's row, the shares along it between which a neighbour covers it, and how high."""
        wall, other = self._neighbours(walls.owner)
        corner, along = walls.corner[:, :2], walls.sides[:, 0, :2]
        lines = shapely.linestrings(np.stack([corner[wall], (corner + along)[wall]], axis=1))
        met = shapely.intersects(self._covers[other], lines)
        inside = shapely.intersection(lines[met], self._covers[other[met]])
        parts, pair = shapely.get_parts(inside, return_index=True)
        long = shapely.length(parts) > 0
        parts, wall, other = parts[long], wall[met][pair[long]], other[met][pair[long]]
        corner, along = corner[wall], along[wall]
        length = np.hypot(*along.T)
        ends = [shapely.get_coordinates(shapely.get_point(parts, index)) for index in (0, -1)]
        start, end = np.sort([((point - corner) * along).sum(axis=1) / length**2 for point in ends], axis=0)

        # A building that is mapped twice would hide every wall of its twin, and hear nothing. So a
        # neighbour covers no wall that has it behind and open air in front.
        middle, outwards = (ends[0] + ends[1]) / 2, along[:, ::-1] * [-1, 1] / length[:, None]
        neighbour = self._outlines.shapes[other]
        behind = shapely.contains_xy(neighbour, *(middle - (PARTY_WALL_GAP + NUDGE) * outwards).T)
        covers = ~behind | shapely.contains_xy(neighbour, *(middle + NUDGE * outwards).T)
        start, end = (np.round(share[covers].clip(0, 1), 9) for share in (start, end))
        return wall[covers], start, end, self._outlines.tops[other[covers]]


def walls_of(site: Site, buildings: Ints) -> Patches:
    """Return every wall whole, with the outside on the left of its first side. In 2-D it has no height."""
    outlines = outlines_of(site)
    parts, building = shapely.get_parts(shapely.normalize(outlines.shapes[buildings]), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    edge = np.flatnonzero((ring[1:] == ring[:-1]) & np.diff(xy, axis=0).any(axis=1))
    vertices = np.column_stack([xy, np.zeros(len(xy))])
    walls = Patches.lines(buildings[building[part[ring[edge]]]], vertices[edge], vertices[edge + 1])
    if site.dimensions == 3:
        walls.corner[:, 2] = outlines.bases[walls.owner]
        walls.sides[:, 1, 2] = outlines.tops[walls.owner] - walls.corner[:, 2]
    return walls
