"""What it costs to fly through a place: time, weighted by the noise budget that a pass would take."""

from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.site.survey import survey
from noise_cbf_ros.core.tuning import ERRORS, tune


class Survey(NamedTuple):
    """Facts about some points, each of shape (n,)."""

    points: Floats  # shape (n, 3)
    room: Floats  # m that the drone could move from there before the filter stops it at a wall
    strain: Floats  # the share of a surface's remaining budget that a pass would take


class Prices:
    """Prices places by the site, by the dose given so far, and by where the filter has said no."""

    def __init__(self, config: Config, ledger: DoseLedger, refusals: list[Floats]) -> None:
        self.caution = 1.0  # multiplies the strain
        self.refusals = refusals
        self._ledger, self._drone, self._reach = ledger, config.drone, config.kernel.reach
        self._standoff = config.drone.radius + ERRORS * config.drone.position_error
        self._pass_dose = _pass_dose(config)

    def survey(self, points: Floats, sight: float) -> Survey:
        """Survey points of shape (n, 3). Room beyond `sight` is not measured."""
        gaps, strains = np.empty((2, len(points)))
        points = np.ascontiguousarray(points)
        survey(self._ledger.surfaces, points, float(sight + self._standoff), self._pass_dose, gaps, strains)
        return Survey(points, gaps - self._standoff, strains)

    def weights(self, surveyed: Survey) -> Floats:
        """Return what a second costs at each point: 1 in silence."""
        strain = np.minimum(self.caution * surveyed.strain, 1000)
        # Steep up to a whole budget. A louder place is dear but not forbidden, as the goal may lie in one.
        weights = 1 + 0.1 * strain + np.minimum(2 * strain**8, 10 * strain**2)
        for place in self.refusals:
            weights += 20 * (np.linalg.norm(surveyed.points - place, axis=1) < 0.6 * self._reach)
        return weights

    def seconds(self, runs: Floats) -> Floats:
        """Return the least time for each displacement, shape (n, 3)."""
        level = np.hypot(runs[..., 0], runs[..., 1]) / self._drone.max_speed
        return np.maximum(level, np.abs(runs[..., 2]) / self._drone.max_climb_speed)

    def of_line(self, start: Floats, end: Floats, spacing: float) -> float:
        """Return the price of a straight flight, or infinity if it may touch a building."""
        length = float(np.linalg.norm(end - start))
        count = int(min(4 * length / spacing, 1e5)) + 1
        step = length / count
        surveyed = self.survey(start + np.outer((np.arange(count) + 0.5) / count, end - start), step)
        if (surveyed.room < step / 2).any():
            return np.inf
        return float(self.weights(surveyed).mean() * self.seconds(end - start))

    def is_clear(self, start: Floats, end: Floats) -> bool:
        """Tell whether a short line has room all along, or at least as much as its ends have."""
        count = int(min(2 * np.linalg.norm(end - start) / self._standoff, 2000)) + 2
        room = self.survey(np.linspace(start, end, count), self._standoff).room
        return bool(room.min() >= max(min(0, room[0], room[-1]), -self._standoff / 2))


def _pass_dose(config: Config) -> Floats:
    """Return the budget that a straight pass at full speed needs to go unhindered, by its distance."""
    tuning, kernel, drone = tune(config), config.kernel, config.drone
    distances = np.linspace(0, kernel.reach, 201)
    times, step = np.linspace(-1, 1, 400, retstep=True)
    rates = kernel.rate(
        np.maximum(0, np.hypot(distances[:, None], times * kernel.reach) - drone.position_error)
    )
    dose = np.cumsum(rates, axis=1) * step * kernel.reach / drone.max_speed
    # The rows keep p / alpha1 in hand, and a cell hears the loudest moment for its whole length.
    needed = (dose + rates * 2 / (tuning.alpha1 + tuning.alpha1_fresh)).max(axis=1)
    needed += rates.max(axis=1) * min(tuning.cell_size, kernel.reach) / drone.max_speed
    needed[-1] = 0
    return needed
