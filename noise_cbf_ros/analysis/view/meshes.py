"""Triangles for the buildings and the ground."""

from itertools import pairwise

import mapbox_earcut
import numpy as np

from noise_cbf_ros.analysis.view.scenery import Scenery
from noise_cbf_ros.core.numeric.arrays import Floats, Ints


def prism(scenery: Scenery, building: int) -> tuple[Floats, Ints]:
    """Return the vertices and the triangles of a building's walls and roof."""
    first, last = scenery.footprints[building : building + 2]
    rings = scenery.rings[scenery.polygons[first] : scenery.polygons[last] + 1]
    xy, count = scenery.corners[rings[0] : rings[-1]], rings[-1] - rings[0]
    foot = np.setdiff1d(np.arange(count), rings[1:] - rings[0] - 1, assume_unique=True)  # each starts a wall
    faces = [foot[:, None] + (0, 1, count + 1), foot[:, None] + (0, count + 1, count)]
    for start, end in pairwise(scenery.polygons[first : last + 1]):
        edges = scenery.rings[start : end + 1]
        outline = np.ascontiguousarray(scenery.corners[edges[0] : edges[-1]])
        roof = mapbox_earcut.triangulate_float64(outline, (edges[1:] - edges[0]).astype(np.uint32))
        faces.append(roof.reshape(-1, 3).astype(int) + edges[0] - rings[0] + count)
    vertices = np.column_stack([np.tile(xy, (2, 1)), np.repeat(scenery.levels[building], count)])
    return vertices, np.concatenate(faces)


def joined(meshes: list[tuple[Floats, Ints]]) -> tuple[Floats, Ints]:
    """Return several meshes as one."""
    offsets = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    faces = [faces + offset for (_, faces), offset in zip(meshes, offsets, strict=False)]
    return np.concatenate([vertices for vertices, _ in meshes]), np.concatenate(faces)


def sheet(grid: Floats) -> tuple[Floats, Ints]:
    """Return the mesh of a grid of points, shape (rows, columns, 3)."""
    rows, columns, _ = grid.shape
    corner = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    faces = [corner + np.array(triangle) for triangle in ((0, 1, columns + 1), (0, columns + 1, columns))]
    return grid.reshape(-1, 3), np.concatenate(faces)
