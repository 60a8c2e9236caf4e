"""Find the mirror sources that a point hears, by following a fan of beams from it.

Seen from above, a beam is a thin wedge that upright walls reflect. Unfolded, it is straight, and its height
is z + slope * length, mirrored where that is below the ground. At each wall the slopes that meet it are
reflected, and those that clear its top go on. A source within a beam is a mirror source at its exact
distance, so the fan's fineness only decides where a wall ends.
"""

import math
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.analysis.compiled import compiled
from noise_cbf_ros.analysis.patches import Patches, count_within
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

FACADE = 0.8  # share of the sound that a wall reflects; the ground reflects all of it
BEAMS = 240
MOST_BOUNCES = 12  # in a courtyard, the rest add 0.05 dB
LONGEST = 300.0  # m of a beam's length after which it meets no more walls
OWN_FACADE = 0.5  # m from a wall's plane within which a point is on it, and does not hear its reflection
CELL = 10.0  # m
TOUCH = 1e-6  # m
STEEPEST = 1e12


class WallGrid(NamedTuple):
    """Walls, and for each square of a grid those whose bounding box meets it."""

    walls: Floats  # x, y, east and north along it, z of its top; shape (n, 5)
    corner: Floats  # m, shape (2,)
    starts: Ints  # each square's first and last entry in `rows`, shape (columns, rows, 2)
    rows: Ints


def wall_grid(walls: Patches, tops: Floats, low: Floats, high: Floats) -> WallGrid:
    """Index the walls between two corners."""
    start, along = walls.corner[:, :2], walls.sides[:, 0, :2]
    shape = np.ceil((high - low) / CELL).astype(np.int64)
    first, last = (
        ((end(start, start + along) + margin - low) // CELL).astype(np.int64)
        for end, margin in ((np.minimum, -TOUCH), (np.maximum, TOUCH))
    )
    first = first.clip(0)
    counts = (np.minimum(last, shape - 1) - first + 1).clip(0)
    wall, rank = count_within(counts.prod(axis=1))
    square = (first[wall] + np.column_stack(np.divmod(rank, counts[wall, 1]))) @ [shape[1], 1]
    ends = np.cumsum(np.bincount(square, minlength=shape.prod()))
    starts = np.column_stack([np.r_[0, ends[:-1]], ends]).reshape(*shape, 2)
    return WallGrid(np.column_stack([start, along, tops[walls.owner]]), low, starts, wall[np.argsort(square)])


@compiled
def _next_wall(
    x: float, y: float, u: float, v: float, furthest: float, backs: bool, grid: WallGrid
) -> tuple[int, float]:
    """Return the first wall that a ray meets, and how far on; -1 for none, and -2 for a wall's back."""
    walls, corner, starts, rows = grid
    i, j = math.floor((x - corner[0]) / CELL), math.floor((y - corner[1]) / CELL)
    found, nearest = -1, furthest
    while 0 <= i < starts.shape[0] and 0 <= j < starts.shape[1]:
        for entry in range(starts[i, j, 0], starts[i, j, 1]):
            row = rows[entry]
            facing = u * walls[row, 3] - v * walls[row, 2]
            if facing > 0 or (backs and facing < 0):
                east, north = walls[row, 0] - x, walls[row, 1] - y
                distance = (east * walls[row, 3] - north * walls[row, 2]) / facing
                within = -1e-9 <= (east * v - north * u) / facing <= 1 + 1e-9
                if within and (-TOUCH if facing > 0 else 1e3 * TOUCH) < distance < nearest:
                    found, nearest = row if facing > 0 else -2, distance
        across = (corner[0] + (i + (u > 0)) * CELL - x) / u if u else STEEPEST
        up = (corner[1] + (j + (v > 0)) * CELL - y) / v if v else STEEPEST
        if nearest <= min(across, up):
            break
        i, j = (i + (1 if u > 0 else -1), j) if across < up else (i, j + (1 if v > 0 else -1))
    return found, nearest


@compiled
def reflected(points: Floats, ground: Floats, sources: Floats, decay: float, grid: WallGrid) -> Floats:
    """Return the reflected intensity as a multiple of the direct, shape (points, sources).

    `sources` has shape (3, n). The ground is level at each point's `ground`.
    """
    xs, ys, zs = sources[0], sources[1], sources[2]
    heard, spread = np.zeros((len(points), len(xs))), math.tan(math.pi / BEAMS)
    # Start, direction, length so far, least and greatest slope, bounces.
    pending = np.empty((4096, 8))
    for row in range(len(points)):
        z, level, into = points[row, 2], min(ground[row], points[row, 2]), heard[row]
        for beam in range(BEAMS):
            angle = (beam + 0.382) * 2 * math.pi / BEAMS  # off the axes and diagonals, where corners lie
            x, y, u, v = points[row, 0], points[row, 1], math.cos(angle), math.sin(angle)
            on_roof = _next_wall(x, y, u, v, LONGEST, True, grid)[0] == -2
            waiting = _push(pending, 0, x, y, u, v, 0.0, 0.0 if on_roof else -STEEPEST, STEEPEST, 0.0)
            while waiting:
                waiting -= 1
                x, y, u, v, length, least, most, bounces = pending[waiting]
                wall, ahead = _next_wall(x, y, u, v, LONGEST - length, False, grid)
                until, strength = ahead if wall >= 0 else STEEPEST, FACADE**bounces
                for source in range(len(xs) if bounces or least < 0 else 0):
                    on = (xs[source] - x) * u + (ys[source] - y) * v
                    aside, far = (ys[source] - y) * u - (xs[source] - x) * v, length + on
                    if abs(aside) > spread * far or not 0 <= on <= until:
                        continue
                    far = max(math.hypot(far, aside), TOUCH)
                    # Straight from the walls, and by way of the ground as well.
                    for image in range(0 if bounces else 1, 2 if zs[source] >= level else 1):
                        rise = (2 * level - zs[source] if image else zs[source]) - z
                        if least <= rise / far < most:
                            squared = far**2 + rise**2
                            into[source] += strength * math.exp(-decay * math.sqrt(squared)) / squared
                if wall < 0:
                    continue
                _, _, east, north, top = grid.walls[wall]
                length, size = max(length + ahead, TOUCH), math.hypot(east, north)
                over = (top - z) / length
                under = min((2 * level - top - z) / length, over)
                x, y, facing = x + ahead * u, y + ahead * v, (u * north - v * east) / size
                if bounces < MOST_BOUNCES and (bounces or facing * length > OWN_FACADE):
                    p, q = u - 2 * facing * north / size, v + 2 * facing * east / size
                    met = max(least, under), min(most, over)
                    waiting = _push(pending, waiting, x, y, p, q, length, met[0], met[1], bounces + 1)
                x, y, length = x + 3 * TOUCH * u, y + 3 * TOUCH * v, length + 3 * TOUCH
                waiting = _push(pending, waiting, x, y, u, v, length, max(least, over), most, bounces)
                waiting = _push(pending, waiting, x, y, u, v, length, least, min(most, under), bounces)
        for source in range(len(xs)):
            squared = (xs[source] - points[row, 0]) ** 2 + (ys[source] - points[row, 1]) ** 2
            squared += (zs[source] - z) ** 2
            if into[source]:
                into[source] *= squared * math.exp(decay * math.sqrt(squared))
    return heard


@compiled
def _push(
    pending: Floats,
    waiting: int,
    x: float,
    y: float,
    u: float,
    v: float,
    length: float,
    least: float,
    most: float,
    bounces: float,
) -> int:
    """Put a beam on the stack if it has any slopes, and return the stack's size."""
    if least >= most or waiting == len(pending):
        return waiting
    for column, value in enumerate((x, y, u, v, length, least, most, bounces)):
        pending[waiting, column] = value
    return waiting + 1
