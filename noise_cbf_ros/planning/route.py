"""A planner that finds a quick route which the filter will let through.

Prices cannot foresee all that the filter does, such as refusing a street with no straight way out.
So each route is rehearsed against a filter of the planner's own, and mended until one gets through.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.filter import SafetyFilter
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.planning.follower import Follower
from noise_cbf_ros.planning.planner import DirectPlanner
from noise_cbf_ros.planning.route_graph import Lattice
from noise_cbf_ros.planning.route_prices import Prices

CAUTIONS = (1.0, 1.4, 2.0, 4.0, 20.0)  # by how much the strain is overrated, attempt by attempt
GOOD_ENOUGH = 1.1  # a rehearsal this close to the route's unhindered time ends the search
NODES_PER_REACH = 8
MOST_REHEARSED_STEPS = 50_000


class RoutePlanner(DirectPlanner):
    """Plans on the first call, when the goal changes, and when the drone gets no further."""

    def __init__(self, config: Config, goal: ArrayLike) -> None:
        super().__init__(config, goal)
        self._config = config
        self._ledger = DoseLedger(config)  # its own reckoning of what the filter has charged
        self._refusals: list[Floats] = []  # where the drone was blocked
        self._flat = np.array([1.0, 1.0, config.site.dimensions == 3])
        self._follower: Follower | None = None
        self._last: tuple[float, Floats] | None = None
        self._planned_at = np.zeros(3)
        self._moved = False

    def set_goal(self, goal: ArrayLike) -> None:
        """Head for a new goal, shape (3,)."""
        super().set_goal(goal)
        self._follower = self.problem = None
        self._refusals.clear()

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the velocity along the route. Planning, when it is due, can take seconds."""
        place = position * self._flat
        if self._last and self._moved and time > self._last[0]:
            self._ledger.charge(self._last[1], place, time - self._last[0], self._drone.position_error)
        self._last = time, place
        if self._follower is None:
            self._follower = self._plan(place)
        # Until it moves, the drone is taken to be on the ground: neither noisy nor blocked.
        self._moved = self._moved or math.dist(place, self._planned_at) > 0.1 + 2 * self._drone.position_error
        if self._follower.blocked and self._moved and not self.problem:
            at_goal = Prices(self._config, self._ledger, []).survey(self._follower.path[-1:], 0.0)
            if self._follower.arrived and at_goal.strain[0] > 0:
                self.problem = "The drone reached the goal but cannot stay: the noise budget there is spent."
            else:
                self._refusals.append(place)
                self._follower = self._plan(place)
        velocity = self._follower.reference(time, place)
        return velocity + (1 - self._flat) * super().reference(time, position)

    def _plan(self, start: Floats) -> Follower:
        goal, self._planned_at = self.goal * self._flat, start
        path, self.problem = self._find(start, goal)
        self.path = path + (1 - self._flat) * self.goal
        return Follower(self._config, path)

    def _find(self, start: Floats, goal: Floats) -> tuple[Floats, str | None]:
        """Return the best route; or one to the nearest place to wait, and why the goal is out of reach."""
        config, drone = self._config, self._drone
        prices, spacing = Prices(config, self._ledger, self._refusals), config.kernel.reach / NODES_PER_REACH
        margin = 3 * config.kernel.reach + 0.15 * math.dist(start, goal)
        aim = np.array([*goal[:2], np.clip(goal[2], drone.min_altitude, drone.max_altitude)]) * self._flat
        if self._flat[2] and aim[2] != goal[2]:
            reason = "it lies outside the altitude band"
        elif prices.survey(goal[None], spacing).room[0] < 0:
            reason = "it lies inside a building, or too close to one for the rotors"
        else:
            line = np.array([start, goal])
            quiet = prices.of_line(start, goal, spacing) <= 1.05 * prices.seconds(goal - start)
            if quiet and self._rehearse(line)[0] < math.inf:
                return line, None
            reason = "buildings close every way to it"
            last_leg, saving = self._last_leg(prices, start, goal, spacing)
            # The way round may lie far out, or through a gap that needs a finer lattice.
            widest = max(4 * margin, self._site_extent(start))
            for width, step in ((margin, spacing), (widest, spacing), (margin, spacing / 8)):
                lattice = Lattice(config, saving, start, last_leg[0], width, step)
                path, connected = self._try(saving, lattice, last_leg[1:])
                if path is not None:
                    return path, None
                if connected:
                    reason = "the filter lets no route through, for want of noise budget or of a way out"
                    if width == widest:
                        break
        prices.caution, prices.refusals = CAUTIONS[2], self._refusals
        path = Lattice(config, prices, start, aim, margin, spacing).search(to_silence=True)
        where = ", ".join(f"{value:g}" for value in goal[: config.site.dimensions])
        return start[None] if path is None else path, f"The goal ({where}) cannot be reached: {reason}."

    def _last_leg(self, prices: Prices, start: Floats, goal: Floats, spacing: float) -> tuple[Floats, Prices]:
        """Return the route's last points, and prices that save the budget for them.

        That is the goal alone, unless it is loud. Then every second near it counts and the lattice
        has too few directions, so the route ends in a straight dash from the quietest side.
        """
        drone, reach = self._drone, self._config.kernel.reach
        if prices.survey(goal[None], 0.0).strain[0] < 1 or math.dist(start, goal) < reach:
            return goal[None], prices
        slopes = np.array([0, 0.5, 1, 2, 50] if self._flat[2] else [0]) * min(
            drone.max_climb_speed / drone.max_speed, 9
        )
        ways = np.array([(np.cos(a), np.sin(a), s) for a in np.arange(48) * np.pi / 24 for s in slopes])
        ends = goal + reach * ways / np.linalg.norm(ways, axis=1, keepdims=True)
        ends[:, 2] = np.minimum(ends[:, 2], max(goal[2], drone.max_altitude - 2 * drone.position_error))
        cost, best = min((prices.of_line(end, goal, spacing / 4), index) for index, end in enumerate(ends))
        if cost == math.inf:
            return goal[None], prices
        ledger = DoseLedger(self._config)
        ledger.restore(*self._ledger.export())
        ledger.charge(ends[best], goal, 4 * float(prices.seconds(goal - ends[best])))  # in, out, and to spare
        return np.array([ends[best], goal]), Prices(self._config, ledger, self._refusals)

    def _try(self, prices: Prices, lattice: Lattice, tail: Floats) -> tuple[Floats | None, bool]:
        """Return the quickest route that gets through a rehearsal, and whether there was any to rehearse."""
        best, least, connected = None, math.inf, False
        prices.refusals = list(self._refusals)
        for prices.caution in CAUTIONS:
            path = lattice.search()
            if path is None:
                break
            path = np.vstack([path, tail])
            connected, unhindered = True, float(prices.seconds(np.diff(path, axis=0)).sum())
            seconds, end = self._rehearse(path)
            if seconds < least:
                best, least = path, seconds
            if least <= GOOD_ENOUGH * unhindered + 4:
                break
            if seconds == math.inf:
                prices.refusals.append(end)
        return best, connected

    def _rehearse(self, path: Floats) -> tuple[float, Floats]:
        """Return the time that a route takes through the filter, or infinity, and how far it got."""
        config, period = self._config, self._config.filter.period
        safety, follower = SafetyFilter(config), Follower(config, path)
        safety.ledger.restore(*self._ledger.export())
        drone = SimulatedDrone(path[0], config.drone.response_time, config.drone.latency)
        furthest, done = drone.position, -1.0
        for _ in range(MOST_REHEARSED_STEPS):
            reference = follower.reference(drone.time, drone.position)
            if follower.done > done:
                furthest, done = drone.position, follower.done
            if follower.arrived or follower.blocked:
                break
            drone.command(safety.step(drone.time, drone.position, reference, drone.velocity).velocity)
            drone.advance(period)
        return math.inf if follower.blocked else drone.time, furthest

    def _site_extent(self, start: Floats) -> float:
        """Return how far from `start` there is silence beyond the whole site."""
        root = self._ledger.surfaces.nodes[-1]
        across = max(abs(root["west"] - start[0]), abs(root["east"] - start[0]))
        along = max(abs(root["south"] - start[1]), abs(root["north"] - start[1]))
        return min(math.hypot(across, along), 100 * self._config.kernel.reach) + 2 * self._config.kernel.reach
