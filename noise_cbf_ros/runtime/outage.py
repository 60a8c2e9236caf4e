"""The dose that the drone gave while no filter was running."""

import math

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.flight_clock import LONGEST_HOVER
from noise_cbf_ros.runtime.saved_dose import SavedDose

COAST = 3.0  # s; the longest that the usual autopilots keep to their last command


class Outage:
    """Assumes that the drone hovered where the state file left it, until a pose says where it is."""

    def __init__(self, config: Config, ledger: DoseLedger, saved: SavedDose, position: Vector) -> None:
        self.position = position
        self._config, self._ledger, self._saved = config, ledger, saved
        self._seconds = 0.0
        self._charged_until: float | None = None

    def charge(self, reading: float, now: float) -> None:
        """Charge the hover so far, given the wall or simulated clock's reading and the flight's time."""
        if self._charged_until is None:
            true = self._saved.age()
            seconds = reading - self._saved.state.time if true is None else true
            if not 0 <= seconds <= LONGEST_HOVER:  # another flight, or another clock
                seconds = 0.0 if self._saved.state.clean else COAST
        else:
            seconds = now - self._charged_until
        self._charged_until = now
        self._seconds += seconds
        self._ledger.charge(self.position, self.position, seconds, self._config.drone.position_error)

    def forget(self) -> None:
        """The dose has been reset, and the time so far no longer counts."""
        self._seconds = 0.0

    def end(self, found: Vector) -> None:
        """If the drone may have coasted to where it is found, it may have spent the time there instead."""
        drone, distance = self._config.drone, math.dist(self.position, found)
        coast = (
            drone.response_time
            + drone.delay
            + (self._config.filter.period if self._saved.state.clean else COAST)
        )
        coast += drone.max_speed / drone.max_acceleration
        if drone.position_error + self._config.earshot / 50 < distance <= drone.max_speed * coast:
            self._ledger.charge(self.position, found, min(self._seconds, coast), drone.position_error)
            self._ledger.charge(found, found, self._seconds, drone.position_error)
