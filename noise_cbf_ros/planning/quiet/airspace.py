"""Where a leg may go: clear of buildings and the ground, under the ceiling, and round what is too loud."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.spatial import cKDTree

from noise_cbf_ros.config.missions.course import ON_GROUND, Course
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.planning.costs import ERRORS, Costs
from noise_cbf_ros.planning.lattice import Lattice
from noise_cbf_ros.planning.route_search import NODES_PER_EARSHOT, WIDEST_SPACING
from noise_cbf_ros.planning.survey import TABLE_ROWS, Surveyor, site_prisms

HIGHEST = 500.0  # m above the ground, where the drone has no ceiling
MOST_SAMPLES = 5000  # along one leg
# Costs keep a reserve for the filter that a mission does not need, so these begin below 1.
CAUTIONS = (0.4, 0.6, 0.9, 1.4, 2.2, 4.0, 10.0)
Detour = tuple[tuple[float, float], ...]


class Airspace:
    """Answers for the legs of one course. `allowed` holds each owner's dose and rate, shape (owners, 2)."""

    def __init__(self, config: Config, course: Course, allowed: Floats) -> None:
        self._config, self.prisms = config, site_prisms(config, allowed)
        self._walls = Surveyor(config, site_prisms(config, allowed + math.inf), np.zeros(TABLE_ROWS), 1.0)
        self._stops = cKDTree([course.start[:2], *(step.at[:2] for step in course.steps if step.stop)])
        self.is_clear = cache(self._is_clear)
        self._lattice = cache(self._make_lattice)
        self._detour = cache(self._find_detour)

    def _is_clear(self, start: Vector, end: Vector, with_margin: bool) -> bool:
        """Tell whether a leg touches nothing. One that we choose keeps the filter's margin too."""
        drone, site = self._config.drone, self._config.site
        margin = drone.radius + (ERRORS * drone.position_error + drone.radius) * with_margin
        points = np.linspace(start, end, int(min(2 * math.dist(start, end) / drone.radius, MOST_SAMPLES)) + 2)
        # Beside a stop there is no more room than the stop has.
        needed = np.where(self._stops.query(points[:, :2])[0] < 2 * margin, drone.radius, margin)
        if (self._walls.survey(points[:, :2], points[:, 2:], needed, 2 * margin).room[:, 0] < needed).any():
            return False
        heights = points[:, 2] - site.ground(points[:, 0], points[:, 1])
        return site.dimensions == 2 or heights.min() >= min(margin, heights[0], heights[-1]) - ON_GROUND

    def ceiling(self, start: Vector, end: Vector) -> float:
        """Return the greatest height at both ends of a leg that keeps all of it in the altitude band."""
        drone, site = self._config.drone, self._config.site
        if site.dimensions == 2:
            return 0.0
        ground = site.ground(*np.linspace(start[:2], end[:2], 200).T)
        valley = float((np.linspace(ground[0], ground[-1], len(ground)) - ground).max())
        return max(0.0, min(drone.max_altitude - drone.position_error, HIGHEST) - valley)

    def detours(
        self, start: Vector, end: Vector, height: float, within: float = math.inf
    ) -> Iterator[Detour]:
        """Yield ever more cautious paths at this height that keep `within` so many metres of the leg."""
        found: set[Detour] = {()}
        for caution in CAUTIONS:
            detour = self._detour(start, end, height, within, caution)
            if detour is None:
                return
            if detour not in found:
                found.add(detour)
                yield detour

    def _find_detour(
        self, start: Vector, end: Vector, height: float, within: float, caution: float
    ) -> Detour | None:
        costs, lattice = self._lattice(start, end, height, within)
        costs.caution = caution
        path = lattice.search()
        return None if path is None else tuple((x, y) for x, y, _ in path[1:-1].tolist())

    def _make_lattice(
        self, start: Vector, end: Vector, height: float, within: float
    ) -> tuple[Costs, Lattice]:
        config, ends = self._config, np.array([start, end])
        ends[:, 2] = (config.site.ground(ends[:, 0], ends[:, 1]) + height) * (config.site.dimensions == 3)
        costs = Costs(config, self.prisms, (height, height), [])
        quiet = max(config.earshot, float(costs.passing.ranges.max(initial=0)))
        margin = min(within, 3 * quiet + 0.3 * math.dist(start, end))
        spacing = min(
            config.earshot / NODES_PER_EARSHOT, WIDEST_SPACING, max(margin / 8, config.earshot / 50)
        )
        return costs, Lattice(config, costs, ends, margin, spacing, lambda share: None)
