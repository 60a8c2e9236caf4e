"""How much of each limit a drone may soon need. It decides only what is asked for: no safety rests on it."""

import math

import numpy as np

from noise_cbf_ros.core.budget.book import WINDOW
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.rules import DAY
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.tuning import endurance

FORESIGHT = (0.0, 2.0, 4.0, 7.0)  # s along the pilot's course at which the drone is imagined ...
LINGERING = 15.0  # ... to stay for this many seconds
SWERVE = 2.0  # s at full speed by which it may be nearer than that, down to half the distance
IDLING = 2.0  # s of sound on the ground, from the motors' start to the next exchange
HIGHEST = 120.0  # m; a backup is taken to wait at the ceiling, but no higher than this
HEADROOM = 0.2  # of its dose; the filter grows wary as the dose nears the lease, however large that is
BACKUP = 0.03  # of a limit; a backup that needs more is mostly one that waits nearer than it must
STANDING, STANDING_POOL = 0.01, 0.1  # the most of a standing lease, and of all of them together


class Demand:
    """Spares are shares of the limits, by lot and for the chosen accounts. Times are the filter's."""

    def __init__(self, config: Config, ledger: DoseLedger, accounts: list[int]) -> None:
        self._config, self._lots = config, ledger.lots
        self._accounts = [ledger.calendar.accounts[index] for index in accounts]
        self._limits = ledger.lot_limits[:, accounts]
        self._lasting = min(endurance(config), DAY)
        low, high = (each.T[: config.site.dimensions].copy() for each in (self._lots.low, self._lots.high))
        self._centre, self._half = (low + high) / 2, (high - low) / 2  # a row for each axis

    def standing(self, now: float, fleet_size: int) -> Floats:
        """Return a little of everything, which lets a drone that is cut off fly on."""
        counts = self._weights(now + self._lasting) > 0
        return np.asarray(
            min(STANDING, STANDING_POOL / max(fleet_size, 1)) * counts * (self._limits < math.inf)
        )

    def in_flight(
        self, now: float, position: Vector | None, course: Vector, used: Floats, pinched: bool
    ) -> Floats:
        """Return the spare for the flight ahead and a cheap backup; for any backup, if it is `pinched`."""
        if position is None:
            return np.zeros_like(used)
        config, drone, kernel = self._config, self._config.drone, self._config.kernel
        ahead = FORESIGHT if any(course) else FORESIGHT[:1]
        distance = np.min([self._distance(np.add(position, np.multiply(course, s))) for s in ahead], axis=0)
        nearest = np.maximum(distance - SWERVE * drone.max_speed, np.maximum(distance / 2, drone.radius))
        refuge: Floats | float = config.earshot
        if config.site.dimensions == 3 and math.isinf(kernel.reach):
            ceiling = float(config.site.ground(*position[:2])) + min(drone.max_altitude, HIGHEST)
            refuge = np.maximum(ceiling - self._lots.high[:, 2], config.earshot / 2)
        stay = [min(self._lasting, a.duration if a.kind == WINDOW else math.inf) for a in self._accounts]
        dose = np.outer(kernel.rate(nearest), LINGERING * self._weights(now + FORESIGHT[-1]))
        backup = np.outer(
            kernel.rate(np.maximum(distance / 2, refuge)), stay * self._weights(now + self._lasting)
        )
        spare = np.minimum(dose / self._limits, 1.0) + np.minimum(
            backup / self._limits, 1.0 if pinched else BACKUP
        )
        return np.asarray(spare + np.minimum(HEADROOM * used, 3 * spare))

    def at_rest(self, now: float, position: Vector) -> Floats:
        """Return the spare of a drone that has landed, and may be switched off without a word."""
        distance = np.maximum(self._distance(np.array(position)) - self._config.drone.position_error, 0)
        dose = np.outer(self._config.kernel.rate(distance), IDLING * self._weights(now))
        return np.asarray(np.minimum(dose / self._limits, 1.0))

    def _weights(self, until: float) -> Floats:
        """Return the greatest weight of sound in each account, from now until a little after a time."""
        return np.array(
            [max(a.weight_now, a.weight_later * (a.change < until + LINGERING)) for a in self._accounts]
        )

    def _distance(self, point: Floats) -> Floats:
        outside = np.maximum(abs(self._centre - point[: len(self._centre), None]) - self._half, 0)
        return np.asarray(np.sqrt((outside * outside).sum(axis=0)))
