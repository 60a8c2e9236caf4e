"""Make a valid footprint of an outline that crosses or touches itself, losing none of its area."""

from collections.abc import Sequence

import numpy as np
import shapely

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.reading import limits

_EDGES_AT_ONCE = 64
_GRID = 1e-9  # m; rounding to a grid makes the noding of nearly coincident edges robust


class TooTangled(Exception):
    """An outline crosses itself more often than any building's."""


@np.errstate(all="ignore")  # older GEOS leaves floating-point flags set on degenerate input
def repair(shape: shapely.Geometry) -> shapely.Geometry:
    """Return all that the shape's rings enclose, less its courtyards. Empty if that has no area.

    `buffer(0)` would lose one lobe of a bow tie, and `make_valid` whatever is covered twice.
    """
    parts = shapely.get_parts(shape)
    _refuse_tangles([shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)])
    solids = [_solid([_enclosed(ring) for ring in shapely.get_rings(part)]) for part in parts]
    pieces = shapely.get_parts(shapely.union_all(solids))
    areas = pieces[shapely.area(pieces) > 0]
    return areas[0] if len(areas) == 1 else shapely.MultiPolygon(list(areas))


def _solid(rings: list[shapely.Geometry]) -> shapely.Geometry:
    """Combine one polygon's rings. Exporters put the shell last, or list a second shell as a hole."""
    solid, *others = sorted(rings, key=lambda ring: -ring.area)
    shell = solid
    for ring in others:
        is_courtyard = ring.area < 0.999 * shell.area and shell.intersection(ring).area > 0.9 * ring.area
        solid = solid.difference(ring) if is_courtyard else solid.union(ring)
    return solid


def _enclosed(ring: shapely.LinearRing) -> shapely.Geometry:
    """Return the faces that a ring winds round, in either sense and however often."""
    if (plain := shapely.Polygon(ring)).is_valid:
        return plain
    xy = shapely.get_coordinates(ring)
    noded = shapely.union_all([shapely.LineString(xy)], grid_size=_GRID)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    inside = [face for face in faces if _winding(xy - face.representative_point().coords[0])]
    # The usual repairs add a loop that is drawn there and back, which winds round nothing.
    return shapely.union_all([*inside, plain.buffer(0), shapely.make_valid(plain).buffer(0)])


def _winding(xy: Floats) -> int:
    """Return how often a closed line goes round (0, 0)."""
    return round(np.ptp(np.unwrap(np.arctan2(xy[:, 1], xy[:, 0]))[[0, -1]]) / (2 * np.pi))


def _refuse_tangles(rings: Sequence[Floats]) -> None:
    """Stop early: n scribbled edges make n^2 faces."""
    edges = shapely.linestrings(np.concatenate([np.stack([xy[:-1], xy[1:]], axis=1) for xy in rings]))
    tree, meetings = shapely.STRtree(edges), 0
    for first in range(0, len(edges), _EDGES_AT_ONCE):
        batch = edges[first : first + _EDGES_AT_ONCE]
        meetings += tree.query(batch, "intersects").shape[1] - 3 * len(batch)  # itself and two neighbours
        if meetings > 2 * limits.CROSSINGS:
            raise TooTangled
