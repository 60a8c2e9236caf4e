"""A site as panels: walls, roofs and stretches of receiver, each an upright box with a grid of cells.

The order of panels and of their cells gives the cell ids that dose state files hold.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.core.model import Config, Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.jit import Records, layout
from noise_cbf_ros.core.tuning import tune

WALL, ROOF, LISTENER = 0, 1, 2  # a listener hears but is no obstacle
PATCH_CELLS = 16  # cells are made a patch at a time, when first needed

# One shape serves panels, patches and cells: a rectangle, turned by (cos, sin), times a range of heights.
BOX = layout(
    x=float, y=float, cos=float, sin=float, half_length=float, half_width=float, bottom=float, top=float,
    limit=float,
    dose=float,  # a cell's J-bar; for a patch or a panel, the largest among its cells
    id=np.int64,  # of a cell; -1 for a patch or a panel
    panel=np.int32,
    patch=np.int32,  # of a cell, the index of its patch; of a patch, how many cells follow it
)  # fmt: skip

PANEL = layout(
    kind=np.int32, owner=np.int32,
    height=float,  # of the obstacle: infinite in 2-D
    columns=np.int64, rows=np.int64,  # cells along the length, and up a wall or across a roof
    patch_columns=np.int32, patch_rows=np.int32,  # cells in a whole patch, each way
    first_cell=np.int64, first_patch=np.int64,
    first_wall=np.int32, end_wall=np.int32,  # a roof's outline is these wall panels
    # Scratch of the escape check.
    cost=float, stamp=np.int64, first_slice=np.int32, last_slice=np.int32,
)  # fmt: skip


class Panels(NamedTuple):
    """The panels of a site. The two arrays run side by side."""

    boxes: Records
    panels: Records
    cell_count: int
    patch_count: int


def count_cells(config: Config) -> int:
    """Return how many cells the site has, without making any. Roofs count as their rectangles."""
    return cut_panels(config).cell_count


def cut_panels(config: Config) -> Panels:
    """Return the panels of the configured site, and lay out their cells."""
    site, method = config.site, config.filter.method
    starts, ends, owners, parts = _edges(site)
    groups = [_segments(starts, ends, owners, WALL)]
    groups.append(_roofs(*groups[0], parts))
    listeners = _receiver_stretches(site)
    if method == "points":
        count = config.filter.points_per_edge
        tips = np.array([receiver.points[-1] for receiver in site.receivers]).reshape(-1, 3)
        groups.append(_points(starts, ends, owners, count))
        groups.append(_points(*listeners, count))
        groups.append(_points(tips, tips, len(site.buildings) + np.arange(len(tips)), 1))
    else:
        groups.append(_segments(*listeners, LISTENER))
    boxes, panels = (
        np.empty(sum(len(g[0]) for g in groups), BOX),
        np.empty(sum(len(g[0]) for g in groups), PANEL),
    )
    np.concatenate([group[0] for group in groups], out=boxes)
    np.concatenate([group[1] for group in groups], out=panels)

    owner, kind = panels["owner"], panels["kind"]
    heights = np.array([b.height for b in site.buildings] + [0.0] * len(site.receivers))[owner]
    boxes["limit"] = np.array([b.limit for b in site.buildings] + [r.limit for r in site.receivers])[owner]
    boxes["id"], boxes["panel"] = -1, np.arange(len(boxes))
    silent = (kind == WALL) & (method == "points") | (method == "obstacle_only")
    if site.dimensions == 3:
        panels["height"] = heights
        boxes["top"] += heights
        boxes["bottom"] += heights * (kind == ROOF)
    else:
        panels["height"], boxes["bottom"], boxes["top"] = np.inf, 0, 0
        silent |= kind == ROOF
    return _lay_out_cells(boxes, panels, silent, tune(config).cell_size)


def _lay_out_cells(boxes: Records, panels: Records, silent: np.ndarray, size: float) -> Panels:
    def pieces(length: Floats) -> Floats:
        return np.maximum(1, np.ceil(length / size - 1e-9))

    columns = pieces(2 * boxes["half_length"]) * ~silent
    rows = pieces(np.maximum(2 * boxes["half_width"], boxes["top"] - boxes["bottom"]))
    patch_rows = np.minimum(rows, np.where(columns > 1, 4, PATCH_CELLS))
    patch_columns = PATCH_CELLS // patch_rows
    cells = columns * rows
    patches = np.ceil(columns / patch_columns) * np.ceil(rows / patch_rows)
    if cells.sum() < 2**53:  # else only the count is of use, to refuse the map
        panels["columns"], panels["rows"] = columns, rows
        panels["patch_columns"], panels["patch_rows"] = patch_columns, patch_rows
        panels["first_cell"], panels["first_patch"] = np.cumsum(cells) - cells, np.cumsum(patches) - patches
    return Panels(boxes, panels, int(min(cells.sum(), 1e300)), int(min(patches.sum(), 1e300)))


def _edges(site: Site) -> tuple[Floats, Floats, Ints, Ints]:
    """Return each outline edge's ends, its building, and the polygon that it bounds."""
    footprints = np.array([building.footprint for building in site.buildings], object)
    polygons, owner = shapely.get_parts(footprints, return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    flat, ring = shapely.get_coordinates(rings, return_index=True)
    points = np.column_stack([flat, np.zeros(len(flat))])
    edge = np.flatnonzero((ring[:-1] == ring[1:]) & (flat[:-1] != flat[1:]).any(axis=1))
    part = polygon[ring[edge]]
    return points[edge], points[edge + 1], owner[part], part


def _receiver_stretches(site: Site) -> tuple[Floats, Floats, Ints]:
    """Return the receivers' segments, with sloping ones cut so that their boxes stay thin."""
    starts, ends, owners = [np.empty((0, 3))], [np.empty((0, 3))], []
    for owner, receiver in enumerate(site.receivers, len(site.buildings)):
        line = receiver.points if len(receiver.points) > 1 else receiver.points[[0, 0]]
        for start, end in pairwise(line):
            slopes = site.dimensions == 3 and start[2] != end[2] and (start[:2] != end[:2]).any()
            knots = np.linspace(start, end, 33 if slopes else 2)
            starts.append(knots[:-1])
            ends.append(knots[1:])
            owners += [owner] * (len(knots) - 1)
    return np.concatenate(starts), np.concatenate(ends), np.array(owners, np.int64)


def _segments(starts: Floats, ends: Floats, owners: Ints, kind: int) -> tuple[Records, Records]:
    boxes, panels = np.zeros(len(starts), BOX), np.zeros(len(starts), PANEL)
    run = ends - starts
    length = np.hypot(run[:, 0], run[:, 1])
    boxes["x"], boxes["y"], _ = (starts + ends).T / 2
    boxes["cos"] = np.divide(run[:, 0], length, out=np.ones_like(length), where=length > 0)
    boxes["sin"] = np.divide(run[:, 1], length, out=np.zeros_like(length), where=length > 0)
    boxes["half_length"] = length / 2
    boxes["bottom"], boxes["top"] = np.minimum(starts[:, 2], ends[:, 2]), np.maximum(starts[:, 2], ends[:, 2])
    panels["kind"], panels["owner"] = kind, owners
    return boxes, panels


def _points(starts: Floats, ends: Floats, owners: Ints, count: int) -> tuple[Records, Records]:
    fractions = (np.arange(count) / count)[:, None]
    points = (starts[:, None] + fractions * (ends - starts)[:, None]).reshape(-1, 3)
    return _segments(points, points, np.repeat(owners, count), LISTENER)


def _roofs(walls: Records, wall_panels: Records, part: Ints) -> tuple[Records, Records]:
    """Return one rectangle around each polygon, lined up with its longest wall."""
    _, first, part, counts = np.unique(part, return_index=True, return_inverse=True, return_counts=True)
    boxes, panels = np.zeros(len(first), BOX), np.zeros(len(first), PANEL)
    if not len(first):
        return boxes, panels
    # Rounded, so that the last bits of a projection do not pick among equal walls.
    longest = np.lexsort((-walls["half_length"].round(4), part))[first]
    cos, sin = walls["cos"][longest], walls["sin"][longest]
    x = walls["x"] - walls["half_length"] * walls["cos"]
    y = walls["y"] - walls["half_length"] * walls["sin"]
    turned = np.array([x * cos[part] + y * sin[part], y * cos[part] - x * sin[part]])
    low, high = np.minimum.reduceat(turned, first, axis=1), np.maximum.reduceat(turned, first, axis=1)
    middle = (low + high) / 2
    boxes["x"], boxes["y"] = middle[0] * cos - middle[1] * sin, middle[0] * sin + middle[1] * cos
    boxes["cos"], boxes["sin"] = cos, sin
    boxes["half_length"], boxes["half_width"] = (high - low) / 2
    panels["kind"], panels["owner"] = ROOF, wall_panels["owner"][first]
    panels["first_wall"], panels["end_wall"] = first, first + counts
    return boxes, panels
