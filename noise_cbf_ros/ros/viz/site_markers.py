"""Markers for the map and the dose on it, of a bounded size however large the map is."""

import numpy as np
from visualization_msgs.msg import Marker

from noise_cbf_ros.core.budget.ledger import HeardCells
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.site.panels import WALL, cut_panels
from noise_cbf_ros.ros.viz.marker_shapes import UNHEARD, figure, share_colours

MOST_EDGES = 8000
MOST_CELLS = 6000
RECEIVER = (0.3, 0.7, 0.9, 1.0)


class SiteMarkers:
    """Draws the part of a site around the drone. `width` is that of a line, m."""

    def __init__(self, config: Config, width: float) -> None:
        site = config.site
        self._solid = site.dimensions == 3
        self._width = width
        self._edges = _wall_tops(config)
        lines = [receiver.points * (1, 1, self._solid) for receiver in site.receivers]
        self._receiver_points = np.concatenate([np.empty((0, 3)), *lines])
        pairs = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
        self._receiver_edges = np.concatenate([np.empty((0, 2, 3)), *pairs])

    def outlines(self, position: Floats) -> list[Marker]:
        """Return the nearest buildings, as wire frames in 3-D, and the nearest receivers."""
        edges = self._edges[_nearest(self._edges, position, MOST_EDGES)]
        if self._solid:
            ground = edges * (1, 1, 0)
            edges = np.concatenate([edges, ground, np.stack([edges[:, 0], ground[:, 0]], axis=1)])
        lines, points = self._receiver_edges, self._receiver_points[:, None]
        lines, points = (shapes[_nearest(shapes, position, MOST_EDGES)] for shapes in (lines, points))
        return [
            figure("buildings", Marker.LINE_LIST, edges, self._width, UNHEARD),
            figure("receivers", Marker.LINE_LIST, lines, self._width, RECEIVER),
            figure("receivers", Marker.SPHERE_LIST, points, 3 * self._width, RECEIVER, 1),
        ]

    def dose(self, heard: HeardCells, position: Floats) -> list[Marker]:
        """Return the loudest and the nearest cells, coloured by the share of their budget that is used."""
        shown = np.union1d(
            _least(-heard.share, MOST_CELLS // 2), _nearest(heard.corners, position, MOST_CELLS // 2)
        )
        corners, colours = heard.corners[shown], share_colours(heard.share[shown])
        diagonals = corners[:, 2:] - corners[:, :2]
        is_face = np.linalg.norm(np.cross(diagonals[:, 0], diagonals[:, 1]), axis=1) > 1e-9
        is_point = (corners == corners[:, :1]).all(axis=(1, 2))
        is_line = ~is_face & ~is_point
        # Both windings, because RViz draws only the front of a triangle.
        triangles = corners[is_face][:, [0, 1, 2, 0, 2, 3, 2, 1, 0, 3, 2, 0]]
        return [
            figure("dose", Marker.LINE_LIST, corners[is_line, ::2], 3 * self._width, colours[is_line]),
            figure("dose", Marker.TRIANGLE_LIST, triangles, 1.0, colours[is_face], 1),
            figure("dose", Marker.SPHERE_LIST, corners[is_point, 0], 5 * self._width, colours[is_point], 2),
        ]


def _wall_tops(config: Config) -> Floats:
    """Return the ends of each wall's upper edge, shape (n, 2, 3)."""
    cut = cut_panels(config)
    walls = cut.panels[cut.panels["kind"] == WALL]
    middle = np.column_stack([walls["x"], walls["y"], walls["top"]])
    half = np.column_stack([walls["cos"], walls["sin"], np.zeros(len(walls))]) * walls["half_length"][:, None]
    return np.stack([middle - half, middle + half], axis=1)


def _nearest(shapes: Floats, position: Floats, count: int) -> Ints:
    """Return the indices of the `count` shapes, (n, k, 3), whose bounding boxes are nearest."""
    if len(shapes) <= count:
        return np.arange(len(shapes))
    gap = np.clip(position, shapes.min(axis=1), shapes.max(axis=1)) - position
    return _least(np.square(gap).sum(axis=1), count)


def _least(values: Floats, count: int) -> Ints:
    return np.arange(len(values)) if len(values) <= count else np.argpartition(values, count)[:count]
