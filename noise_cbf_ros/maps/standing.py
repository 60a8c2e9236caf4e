"""Stand a site's buildings and receivers on the ground."""

from dataclasses import replace

import numpy as np
import shapely

from noise_cbf_ros.core.model import Building, Receiver, Site
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.maps.area import Box
from noise_cbf_ros.reading.report import Report, counted, listed

_BATCH = 2000  # buildings at a time
_SHORTEST_STEP = 0.25  # m between samples of the ground
_SAG = 0.05  # m by which a receiver's line may leave its height above the ground


def bounds_of(site: Site) -> Box:
    """Return the box round all that a site protects."""
    shapes = [b.footprint for b in site.buildings] + [shapely.multipoints(r.points) for r in site.receivers]
    west, south, east, north = map(float, shapely.total_bounds(shapes))
    return west, south, east, north


def on_terrain(site: Site, terrain: Terrain, report: Report) -> Site:
    """Return a site that was flat, with every height counted from the ground."""
    buildings: list[Building] = []
    guessed: list[str] = []
    for first in range(0, len(site.buildings), _BATCH):
        batch = site.buildings[first : first + _BATCH]
        outlines = shapely.segmentize([building.footprint for building in batch], _step(terrain))
        xy, owner = shapely.get_coordinates(outlines, return_index=True)
        ground, starts = terrain.height(*xy.T), np.searchsorted(owner, np.arange(len(batch)))
        lowest, highest = np.minimum.reduceat(ground, starts), np.maximum.reduceat(ground, starts)
        # Maps differ on which side's ground a height counts from, so the walls reach down to the lowest,
        # and the height counts from the highest.
        buildings += [
            replace(building, base=low, height=building.height + high - low)
            for building, low, high in zip(batch, lowest.tolist(), highest.tolist(), strict=True)
        ]
        guessed += [batch[index].name for index in np.unique(owner[~terrain.covers(*xy.T)])]
    receivers = tuple(_draped(receiver, terrain) for receiver in site.receivers)
    guessed += [r.name for r in receivers if not terrain.covers(*r.points[:, :2].T).all()]
    if guessed:
        report.warn(
            f"map.terrain has no elevation under {counted(len(guessed), 'place')}, beyond its edge or in a "
            f"wide hole; they stand at the nearest one, which may be far from true: {listed(guessed, 5)}"
        )
    return replace(site, buildings=tuple(buildings), receivers=receivers, terrain=terrain)


def _step(terrain: Terrain) -> float:
    return max(terrain.spacing / 2, _SHORTEST_STEP)


def _draped(receiver: Receiver, terrain: Terrain) -> Receiver:
    """Raise a receiver by the ground, with more points wherever the ground bends under its line."""
    pieces = [receiver.points[:1]]
    for start, end in zip(receiver.points, receiver.points[1:], strict=False):
        length = float(np.hypot(*(end - start)[:2]))
        line = np.linspace(start, end, int(length / _step(terrain)) + 2)
        profile = np.column_stack([np.linspace(0, length, len(line)), terrain.height(*line[:, :2].T)])
        kept = shapely.get_coordinates(
            shapely.simplify(shapely.LineString(profile), _SAG, preserve_topology=False)
        )
        pieces += [line[np.searchsorted(profile[:, 0], kept[1:-1, 0])], end[None]]
    points = np.concatenate(pieces)
    points[:, 2] += terrain.height(*points[:, :2].T)
    points.setflags(write=False)
    return replace(receiver, points=points)
