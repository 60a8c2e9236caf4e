"""What it costs to fly through a place: time, weighted by the budget fraction that a pass would take."""

import math

import numpy as np

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.planning.legs import lag_of, top_speed, vertical_speeds
from noise_cbf_ros.planning.survey import Prisms, Survey, Surveyor, table_distances

ERRORS = 3  # position errors by which the filter stops the drone short of a wall or the band's edge
SQUEEZE = 0.75  # share of the standoff that a route may give up to reach an end beside a wall
FAINT = 0.25  # budget fraction below which what lies beyond earshot does not count
LONGEST_STAY = 3600.0  # s that a waiting place must allow, where all sound counts and no endurance is given


class Costs:
    """Prices places by the site, by the dose given so far, and by where the filter has said no."""

    def __init__(self, config: Config, prisms: Prisms, band: tuple[float, float], refusals: list[Floats]):
        self.caution = 1.0  # multiplies the budget fraction
        self.refusals = refusals
        self.band = band  # the heights above the ground that a route keeps to
        self.standoff = config.drone.radius + ERRORS * config.drone.position_error
        self.passing = Surveyor(config, prisms, _pass_dose(config), FAINT)
        self.staying = Surveyor(config, prisms, _stay_dose(config), 1.0)
        self._config = config

    def at(self, points: Floats, sight: float, surveyor: Surveyor | None = None) -> Survey:
        """Survey points of shape (n, 3). Room is what is left beyond the standoff, up to `sight`."""
        clearance = np.full(len(points), self.standoff)
        found = (surveyor or self.passing).survey(
            points[:, :2], points[:, 2:], clearance, sight + self.standoff
        )
        return Survey(found.room[:, 0] - self.standoff, found.dose[:, 0], found.peak[:, 0])

    def weights(self, points: Floats, found: Survey, speed: float) -> Floats:
        """Return what a second costs at each point when it is passed at this speed: 1 in silence."""
        dose = found.dose * (self._config.drone.max_speed / speed)
        fraction = np.minimum(self.caution * np.maximum(dose, found.peak), 1000)
        # Steep up to a whole budget. A louder place is dear but not forbidden, as the goal may lie in one.
        weights = 1 + 0.1 * fraction + np.minimum(2 * fraction**8, 10 * fraction**2)
        weights += 1e4 * (found.peak > 1)  # no haste helps against a peak limit
        for place in self.refusals:
            weights += 20 * (np.square(points - place).sum(axis=-1) < (0.6 * self._config.earshot) ** 2)
        return weights

    def seconds(self, runs: Floats) -> Floats:
        """Return the least time for each displacement, shape (n, 3)."""
        drone = self._config.drone
        up, down = vertical_speeds(drone)
        level = np.hypot(runs[..., 0], runs[..., 1]) / drone.max_speed
        return np.maximum(level, np.maximum(runs[..., 2] / up, -runs[..., 2] / down))

    def of_line(self, start: Floats, end: Floats, spacing: float) -> float:
        """Return the cost of a straight flight, or infinity if it may touch a building or leave the band.

        An end that is nearer to a wall than the standoff must still be joined, so the line may be as near.
        """
        if not (length := math.dist(start, end)):
            return 0.0
        across = math.dist(start[:2], end[:2])
        count = int(min(4 * length / spacing, 1e5)) + 1
        points = np.linspace(start, end, count + 1)
        heights = points[:, 2] - self._config.site.ground(points[:, 0], points[:, 1])
        slack = self._config.drone.position_error + 1e-6
        if self._config.site.dimensions == 3 and not (
            self.band[0] - slack <= heights.min() and heights.max() <= self.band[1] + slack
        ):
            return math.inf
        found = self.at(points, across / count)
        least = max(min(0, found.room[0], found.room[-1]), -SQUEEZE * self.standoff) - 1e-9
        tight = np.flatnonzero(found.room[1:] + found.room[:-1] - 2 * least < across / count)
        if found.room.min() < least:
            return math.inf
        if len(tight):
            shares = np.linspace(0, 1, int(min(4 * across / count / self.standoff, 200)) + 2)[:, None]
            between = points[tight, None] + shares * (points[1] - points[0])
            if self.at(between.reshape(-1, 3), self.standoff).room.min() < least:
                return math.inf
        weights = self.weights(points, found, top_speed(self._config.drone, (end - start) / length))
        return float((weights[1:] + weights[:-1]).mean() / 2 * self.seconds(end - start))


def _pass_dose(config: Config) -> Floats:
    """Return the budget that a straight pass at full speed needs to go unhindered, by its distance."""
    drone, distances = config.drone, table_distances(config)
    track = np.r_[-distances[:0:-1], distances]
    rates = config.kernel.rate(np.maximum(0, np.hypot(distances[:, None], track) - drone.position_error))
    dose = np.cumsum(rates * np.gradient(track), axis=1) / drone.max_speed
    # The filter keeps some seconds of the present rate in hand, and a cell hears more than any of its points.
    crossing = min(config.earshot, 60.0) / drone.max_speed
    needed = (dose + rates * (0.25 * crossing + lag_of(config))).max(axis=1)
    return np.asarray(needed + rates.max(axis=1) * crossing / 12)


def _stay_dose(config: Config) -> Floats:
    """Return the dose of waiting for as long as the drone may have to, by its distance."""
    endless = 1e15 if config.kernel.reach < math.inf else LONGEST_STAY
    seconds = config.drone.endurance if config.drone.endurance < math.inf else endless
    return config.kernel.rate(table_distances(config)) * seconds
