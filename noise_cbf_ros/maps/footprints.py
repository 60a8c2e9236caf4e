"""Build the footprints of many buildings at once, from rings of positions as files give them."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import shapely

from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.maps.repair import TooTangled, repair
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import shown

Outline: TypeAlias = Sequence[Sequence[Any]]  # polygons, each a list of rings; none of them empty

_BATCH = 1000  # outlines at a time, so that the work stays in the cache and grows only with the map


class BadOutline(Exception):
    """The outline with this index cannot be used. The problem continues a sentence about it."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


class Footprints(NamedTuple):
    """One valid shape for each outline, empty where it has no area, and which were repaired."""

    shapes: list[shapely.Geometry]
    repaired: list[int]


def build_footprints(
    outlines: Sequence[Outline], project: Callable[[Floats], Floats] | None = None
) -> Footprints:
    """Return the footprints, in a normal form that no winding, closure or repeated vertex changes."""
    footprints = Footprints([], [])
    for first in range(0, len(outlines), _BATCH):
        try:
            shapes, repaired = _build(outlines[first : first + _BATCH], project)
        except BadOutline as problem:
            problem.index += first
            raise
        footprints.shapes.extend(shapes)
        footprints.repaired.extend(first + index for index in repaired)
    return footprints


def _build(outlines: Sequence[Outline], project: Callable[[Floats], Floats] | None) -> Footprints:
    polygons = list(chain.from_iterable(outlines))
    rings = [ring if len(ring) > 3 else [*ring, *ring[:1] * 3] for ring in chain.from_iterable(polygons)]
    owner_of_polygon, polygon_of_ring, ring_of_vertex = map(_parents, (outlines, polygons, rings))
    owner_of_vertex = owner_of_polygon[polygon_of_ring][ring_of_vertex]
    vertices = np.bincount(owner_of_vertex)
    if vertices.max() > limits.OUTLINE_VERTICES + 1:
        problem = f"has {vertices.max()} vertices, over the limit of {limits.OUTLINE_VERTICES}; simplify it"
        raise BadOutline(int(vertices.argmax()), problem)

    xy = _coordinates(list(chain.from_iterable(rings)), owner_of_vertex)
    if project:
        xy = project(xy)
        if not (placed := np.isfinite(xy).all(axis=1)).all():
            problem = "lies where its crs has no meaning; correct the crs, or remove the feature"
            raise BadOutline(int(owner_of_vertex[placed.argmin()]), problem)
    keep = _without_repeats(xy, ring_of_vertex)
    parts = shapely.polygons(
        shapely.linearrings(xy[keep], indices=ring_of_vertex[keep]), indices=polygon_of_ring
    )

    count = np.bincount(owner_of_polygon)
    shapes = parts[np.cumsum(count) - count]
    if (several := count[owner_of_polygon] > 1).any():
        shapely.multipolygons(parts[several], indices=owner_of_polygon[several], out=shapes)
    invalid = np.flatnonzero(~shapely.is_valid(shapes)).tolist()
    for index in invalid:
        try:
            shapes[index] = repair(shapes[index])
        except (TooTangled, shapely.errors.GEOSException):
            problem = f"is too tangled to repair (the limit is {limits.CROSSINGS} crossings)"
            raise BadOutline(index, f"{problem}; list its vertices in order along the walls") from None
    return Footprints(shapely.normalize(shapes).tolist(), [i for i in invalid if not shapes[i].is_empty])


def _parents(groups: Sequence[Sequence[Any]]) -> Ints:
    """Return for each member of the groups, laid end to end, the index of its group."""
    return np.repeat(np.arange(len(groups)), np.fromiter(map(len, groups), np.int64, len(groups)))


def _coordinates(positions: list[Any], owners: Ints) -> Floats:
    """Return x and y, shape (n, 2), whatever else each position holds."""
    try:
        table = np.array(positions, float)
        if table.ndim == 2 and table.shape[1] >= 2 and np.isfinite(table[:, :2]).all():
            return table[:, :2]
    except (ValueError, TypeError, OverflowError):
        pass  # some positions have a third coordinate and others not, or one is at fault
    table = np.full((len(positions), 2), np.nan)
    for row, position in enumerate(positions):
        try:
            if isinstance(position, list | tuple):
                table[row] = float(position[0]), float(position[1])
        except (ValueError, TypeError, OverflowError, IndexError):
            break
    if not (good := np.isfinite(table).all(axis=1)).all():
        row = int(good.argmin())
        raise BadOutline(
            int(owners[row]), f"has the position {shown(positions[row])}; write two finite numbers"
        )
    return table


def _without_repeats(xy: Floats, ring: Ints) -> Any:
    """Mask the vertices that repeat the one before, except in rings that would have too few left."""
    keep = np.r_[True, (xy[1:] != xy[:-1]).any(axis=1) | (ring[1:] != ring[:-1])]
    closed = (xy[np.r_[True, ring[1:] != ring[:-1]]] == xy[np.r_[ring[1:] != ring[:-1], True]]).all(axis=1)
    return keep | (np.bincount(ring, keep) - closed < 3)[ring]
