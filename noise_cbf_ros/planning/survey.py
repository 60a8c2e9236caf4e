"""How near the buildings are at given places, and what fraction of a budget a drone there would take."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.planning.compiled import compiled

BLOCK = 32  # neighbouring columns that share one search for the prisms near them
TABLE_ROWS = 400
WEST, SOUTH, EAST, NORTH, BOTTOM, TOP, SOLID, DOSE, PEAK = range(9)  # the columns of `Prisms.facts`


class Prisms(NamedTuple):
    """Upright prisms that listen: buildings, pieces of receivers, and spots whose budget is partly used."""

    edges: Floats  # x0, y0, x1, y1, shape (m, 4)
    first: Ints  # each prism's first edge, shape (n + 1,)
    facts: Floats  # bounds; whether it is an obstacle; the dose and the rate that it allows. Shape (n, 9)

    def plus(self, starts: Floats, ends: Floats, dose: Floats, peak: Floats) -> "Prisms":
        """Return these prisms and some short lines, shapes (k, 3), that are no obstacles."""
        low, high = np.minimum(starts, ends), np.maximum(starts, ends)
        facts = np.column_stack([low[:, :2], high[:, :2], low[:, 2], high[:, 2], 0 * low[:, 2], dose, peak])
        return Prisms(
            np.vstack([self.edges, np.hstack([starts[:, :2], ends[:, :2]])]),
            np.r_[self.first, self.first[-1] + 1 + np.arange(len(starts))],
            np.vstack([self.facts, facts]),
        )


class Survey(NamedTuple):
    """Facts about some places, each of shape (columns, heights)."""

    room: Floats  # m across to the nearest building that rises to there; negative inside one
    dose: Floats  # the highest budget fraction that the table's dose would take
    peak: Floats  # the highest rate, as a fraction of a peak limit


def site_prisms(config: Config, allowed: Floats) -> Prisms:
    """Return the site's prisms. `allowed` holds each owner's dose and rate, shape (owners, 2)."""
    site, count = config.site, len(config.site.buildings)
    footprints = np.array([building.footprint for building in site.buildings], object)
    parts, part_owner = shapely.get_parts(footprints, return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[1:] == ring[:-1]
    first = np.searchsorted(part_owner[ring_part[ring[1:][joined]]], np.arange(count + 1))
    top = [building.top if site.dimensions == 3 else math.inf for building in site.buildings]
    facts = [shapely.bounds(footprints), np.full(count, -math.inf), top, np.ones(count), allowed[:count]]
    prisms = Prisms(np.hstack([corners[:-1], corners[1:]])[joined], first, np.column_stack(facts))
    lines = []
    for owner, receiver in enumerate(site.receivers, count):
        points = receiver.points * [1, 1, site.dimensions == 3]
        for start, end in zip(points, points[1:] if len(points) > 1 else points, strict=False):
            # A piece is taken to fill all its heights, so a steep line is cut into several.
            cuts = np.linspace(start, end, 2 + min(int(20 * abs(end[2] - start[2]) / config.earshot), 50))
            lines += [[*a, *b, *allowed[owner]] for a, b in pairwise(cuts)]
    table = np.reshape(lines, (-1, 8))
    return prisms.plus(table[:, :3], table[:, 3:6], table[:, 6], table[:, 7])


def table_distances(config: Config) -> Floats:
    """Return the distances at which a dose is tabled, which lie closer together near the drone."""
    return np.linspace(0, 1, TABLE_ROWS) ** 2 * min(config.kernel.reach, 100 * config.earshot)


class Surveyor:
    """Surveys places for one way of flying, which gives the dose `doses` at `table_distances`."""

    def __init__(self, config: Config, prisms: Prisms, doses: Floats, faint: float) -> None:
        """Budget fractions below `faint` may be missed beyond earshot."""
        self._prisms, distances = prisms, table_distances(config)
        rates = config.kernel.rate(np.maximum(0, distances - config.drone.position_error))
        self._tables = np.column_stack([doses, rates])
        self._tables[-1] = 0
        self._furthest = float(distances[-1])

        def heard_within(fraction: float) -> Floats:
            rows = [
                np.searchsorted(-table, -fraction * allowed)
                for table, allowed in zip(self._tables.T, prisms.facts[:, DOSE:].T, strict=True)
            ]
            return distances[np.minimum(np.maximum(*rows), TABLE_ROWS - 1)]

        self.ranges = np.maximum(heard_within(faint), np.minimum(heard_within(faint / 20), config.earshot))

    def survey(self, columns: Floats, heights: Floats, clearance: Floats, sight: float) -> Survey:
        """Survey the z `heights`, shape (n, k), over `columns`, shape (n, 2).

        A roof less than `clearance`, shape (n,), below a place is in its way. Room is measured up to `sight`.
        """
        found = np.zeros((3, *heights.shape))
        found[0] = sight
        places = (
            np.array(columns, float, order="C"),
            np.array(heights, float, order="C"),
            np.array(clearance, float),
        )
        _survey(*self._prisms, self.ranges, self._tables, self._furthest, *places, float(sight), found)
        return Survey(*found)


@compiled
def _survey(
    edges: Floats, first: Ints, facts: Floats, ranges: Floats, tables: Floats, furthest: float,
    columns: Floats, heights: Floats, clearance: Floats, sight: float, found: Floats,
) -> None:  # fmt: skip
    for begin in range(0, len(columns), BLOCK):
        xs, ys = columns[begin : begin + BLOCK, 0], columns[begin : begin + BLOCK, 1]
        west, east, south, north = xs.min(), xs.max(), ys.min(), ys.max()
        for prism in range(len(facts)):
            fact, within = facts[prism], max(ranges[prism], sight)
            if max(fact[WEST] - east, west - fact[EAST], fact[SOUTH] - north, south - fact[NORTH]) > within:
                continue
            for at in range(begin, begin + len(xs)):
                x, y = columns[at, 0], columns[at, 1]
                if max(fact[WEST] - x, x - fact[EAST], fact[SOUTH] - y, y - fact[NORTH]) > within:
                    continue
                beside = _beside(edges[first[prism] : first[prism + 1]], x, y, fact[SOLID] > 0)
                for level in range(heights.shape[1]):
                    z = heights[at, level]
                    if fact[SOLID] and z < fact[TOP] + clearance[at]:
                        found[0, at, level] = min(found[0, at, level], beside)
                    squared = max(beside, 0.0) ** 2 + max(fact[BOTTOM] - z, z - fact[TOP], 0.0) ** 2
                    row = int(math.sqrt(min(math.sqrt(squared) / furthest, 1.0)) * (len(tables) - 1))
                    found[1, at, level] = max(found[1, at, level], tables[row, 0] / fact[DOSE])
                    found[2, at, level] = max(found[2, at, level], tables[row, 1] / fact[PEAK])


@compiled
def _beside(edges: Floats, x: float, y: float, closed: bool) -> float:
    """Return the distance to the nearest edge, negative inside a closed outline."""
    least, inside = math.inf, False
    for at in range(len(edges)):
        east, north = x - edges[at, 0], y - edges[at, 1]
        run, rise = edges[at, 2] - edges[at, 0], edges[at, 3] - edges[at, 1]
        share = min(max((east * run + north * rise) / max(run * run + rise * rise, 1e-18), 0.0), 1.0)
        least = min(least, (east - share * run) ** 2 + (north - share * rise) ** 2)
        if (edges[at, 1] > y) != (edges[at, 3] > y) and east < north * run / rise:
            inside = not inside
    return -math.sqrt(least) if inside and closed else math.sqrt(least)
