"""A site as panels: walls, roofs and stretches of receiver, each an upright box with a grid of cells.

The order of panels and of their cells gives the cell ids that dose state files hold.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.core.model import Config, Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.records import Int32, Records, joined, records
from noise_cbf_ros.core.site.boxes import Box
from noise_cbf_ros.core.tuning import tune

WALL, ROOF, LISTENER = 0, 1, 2  # a listener hears but is no obstacle


class Panel(Box):
    """A wall, the rectangle round a roof, or a stretch of receiver."""

    kind: Int32
    owner: Int32
    height: float  # z of the obstacle's top: infinite in 2-D
    columns: int  # cells along the length; 0 if it hears nothing
    rows: int  # cells up a wall or across a roof
    first_cell: int
    first_wall: Int32  # a roof's outline is the panels from this one ...
    end_wall: Int32  # ... up to this one


class Panels(NamedTuple):
    """The panels of a site."""

    panels: Records[Panel]
    cell_count: int


def count_cells(config: Config) -> int:
    """Return how many cells the site has, without making any. Roofs count as their rectangles."""
    return cut_panels(config).cell_count


def cut_panels(config: Config) -> Panels:
    """Return the panels of the configured site, and lay out their cells."""
    site, method = config.site, config.filter.method
    starts, ends, owners, parts = _edges(site)
    groups = [_segments(starts, ends, owners, WALL)]
    groups.append(_roofs(groups[0], parts))
    listeners = _receiver_stretches(site)
    if method == "points":
        count = config.filter.points_per_edge
        tips = np.array([receiver.points[-1] for receiver in site.receivers]).reshape(-1, 3)
        groups.append(_points(starts, ends, owners, count))
        groups.append(_points(*listeners, count))
        groups.append(_points(tips, tips, len(site.buildings) + np.arange(len(tips)), 1))
    else:
        groups.append(_segments(*listeners, LISTENER))
    panels = joined(Panel, groups)

    owner, kind, unbuilt = panels["owner"], panels["kind"], [0.0] * len(site.receivers)
    silent = (kind == WALL) & (method == "points") | (method == "obstacle_only")
    if site.dimensions == 3:
        tops = np.array([building.top for building in site.buildings] + unbuilt)[owner]
        bases = np.array([building.base for building in site.buildings] + unbuilt)[owner]
        panels["height"] = tops
        panels["top"] += tops
        panels["bottom"] += np.where(kind == ROOF, tops, bases)
    else:
        panels["height"], panels["bottom"], panels["top"] = np.inf, 0, 0
        silent |= kind == ROOF
    return _lay_out_cells(panels, silent, tune(config).cell_size)


def _lay_out_cells(panels: Records[Panel], silent: np.ndarray, size: float) -> Panels:
    def pieces(length: Floats) -> Floats:
        return np.maximum(1, np.ceil(length / size - 1e-9))

    columns = pieces(2 * panels["half_length"]) * ~silent
    rows = pieces(np.maximum(2 * panels["half_width"], panels["top"] - panels["bottom"]))
    cells = columns * rows
    if cells.sum() < 2**53:  # else only the count is of use, to refuse the map
        panels["columns"], panels["rows"], panels["first_cell"] = columns, rows, np.cumsum(cells) - cells
    return Panels(panels, int(min(cells.sum(), 1e300)))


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


def _segments(starts: Floats, ends: Floats, owners: Ints, kind: int) -> Records[Panel]:
    panels = records(Panel, len(starts))
    run = ends - starts
    length = np.hypot(run[:, 0], run[:, 1])
    panels["x"], panels["y"], _ = (starts + ends).T / 2
    panels["cos"] = np.divide(run[:, 0], length, out=np.ones_like(length), where=length > 0)
    panels["sin"] = np.divide(run[:, 1], length, out=np.zeros_like(length), where=length > 0)
    panels["half_length"] = length / 2
    panels["bottom"], panels["top"] = (
        np.minimum(starts[:, 2], ends[:, 2]),
        np.maximum(starts[:, 2], ends[:, 2]),
    )
    panels["kind"], panels["owner"] = kind, owners
    return panels


def _points(starts: Floats, ends: Floats, owners: Ints, count: int) -> Records[Panel]:
    fractions = (np.arange(count) / count)[:, None]
    points = (starts[:, None] + fractions * (ends - starts)[:, None]).reshape(-1, 3)
    return _segments(points, points, np.repeat(owners, count), LISTENER)


def _roofs(walls: Records[Panel], part: Ints) -> Records[Panel]:
    """Return one rectangle around each polygon, lined up with its longest wall."""
    _, first, part, counts = np.unique(part, return_index=True, return_inverse=True, return_counts=True)
    panels = records(Panel, len(first))
    if not len(first):
        return panels
    # Rounded, so that the last bits of a projection do not pick among equal walls.
    longest = np.lexsort((-walls["half_length"].round(4), part))[first]
    cos, sin = walls["cos"][longest], walls["sin"][longest]
    x = walls["x"] - walls["half_length"] * walls["cos"]
    y = walls["y"] - walls["half_length"] * walls["sin"]
    turned = np.array([x * cos[part] + y * sin[part], y * cos[part] - x * sin[part]])
    low, high = np.minimum.reduceat(turned, first, axis=1), np.maximum.reduceat(turned, first, axis=1)
    middle = (low + high) / 2
    panels["x"], panels["y"] = middle[0] * cos - middle[1] * sin, middle[0] * sin + middle[1] * cos
    panels["cos"], panels["sin"] = cos, sin
    panels["half_length"], panels["half_width"] = (high - low) / 2
    panels["kind"], panels["owner"] = ROOF, walls["owner"][first]
    panels["first_wall"], panels["end_wall"] = first, first + counts
    return panels
