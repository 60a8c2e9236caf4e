"""Find a quick route that the filter will let through, or say why there is none.

Costs cannot foresee all that the filter does, such as refusing a street with no backup plan.
So each route is rehearsed against a filter, and the search repeated until one gets through.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.planning.allowances import allowances
from noise_cbf_ros.planning.costs import ERRORS, SQUEEZE, Costs
from noise_cbf_ros.planning.lattice import Lattice
from noise_cbf_ros.planning.rehearsal import Chord, Situation, rehearse
from noise_cbf_ros.planning.survey import EAST, NORTH, WEST, site_prisms

CAUTIONS = (1.0, 1.5, 2.5, 5.0, 20.0)  # by how much the budget fraction is overrated, attempt by attempt
GOOD_ENOUGH = 0.1  # a rehearsal that is hindered for no more than this share of its time ends the search
NODES_PER_EARSHOT = 8
WIDEST_SPACING = 8.0  # m, so that streets are seen however loud the drone is
UNHEARD = 0.1  # budget fraction below which a straight line needs no rehearsal
LOWEST_CRUISE = 5.0  # m above the ground for a route between two places on it


class RouteSearch:
    """One search. `progress` is told how much of it is done, from 0 to 1, and may raise to end it."""

    def __init__(
        self, situation: Situation, start: Floats, goal: Waypoint, refusals: list[Floats],
        progress: Callable[[float], object],
    ) -> None:  # fmt: skip
        self._situation, self._goal, self._refusals = situation, goal, refusals
        drone = situation.config.drone
        slowed = replace(drone, max_speed=min(drone.max_speed, goal.speed or math.inf))
        self._config = config = replace(situation.config, drone=slowed)
        self._report, self._done = progress, 0.0
        self._spacing = min(config.earshot / NODES_PER_EARSHOT, WIDEST_SPACING)
        self._asked = np.array([start, goal.at], float) * [1, 1, config.site.dimensions == 3]
        self._ends, self._band = self._in_band()
        self._allowed = allowances(
            config, situation.moment, 3 * math.dist(*self._ends) / slowed.max_speed + 60
        )
        self._prisms = site_prisms(config, self._allowed)
        self._obstacle = ""

    def run(self) -> tuple[Floats, str | None]:
        """Return the best route; or one to the nearest place to wait, and why the goal is out of reach."""
        costs, (start, goal) = self._costs(self._situation), self._ends
        margin = 3 * self._config.earshot + 0.15 * math.dist(start, goal)
        path, reason = None, self._fault_of_goal(costs)
        if not reason:
            path, reason = self._find(costs, margin)
        if path is None:
            costs.caution, costs.refusals = CAUTIONS[2], self._refusals
            path = Lattice(self._config, costs, self._ends, margin, self._spacing, self._stage(0.9)).refuge()
        elif math.dist(goal, self._asked[1]) > 1e-6:
            path = np.vstack([path, self._asked[1]])
        if math.dist(start, self._asked[0]) > 1e-6:
            path = np.vstack([self._asked[0], path])
        self._report(1.0)
        return path, reason

    def _in_band(self) -> tuple[Floats, tuple[float, float]]:
        """Return the ends, moved straight up or down to where a route may go, and its band of heights."""
        config, drone, ends = self._config, self._config.drone, self._asked.copy()
        if config.site.dimensions == 2:
            return ends, (-math.inf, math.inf)
        ground, inset = config.site.ground(ends[:, 0], ends[:, 1]), ERRORS * drone.position_error
        heights, floor = ends[:, 2] - ground, max(drone.min_altitude, 0.0)
        high = max(
            drone.max_altitude - inset, (floor + min(drone.max_altitude, 1e9)) / 2 if inset else -math.inf
        )
        high = min(high, drone.max_altitude)
        low = min(max(floor + inset, min(LOWEST_CRUISE, config.earshot / 10)), high)
        # An end that the user has put in the air shows that the drone may fly there.
        low = min([low, *heights[heights > floor + inset + drone.radius]])
        ends[:, 2] = ground + np.clip(heights, low, high)
        return ends, (low, high)

    def _costs(self, situation: Situation) -> Costs:
        """Return the costs, with the budgets that the flight so far has left."""
        prisms = self._prisms
        if situation.flown:
            owner, corners, share = situation.filter().ledger.heard()[:3]
            fullest = np.argsort(-share)[: int((share > UNHEARD).sum())]
            middles = corners[fullest].mean(axis=1) * [1, 1, self._config.site.dimensions == 3]
            kept = np.unique(np.floor(middles / self._spacing), axis=0, return_index=True)[1]
            dose, peak = self._allowed[owner[fullest[kept]]].T
            prisms = prisms.plus(
                middles[kept], middles[kept], dose * np.maximum(1 - share[fullest[kept]], 1e-3), peak
            )
        return Costs(self._config, prisms, self._band, list(self._refusals))

    def _fault_of_goal(self, costs: Costs) -> str | None:
        config, goal = self._config, self._asked[1]
        height = goal[2] - float(config.site.ground(goal[0], goal[1]))
        in_band = config.drone.min_altitude <= height <= config.drone.max_altitude
        if config.site.dimensions == 3 and not in_band and not self._goal.lands:
            return "it lies outside the altitude band"
        found = costs.at(goal[None], self._spacing)
        if found.room[0] < -min(SQUEEZE * costs.standoff, config.drone.position_error):
            return "it lies inside a building, or too close to one for the rotors"
        if found.peak[0] > 1.25:  # the table's steps can add a little
            return f"a drone there is {10 * math.log10(found.peak[0]):.0f} dB over a peak limit"
        return None

    def _find(self, costs: Costs, margin: float) -> tuple[Floats | None, str | None]:
        (start, goal), spacing = self._ends, self._spacing
        straight, seconds = costs.of_line(start, goal, spacing), float(costs.seconds(goal - start))
        if straight <= 1.05 * seconds:
            found = costs.at(np.linspace(start, goal, int(2 * math.dist(start, goal) / spacing) + 2), 0.0)
            if max(found.dose.max(), found.peak.max()) < UNHEARD and not self._refusals:
                return self._ends, None
            if (
                rehearse(self._situation, self._ends, self._goal.speed, math.inf, self._stage(0.3))[0]
                < math.inf
            ):
                return self._ends, None
        last_leg, costs = self._last_leg(costs)
        # The route may lie far out, or through a gap that needs a finer lattice.
        widest, finest, connected = max(4 * margin, self._site_extent(costs)), math.inf, False
        for width, step in ((margin, spacing), (widest, spacing), (margin / 2, spacing / 8)):
            lattice = Lattice(
                self._config, costs, np.array([start, last_leg[0]]), width, step, self._stage(0.2)
            )
            path, joined = self._try(costs, lattice, last_leg[1:])
            if path is not None:
                return path, None
            finest, connected = min(finest, lattice.spacing), connected or joined
        searched = f"on a lattice of {finest:.2g} m"
        if not connected:
            return None, f"buildings close every way to it, {searched}"
        why = "for want of noise budget or of a backup plan"
        return None, f"the filter lets no route through, {why}, {searched}{self._obstacle}"

    def _last_leg(self, costs: Costs) -> tuple[Floats, Costs]:
        """Return the route's last points, and costs that save the budget for them.

        That is the goal alone, unless it is loud. Then every second near it counts and the lattice
        has too few directions, so the route ends in a straight dash from the quietest side.
        """
        config, (start, goal) = self._config, self._ends
        if costs.at(goal[None], 0.0).dose[0] < 1 or math.dist(start, goal) < config.earshot:
            return goal[None], costs
        slopes = [0, 0.5, 1, 2, 50] if config.site.dimensions == 3 else [0]
        climb = min(config.drone.descent_speed / config.drone.max_speed, 9)
        ways = np.array(
            [(np.cos(a), np.sin(a), s * climb) for a in np.arange(48) * np.pi / 24 for s in slopes]
        )
        ends = goal + config.earshot * ways / np.linalg.norm(ways, axis=1, keepdims=True)
        if config.site.dimensions == 3:
            ground = config.site.ground(ends[:, 0], ends[:, 1])
            ends[:, 2] = np.clip(ends[:, 2], ground + self._band[0], ground + self._band[1])
        cost, best = min((costs.of_line(end, goal, self._spacing / 4), at) for at, end in enumerate(ends))
        if cost == math.inf:
            return goal[None], costs
        dash = Chord(ends[best], goal, 4 * float(costs.seconds(goal - ends[best])))  # in, out, and to spare
        saving = replace(self._situation, flown=[*self._situation.flown, dash])
        return np.array([ends[best], goal]), self._costs(saving)

    def _try(self, costs: Costs, lattice: Lattice, tail: Floats) -> tuple[Floats | None, bool]:
        """Return the quickest route that gets through a rehearsal, and whether there was any to rehearse."""
        best, least = None, math.inf
        tried: list[Floats] = []
        costs.refusals = list(self._refusals)
        for costs.caution in CAUTIONS:
            if (path := lattice.search()) is None:
                break
            path = np.vstack([path, tail])
            if any(np.array_equal(path, earlier) for earlier in tried):
                continue
            tried.append(path)
            if costs.seconds(np.diff(path, axis=0)).sum() >= least:
                break
            went = rehearse(self._situation, path, self._goal.speed, least, self._stage(0.3))
            if went.seconds < least:
                best, least = path, went.seconds
                if went.hindered <= GOOD_ENOUGH * went.seconds + 2:
                    break
            elif best is None:
                costs.refusals.append(went.furthest)
                place = ", ".join(f"{value:.1f}" for value in went.furthest[: self._config.site.dimensions])
                self._obstacle = f"; the last one tried was stopped at ({place}){went.obstacle}"
        return best, bool(tried)

    def _site_extent(self, costs: Costs) -> float:
        """Return how far from the start there is quiet beyond the whole site."""
        bounds = self._prisms.facts[:, WEST : NORTH + 1]
        offsets = np.abs(np.vstack([bounds[:, :EAST], bounds[:, EAST:]]) - self._ends[0, :2])
        quiet = max(self._config.earshot, costs.passing.ranges.max(initial=0))
        return min(math.hypot(*offsets.max(axis=0, initial=0)), 100 * self._config.earshot) + 2 * quiet

    def _stage(self, share: float) -> Callable[[float], object]:
        """Return the progress of a stage that takes this share of what is left, as more may follow."""
        before = self._done
        self._done += (size := share * (1 - before))
        return lambda part: self._report(before + size * part)
