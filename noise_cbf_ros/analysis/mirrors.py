"""Find the mirror sources that a point hears, by following a fan of beams from it.

Seen from above, a beam is a thin wedge that upright walls reflect. Unfolded, it is straight, and its height
is z + slope * length, mirrored where that is below the ground. At each wall the slopes that meet it are
reflected, and those that clear its top go on. A source within a beam is a mirror source at its exact
distance, so the fan's fineness only decides where a wall ends.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial.distance import cdist

from noise_cbf_ros.analysis.compiled import compiled, small
from noise_cbf_ros.analysis.patches import Patches, count_within
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

FACADE = 0.8  # share of the sound that a wall reflects; the ground reflects all of it
BEAMS = 240
SPREAD = math.tan(math.pi / BEAMS)
MOST_BOUNCES = 12  # in a courtyard, the rest add 0.05 dB
LONGEST = 300.0  # m of a beam's length after which it meets no more walls
OWN_FACADE = 0.5  # m from a wall's plane within which a point is on it, and does not hear its reflection
CELL = 10.0  # m
TOUCH = 1e-6  # m
STEEPEST = 1e12
BLOCK = 8  # neighbouring sources that a beam can miss all at once
MOST_PENDING = 4096  # beams, far more than `MOST_BOUNCES` and `LONGEST` leave room for

# Start x and y, direction east and north, length so far, least and greatest slope, bounces so far.
Beam: TypeAlias = tuple[float, float, float, float, float, float, float, float]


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


@small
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


def reflected(points: Floats, ground: Floats, sources: Floats, decay: float, grid: WallGrid) -> Floats:
    """Return the reflected intensity as a multiple of the direct, shape (points, sources).

    The ground is level at each point's `ground`. `decay` is the air's absorption, 1/m.
    """
    firsts = np.arange(0, len(sources), BLOCK)
    low, high = np.minimum.reduceat(sources[:, :2], firsts), np.maximum.reduceat(sources[:, :2], firsts)
    blocks = np.column_stack([(low + high) / 2, np.hypot(*(high - low).T) / 2])
    heard, pending = np.zeros((len(points), len(sources))), np.empty((MOST_PENDING, 8))
    sources = np.ascontiguousarray(sources)
    _fan(points, np.minimum(ground, points[:, 2]), sources, blocks, decay, grid, pending, heard)
    distance = cdist(points, sources)
    return np.asarray(heard * distance**2 * np.exp(np.minimum(decay * distance, 700)))


@compiled
def _fan(
    points: Floats,
    ground: Floats,
    sources: Floats,
    blocks: Floats,
    decay: float,
    grid: WallGrid,
    pending: Floats,
    heard: Floats,
) -> None:
    highest, lowest = sources[:, 2].max(), sources[:, 2].min()
    for row in range(len(points)):
        z, level, into = points[row, 2], ground[row], heard[row]
        rises = min(lowest, 2 * level - highest) - z, highest - z
        for index in range(BEAMS):
            angle = (index + 0.382) * 2 * math.pi / BEAMS  # off the axes and diagonals, where corners lie
            x, y, u, v = points[row, 0], points[row, 1], math.cos(angle), math.sin(angle)
            on_roof = _next_wall(x, y, u, v, LONGEST, True, grid)[0] == -2
            beam = (x, y, u, v, 0.0, 0.0 if on_roof else -STEEPEST, STEEPEST, 0.0)
            _follow(
                _push(pending, 0, beam, rises), pending, z, level, rises, sources, blocks, decay, grid, into
            )


@small
def _follow(
    waiting: int,
    pending: Floats,
    z: float,
    level: float,
    rises: tuple[float, float],
    sources: Floats,
    blocks: Floats,
    decay: float,
    grid: WallGrid,
    into: Floats,
) -> None:
    """Follow the stack's beams, and all that they split into, from a point at `z` over `level` ground."""
    while waiting:
        waiting -= 1
        top = pending[waiting]
        x, y, u, v, length, least, most, bounces = beam = (
            top[0], top[1], top[2], top[3], top[4], top[5], top[6], top[7],
        )  # fmt: skip
        wall, ahead = _next_wall(x, y, u, v, LONGEST - length, False, grid)
        if bounces or least < 0:
            _collect(beam, ahead if wall >= 0 else STEEPEST, z, level, sources, blocks, decay, into)
        if wall < 0:
            continue
        east, north, roof = grid.walls[wall, 2], grid.walls[wall, 3], grid.walls[wall, 4]
        length, size = max(length + ahead, TOUCH), math.sqrt(east**2 + north**2)
        over = (roof - z) / length
        under = min((2 * level - roof - z) / length, over)
        x, y, facing = x + ahead * u, y + ahead * v, (u * north - v * east) / size
        if bounces < MOST_BOUNCES and (bounces or facing * length > OWN_FACADE):
            p, q = u - 2 * facing * north / size, v + 2 * facing * east / size
            mirrored = (x, y, p, q, length, max(least, under), min(most, over), bounces + 1)
            waiting = _push(pending, waiting, mirrored, rises)
        x, y, length = x + 3 * TOUCH * u, y + 3 * TOUCH * v, length + 3 * TOUCH
        waiting = _push(pending, waiting, (x, y, u, v, length, max(least, over), most, bounces), rises)
        waiting = _push(pending, waiting, (x, y, u, v, length, least, min(most, under), bounces), rises)


@small
def _collect(
    beam: Beam,
    until: float,
    z: float,
    level: float,
    sources: Floats,
    blocks: Floats,
    decay: float,
    into: Floats,
) -> None:
    """Add the intensity of each source that lies in the beam before it ends."""
    x, y, u, v, length, least, most, bounces = beam
    for block in range(len(blocks)):
        east, north, radius = blocks[block, 0] - x, blocks[block, 1] - y, blocks[block, 2]
        on, aside = east * u + north * v, abs(north * u - east * v)
        if aside - radius > SPREAD * (length + on + radius) or not -radius <= on <= until + radius:
            continue
        for source in range(BLOCK * block, min(BLOCK * (block + 1), len(sources))):
            east, north, height = sources[source, 0] - x, sources[source, 1] - y, sources[source, 2]
            on, aside = east * u + north * v, abs(north * u - east * v)
            if aside > SPREAD * (length + on) or not 0 <= on <= until:
                continue
            far = max(math.sqrt((length + on) ** 2 + aside**2), TOUCH)
            # Straight from the walls, and by way of the ground as well.
            for image in range(0 if bounces else 1, 2 if height >= level else 1):
                rise = (2 * level - height if image else height) - z
                if least <= rise / far < most:
                    squared = far**2 + rise**2
                    into[source] += FACADE**bounces * math.exp(-decay * math.sqrt(squared)) / squared


@small
def _push(pending: Floats, waiting: int, beam: Beam, rises: tuple[float, float]) -> int:
    """Put a beam on the stack if a source, within `rises` of the point, can be in it. Return its size."""
    length, least, most = beam[4], beam[5], beam[6]
    too_steep = (least > 0 and least * length > rises[1]) or (most < 0 and most * length < rises[0])
    if least >= most or too_steep or waiting == len(pending):
        return waiting
    for column in range(len(beam)):
        pending[waiting, column] = beam[column]
    return waiting + 1
