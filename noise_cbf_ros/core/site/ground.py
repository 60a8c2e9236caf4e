"""The lowest and the highest ground near a point, for compiled code."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Record, Records, records
from noise_cbf_ros.core.numeric.vectors import clamp
from noise_cbf_ros.core.site.terrain import Terrain

MOST_LEVELS = 32
EXACT_WITHIN = 2.0  # grid spacings; a wider area is looked up in blocks, a little too widely


class Grid(Record):
    """Where the heights lie. Level n of the pyramid has blocks of 2^n by 2^n of their points."""

    sloped: bool
    west: float
    south: float
    spacing: float
    levels: int
    start: Annotated[Ints, (np.int64, MOST_LEVELS)]
    columns: Annotated[Ints, (np.int64, MOST_LEVELS)]


class Ground(NamedTuple):
    """A terrain, or flat ground."""

    grid: Records[Grid]
    heights: Floats
    pyramid: NDArray[Any]  # the least and the greatest height of each block, level after level


def pack_ground(terrain: Terrain | None) -> Ground:
    """Return the ground for compiled code."""
    shape = terrain or Terrain(0.0, 0.0, 1.0, np.zeros((2, 2)))
    grid = records(Grid, sloped=bool(terrain), west=shape.west, south=shape.south, spacing=shape.spacing)
    low = high = heights = np.require(shape.heights, float, ["C", "W"])
    levels: list[NDArray[Any]] = []
    while low.size > 1:
        for axis in (0, 1):
            pairs = np.arange(0, low.shape[axis], 2)
            low, high = np.minimum.reduceat(low, pairs, axis), np.maximum.reduceat(high, pairs, axis)
        grid["start"][0, len(levels) + 1] = sum(map(len, levels))
        grid["columns"][0, len(levels) + 1] = low.shape[1]
        levels.append(np.column_stack([low.ravel(), high.ravel()]).astype(np.float32))
    grid["levels"] = len(levels)
    return Ground(grid, heights, np.concatenate(levels))


@inner
def ground_range(ground: Ground, point: Vector, radius: float) -> tuple[float, float]:
    """Bound the ground's z from below and above, within a square that reaches `radius` from a point."""
    grid, z = ground.grid[0], ground.heights
    if not grid.sloped:
        return 0.0, 0.0
    x, y = (point[0] - grid.west) / grid.spacing, (point[1] - grid.south) / grid.spacing
    half, last_row, last_column = radius / grid.spacing, z.shape[0] - 1.0, z.shape[1] - 1.0
    west, east = clamp(x - half, 0.0, last_column), clamp(x + half, 0.0, last_column)
    south, north = clamp(y - half, 0.0, last_row), clamp(y + half, 0.0, last_row)
    low, high = math.inf, -math.inf
    if half <= EXACT_WITHIN:  # a bilinear patch has its extremes at its corners
        for row in range(math.floor(south), math.ceil(north) + 1):
            for column in range(math.floor(west), math.ceil(east) + 1):
                height = _bilinear(z, clamp(float(column), west, east), clamp(float(row), south, north))
                low, high = min(low, height), max(high, height)
        return low, high
    level = max(1, min(grid.levels, int(math.log(half) / math.log(2.0))))
    for row in range(math.floor(south) >> level, (math.ceil(north) >> level) + 1):
        for column in range(math.floor(west) >> level, (math.ceil(east) >> level) + 1):
            block = grid.start[level] + row * grid.columns[level] + column
            low, high = min(low, ground.pyramid[block, 0]), max(high, ground.pyramid[block, 1])
    return low, high


@inner
def _bilinear(z: Floats, x: float, y: float) -> float:
    column, row = min(int(x), z.shape[1] - 2), min(int(y), z.shape[0] - 2)
    south = z[row, column] + (x - column) * (z[row, column + 1] - z[row, column])
    north = z[row + 1, column] + (x - column) * (z[row + 1, column + 1] - z[row + 1, column])
    return float(south + (y - row) * (north - south))
