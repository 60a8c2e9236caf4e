"""The cheapest way over a lattice between a start and a goal, pulled straight."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.planning.route_prices import Prices

MOST_NODES = 500_000
MOST_LEVELS = 9

# Half of the moves from a node; the search takes each both ways.
_LEVEL = [(1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2)]
MOVES = [(x, y, 0) for x, y in _LEVEL] + [(x, y, 1) for x in (-1, 0, 1) for y in (-1, 0, 1)]


class Lattice:
    """Nodes round the line from start to goal, lined up with it so that both ends are nodes."""

    def __init__(
        self, config: Config, prices: Prices, start: Floats, goal: Floats, margin: float, spacing: float
    ):
        self._prices = prices
        run = (goal - start)[:2]
        length = float(np.hypot(*run))
        levels = _levels(config, start[2], goal[2], spacing)
        self.spacing = max(spacing, math.sqrt((length + 2 * margin) * 2 * margin * len(levels) / MOST_NODES))
        side = self.spacing * np.arange(1, math.ceil(margin / self.spacing) + 1)
        between = np.linspace(0, length, math.ceil(length / self.spacing) + 1)
        ahead, across = np.r_[-side[::-1], between, length + side], np.r_[-side[::-1], 0, side]
        cos, sin = run / length if length else (1.0, 0.0)
        a, b, z = np.meshgrid(ahead, across, levels, indexing="ij")
        points = np.stack([start[0] + a * cos - b * sin, start[1] + a * sin + b * cos, z], axis=-1)
        self._index = np.arange(a.size, dtype=np.int32).reshape(a.shape)
        self._start = self._index[len(side), len(side), np.searchsorted(levels, start[2])]
        self._goal = self._index[-1 - len(side), len(side), np.searchsorted(levels, goal[2])]
        sight = 3 * self.spacing + np.diff(levels, prepend=levels[0]).max()
        self._survey = prices.survey(points.reshape(-1, 3), sight)

    def search(self, *, to_silence: bool = False) -> Floats | None:
        """Return waypoints to the goal, or None if buildings close every way.

        With `to_silence`, lead instead to the place nearest the goal where the drone can stay.
        """
        points, weights = self._survey.points, self._prices.weights(self._survey)
        tails, heads, prices = (np.concatenate(column) for column in zip(*self._edges(weights), strict=True))
        graph = sparse.csr_matrix((prices, (tails, heads)), shape=(len(points), len(points)))
        costs, previous = dijkstra(graph, directed=False, indices=self._start, return_predecessors=True)
        node = self._goal
        if to_silence:
            # A quiet courtyard is no use behind a passage that is too loud to fly.
            open_air = costs < 3 * self._prices.seconds(points - points[self._start]) + costs[costs > 0].min(
                initial=np.inf
            )
            distance = np.linalg.norm(points - points[node], axis=1)
            distance[~open_air | (self._survey.strain > 0)] = np.inf
            node = distance.argmin() if np.isfinite(distance).any() else self._start
        if not np.isfinite(costs[node]):
            return None
        nodes = [node]
        while nodes[-1] != self._start:
            nodes.append(previous[nodes[-1]])
        return self._pull_straight(points[nodes[::-1]], costs[nodes[::-1]])

    def _edges(self, weights: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        points, room, ends = self._survey.points, self._survey.room, [self._start, self._goal]
        for move in MOVES:
            spans = list(zip(move, self._index.shape, strict=True))
            tails = self._index[
                tuple(slice(max(0, -step), size - max(0, step)) for step, size in spans)
            ].ravel()
            heads = self._index[
                tuple(slice(max(0, step), size - max(0, -step)) for step, size in spans)
            ].ravel()
            runs = points[heads] - points[tails]
            length = np.linalg.norm(runs, axis=1)
            clear = (room[tails] > 0) & (room[heads] > 0) & (room[tails] + room[heads] >= length)
            # An end may lie too close to a wall for that test, and must still be joined.
            for edge in np.flatnonzero(~clear & (np.isin(tails, ends) | np.isin(heads, ends))):
                clear[edge] = self._prices.is_clear(points[tails[edge]], points[heads[edge]])
            # A trifle for length settles ties, such as a climb that costs no time.
            seconds = self._prices.seconds(runs) + 0.02 * self._prices.seconds(np.outer(length, [1, 0, 0]))
            yield tails[clear], heads[clear], (seconds * (weights[tails] + weights[heads]) / 2)[clear]

    def _pull_straight(self, points: Floats, costs: Floats) -> Floats:
        kept = [0]
        while kept[-1] < len(points) - 1:
            here, leap = kept[-1], len(points) - 1 - kept[-1]
            while leap > 1:
                if (
                    self._prices.of_line(points[here], points[here + leap], self.spacing)
                    <= costs[here + leap] - costs[here]
                ):
                    break
                leap = int(leap * 0.8)
            kept.append(here + leap)
        return points[kept]


def _levels(config: Config, start: float, goal: float, spacing: float) -> Floats:
    """Return the heights of the lattice: up to where no roof hears, as far as the band allows."""
    if config.site.dimensions == 2:
        return np.zeros(1)
    drone, site = config.drone, config.site
    inset = 2 * drone.position_error
    tallest = max([b.height for b in site.buildings] + [r.points[:, 2].max() for r in site.receivers])
    low = max(min(start, goal), drone.min_altitude + inset)
    high = min(tallest + config.kernel.reach + spacing, drone.max_altitude - inset)
    if high <= low:
        return np.unique([start, goal])
    # Closer together near the bottom, where a few metres decide most.
    shares = np.linspace(0, 1, min(MOST_LEVELS, math.ceil((high - low) / spacing) + 1)) ** 1.5
    return np.unique(np.r_[start, goal, low + (high - low) * shares])
