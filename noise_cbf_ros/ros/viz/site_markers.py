"""Markers for the map and the dose on it, of a bounded size however large the map is."""

import numpy as np
import shapely
from visualization_msgs.msg import Marker

from noise_cbf_ros.core.budget.ledger import HeardCells
from noise_cbf_ros.core.model import Config, Site
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.dose_cloud import loudest_and_nearest, nearest
from noise_cbf_ros.ros.viz.marker_shapes import UNHEARD, figure, share_colours

MOST_EDGES = 8000
RECEIVER = (0.3, 0.7, 0.9, 1.0)


class SiteMarkers:
    """Draws the part of a site around the drone. `width` is that of a line, m."""

    def __init__(self, config: Config, width: float) -> None:
        site = config.site
        self._solid = site.dimensions == 3
        self._width = width
        self._edges, self._bases = _walls(site)
        lines = [receiver.points * (1, 1, self._solid) for receiver in site.receivers]
        self._receiver_points = np.concatenate([np.empty((0, 3)), *lines])
        pairs = [np.stack([line[:-1], line[1:]], axis=1) for line in lines]
        self._receiver_edges = np.concatenate([np.empty((0, 2, 3)), *pairs])

    def outlines(self, position: Floats) -> list[Marker]:
        """Return the nearest buildings, as wire frames in 3-D, and the nearest receivers."""
        shown = nearest(self._edges, position, MOST_EDGES)
        edges = self._edges[shown]
        if self._solid:
            ground = edges.copy()
            ground[..., 2] = self._bases[shown, None]
            edges = np.concatenate([edges, ground, np.stack([edges[:, 0], ground[:, 0]], axis=1)])
        lines, points = self._receiver_edges, self._receiver_points[:, None]
        lines, points = (shapes[nearest(shapes, position, MOST_EDGES)] for shapes in (lines, points))
        return [
            figure("buildings", Marker.LINE_LIST, edges, self._width, UNHEARD),
            figure("receivers", Marker.LINE_LIST, lines, self._width, RECEIVER),
            figure("receivers", Marker.SPHERE_LIST, points, 3 * self._width, RECEIVER, 1),
        ]

    def dose(self, heard: HeardCells, position: Floats) -> list[Marker]:
        """Return the loudest and the nearest cells, coloured by the share of their budget that is used."""
        shown = loudest_and_nearest(heard, position)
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


def _walls(site: Site) -> tuple[Floats, Floats]:
    """Return the ends of each wall's upper edge, shape (n, 2, 3), and the z of its foot, shape (n,)."""
    parts, buildings = shapely.get_parts(
        [building.footprint for building in site.buildings], return_index=True
    )
    rings, of_part = shapely.get_rings(parts, return_index=True)
    corners, of_ring = shapely.get_coordinates(rings, return_index=True)
    heights = np.array([(building.top, building.base) for building in site.buildings]).reshape(-1, 2)
    tops, bases = heights[buildings[of_part[of_ring]]].T * (site.dimensions == 3)
    points, joined = np.column_stack([corners, tops]), of_ring[1:] == of_ring[:-1]
    return np.stack([points[:-1][joined], points[1:][joined]], axis=1), bases[1:][joined]
