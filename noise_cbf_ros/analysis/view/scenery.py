"""What the view draws of a site, as plain arrays that a result folder can keep."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

MOST_BUILDINGS = 20_000  # the nearest; a laptop's browser draws these smoothly

_GROUND_POINTS = 250  # along a side, at most
_SLAB = 0.04  # of the view's span: how tall the endless buildings of a 2-D map are drawn


@dataclass(frozen=True, eq=False)
class Scenery:
    """A "place" is an index into the buildings that are drawn, then the receivers."""

    owners: Ints  # of each place, in the site
    names: NDArray[np.str_]
    corners: Floats  # the footprints, as shapely's ragged array of multipolygons: positions,
    rings: Ints  # and the offsets of rings,
    polygons: Ints  # of polygons,
    footprints: Ints  # and of buildings
    levels: Floats  # z of each building's foot and roof, shape (buildings, 2)
    lines: Floats  # the receivers' segments, shape (n, 2, 3); a point is one of no length
    line_places: Ints
    ground: Floats  # shape (rows, columns, 3)
    focus: Floats  # the box that the camera first shows, shape (2, 3)
    max_speed: float
    acoustic: bool
    solid: bool  # whether the map is 3-D

    @property
    def span(self) -> float:
        """The size of what the camera first shows, m."""
        return float(np.ptp(self.focus, axis=0).max())


def scenery_of(config: Config, flown: Floats | None = None) -> Scenery:
    """Return the part of a site round these positions, or else round its flight or its origin."""
    site, solid = config.site, config.site.dimensions == 3
    shapes = np.array([building.footprint for building in site.buildings], object)
    focus = _focus(config, shapes, flown) * (1, 1, solid)
    distance = shapely.distance(shapes, shapely.box(*focus[:, :2].ravel()))
    drawn = np.sort(np.argsort(distance, kind="stable")[:MOST_BUILDINGS])
    owners = np.r_[drawn, len(shapes) + np.arange(len(site.receivers))].astype(np.int64)
    # One more makes the offsets those of multipolygons, also for a site with no buildings.
    _, corners, (rings, polygons, footprints) = shapely.to_ragged_array([*shapes[drawn], _MULTIPOLYGON])
    slab = (0.0, _SLAB * float(np.ptp(focus, axis=0).max()))
    levels = [(site.buildings[i].base, site.buildings[i].top) if solid else slab for i in drawn]
    paths = [r.points if len(r.points) > 1 else r.points[[0, 0]] for r in site.receivers]
    segments = [np.stack([path[:-1], path[1:]], axis=1) * (1, 1, solid) for path in paths]
    return Scenery(
        owners,
        np.array([site.owner(owner).name for owner in owners.tolist()]),
        corners,
        rings,
        polygons,
        footprints[:-1],
        np.reshape(levels, (-1, 2)),
        np.concatenate([np.empty((0, 2, 3)), *segments]),
        np.repeat(len(drawn) + np.arange(len(segments)), np.array([len(s) for s in segments], int)),
        _ground(config, np.vstack([corners[: rings[polygons[footprints[-2]]]], focus[:, :2]])),
        focus,
        config.drone.max_speed,
        isinstance(config.kernel, AcousticKernel),
        solid,
    )


_MULTIPOLYGON = shapely.MultiPolygon([shapely.box(0, 0, 1, 1)])


def _focus(config: Config, shapes: NDArray[np.object_], flown: Floats | None) -> Floats:
    if flown is None and (flight := config.flight):
        flown = np.array([flight.start, flight.goal, *(waypoint.at for waypoint in flight.waypoints)])
    if flown is None:  # the place nearest the origin
        points = [shapely.get_coordinates(shapes), *(r.points[:, :2] for r in config.site.receivers)]
        x, y = min(np.vstack(points), key=lambda point: math.hypot(*point))
        flown = np.array([[x, y, float(config.site.ground(x, y))]])
    margin = np.array([1, 1, 0]) * min(config.earshot, 100.0)
    return np.array([flown.min(axis=0) - margin, flown.max(axis=0) + margin])


def _ground(config: Config, points: Floats) -> Floats:
    terrain, margin = config.site.terrain, config.earshot
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    counts = np.clip((high - low) / terrain.spacing, 2, _GROUND_POINTS).astype(int) if terrain else (2, 2)
    x, y = np.meshgrid(*map(np.linspace, low, high, counts))
    return np.stack([x, y, config.site.ground(x, y)], axis=-1)
