"""The cheapest path over a lattice between a start and a goal, pulled straight."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.planning.compiled import compiled
from noise_cbf_ros.planning.costs import SQUEEZE, Costs
from noise_cbf_ros.planning.legs import vertical_speeds
from noise_cbf_ros.planning.survey import Survey, Surveyor

MOST_NODES = 600_000
MOST_LEVELS = 10
ROWS_AT_ONCE = 16  # surveyed between two reports of progress
TIE = 0.02  # a trifle for length settles ties, such as a climb that costs no time

_NEAR = [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)]
_KNIGHT = [(x, y) for x in (-2, -1, 1, 2) for y in (-2, -1, 1, 2) if abs(x) != abs(y)]
MOVES = np.array(
    [(x, y, z) for x, y in _NEAR for z in (-1, 0, 1) if x or y or z] + [(*k, 0) for k in _KNIGHT]
)


class Lattice:
    """Nodes round the line from start to goal, lined up with it so that both ends are nodes.

    Its levels follow the ground.
    """

    def __init__(
        self, config: Config, costs: Costs, ends: Floats, margin: float, spacing: float,
        progress: Callable[[float], object],
    ) -> None:  # fmt: skip
        """Survey the nodes within `margin` of the line between `ends`, shape (2, 3)."""
        self._config, self._costs = config, costs
        start, run = ends[0], (ends[1] - ends[0])[:2]
        length, site = float(np.hypot(*run)), config.site
        heights = np.round(ends[:, 2] - site.ground(ends[:, 0], ends[:, 1]), 6) * (site.dimensions == 3)
        levels = _levels(config, costs, heights, spacing)
        self.spacing = max(spacing, math.sqrt((length + 2 * margin) * 2 * margin * len(levels) / MOST_NODES))
        side = self.spacing * np.arange(1, math.ceil(margin / self.spacing) + 1)
        between = np.linspace(0, length, math.ceil(length / self.spacing) + 1)
        a, b = np.meshgrid(
            np.r_[-side[::-1], between, length + side], np.r_[-side[::-1], 0, side], indexing="ij"
        )
        cos, sin = run / length if length else (1.0, 0.0)
        x, y = start[0] + a * cos - b * sin, start[1] + a * sin + b * cos
        ground = site.ground(x, y) * (site.dimensions == 3)
        self._points = np.stack(
            np.broadcast_arrays(x[..., None], y[..., None], ground[..., None] + levels), -1
        )
        self._start = len(side), len(side), int(np.searchsorted(levels, heights[0]))
        self._goal = len(a) - 1 - len(side), len(side), int(np.searchsorted(levels, heights[1]))
        # On a slope an edge dips below its node, by up to half of a knight's move.
        self._clearance = costs.standoff + 1.2 * np.hypot(*np.gradient(ground))
        self._found = self._survey(costs.passing, progress)

    def _survey(self, surveyor: Surveyor, progress: Callable[[float], object]) -> Survey:
        parts, standoff = [], self._costs.standoff
        for row in range(0, len(self._points), ROWS_AT_ONCE):
            points = self._points[row : row + ROWS_AT_ONCE].reshape(-1, *self._points.shape[2:])
            clearance = self._clearance[row : row + ROWS_AT_ONCE].ravel()
            parts.append(
                surveyor.survey(points[:, 0, :2], points[..., 2], clearance, 3 * self.spacing + standoff)
            )
            progress(row / len(self._points))
        room, dose, peak = np.concatenate(parts, axis=1).reshape(3, *self._points.shape[:3])
        return Survey(room - standoff, dose, peak)

    def search(self) -> Floats | None:
        """Return waypoints to the goal, or None if buildings close every path."""
        cost, previous = self._spread()
        total, node = min((cost[node] + more, node) for node, more in self._joins(self._goal))
        if total == math.inf:
            return None
        points, so_far = self._trace(cost, previous, node)
        if node != self._goal:
            points, so_far = np.vstack([points, self._points[self._goal]]), np.r_[so_far, total]
        return self._pull_straight(points, so_far)

    def refuge(self) -> Floats:
        """Return waypoints to the place nearest the goal where the drone can stay."""
        cost, previous = self._spread()
        start, staying = self._points[self._start], self._survey(self._costs.staying, lambda share: None)
        # A quiet courtyard is no use behind a passage that is too loud to fly. Leaving may cost what it must.
        excess = np.where(np.maximum(staying.dose, staying.peak) < 1, cost, np.inf)
        excess -= 3 * self._costs.seconds(self._points - start)
        if excess.min() == math.inf:
            return start[None]
        distance = np.linalg.norm(self._points - self._points[self._goal], axis=-1)
        distance[excess > 1.5 * max(0.0, excess.min())] = np.inf
        x, y, z = np.unravel_index(distance.argmin(), distance.shape)
        return self._pull_straight(*self._trace(cost, previous, (int(x), int(y), int(z))))

    def _joins(self, end: tuple[int, int, int]) -> list[tuple[tuple[int, int, int], float]]:
        """Return the nodes round an end and the cost of the line to each, as it may lie near a wall."""
        nodes = [(end[0] + x, end[1] + y, end[2]) for x, y in _NEAR + _KNIGHT]
        nodes = [
            (x, y, z) for x, y, z in nodes if 0 <= x < len(self._points) and 0 <= y < self._points.shape[1]
        ]
        return [(n, self._costs.of_line(self._points[end], self._points[n], self.spacing)) for n in nodes]

    def _spread(self) -> tuple[Floats, Ints]:
        """Return the least cost from the start to each node, and the node before it."""
        drone = self._config.drone
        speeds = np.array([drone.max_speed, *vertical_speeds(drone)], float)
        shape = self._found.room.shape
        weights = [self._costs.weights(self._points, self._found, v) for v in speeds]
        cost, previous = np.full(shape, np.inf), np.full(shape, -1)
        for node, first in self._joins(self._start):
            cost[node] = first * (1 + TIE)
            previous[node] = -1 if node == self._start else np.ravel_multi_index(self._start, shape)
        tightest = np.zeros(shape[:2])
        tightest[self._start[:2]] = tightest[self._goal[:2]] = -SQUEEZE * self._costs.standoff
        _dijkstra(self._points, self._found.room, np.stack(weights), speeds, tightest, cost, previous)
        return cost, previous

    def _trace(self, cost: Floats, previous: Ints, node: tuple[int, int, int]) -> tuple[Floats, Floats]:
        nodes = [int(np.ravel_multi_index(node, cost.shape))]
        while previous.flat[nodes[-1]] >= 0:
            nodes.append(int(previous.flat[nodes[-1]]))
        return self._points.reshape(-1, 3)[nodes[::-1]], cost.ravel()[nodes[::-1]]

    def _pull_straight(self, points: Floats, cost: Floats) -> Floats:
        kept = [0]
        while kept[-1] < len(points) - 1:
            here, leap = kept[-1], len(points) - 1 - kept[-1]
            while leap > 1:
                straight = self._costs.of_line(points[here], points[here + leap], self.spacing)
                if straight <= (cost[here + leap] - cost[here]) * (1 + 1e-9):
                    break
                leap = int(leap * 0.8)
            kept.append(here + leap)
        return points[kept]


@compiled
def _dijkstra(
    points: Floats,
    room: Floats,
    weights: Floats,
    speeds: Floats,
    tightest: Floats,
    cost: Floats,
    previous: Ints,
) -> None:
    """Lower `cost` from the nodes where it is finite. Speeds and weights are across, up and down."""
    rows, columns, levels = room.shape
    flat = cost.reshape(-1)
    heap = [(flat[node], node) for node in range(len(flat)) if flat[node] < math.inf]
    heapq.heapify(heap)
    while heap:
        so_far, node = heapq.heappop(heap)
        if so_far > flat[node]:
            continue
        x, y, z = node // (columns * levels), node // levels % columns, node % levels
        for move in range(len(MOVES)):
            i, j, k = x + MOVES[move, 0], y + MOVES[move, 1], z + MOVES[move, 2]
            if not (0 <= i < rows and 0 <= j < columns and 0 <= k < levels) or cost[i, j, k] <= so_far:
                continue
            east, north = points[i, j, k, 0] - points[x, y, z, 0], points[i, j, k, 1] - points[x, y, z, 1]
            across, rise = math.sqrt(east**2 + north**2), points[i, j, k, 2] - points[x, y, z, 2]
            # Buildings have no overhangs, so what is clear at the lower level is clear above it. Straight
            # above an end that lies close to a wall, the drone may be as close.
            here, there = room[x, y, min(z, k)], room[i, j, min(z, k)]
            if min(here, there) < (0.0 if across else tightest[x, y]) or (across and here + there < across):
                continue
            way = 1 if rise > 0 else 2
            seconds = max(across / speeds[0], abs(rise) / speeds[way])
            way = way if seconds > across / speeds[0] else 0
            seconds += TIE * math.sqrt(across**2 + rise**2) / speeds[0]
            total = so_far + seconds * (weights[way, x, y, z] + weights[way, i, j, k]) / 2
            if total < cost[i, j, k]:
                cost[i, j, k], previous[i, j, k] = total, node
                heapq.heappush(heap, (total, (i * columns + j) * levels + k))


def _levels(config: Config, costs: Costs, ends: Floats, spacing: float) -> Floats:
    """Return the lattice's heights above the ground: up to where no roof hears, as far as the band allows."""
    site = config.site
    if site.dimensions == 2:
        return np.zeros(1)
    lines = [r.points[:, 2] - site.ground(r.points[:, 0], r.points[:, 1]) for r in site.receivers]
    tallest = max([b.height for b in site.buildings] + [float(line.max()) for line in lines], default=0.0)
    low = costs.band[0] if site.receivers else ends.min()  # lower down is no further from any building
    quiet = max(costs.passing.ranges.max(initial=0), min(config.earshot, config.kernel.reach))
    high = max(low, min(tallest + quiet + costs.standoff + spacing, costs.band[1]))
    # Closer together near the bottom, where a few metres decide most.
    shares = np.linspace(0, 1, min(MOST_LEVELS, math.ceil((high - low) / spacing) + 1)) ** 1.3
    return np.unique(np.r_[ends, low + (high - low) * shares])
