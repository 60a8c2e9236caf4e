"""A drone's track, until the ledger has it."""

import math
from array import array

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.fleet.store import POSE

SPACING = 0.25  # s between the poses that are kept
JUMP = 60.0  # s; a date that moves on by more has been corrected, and begins another track
AWAY = 3.0  # m from where the motors started, which no error of the position explains
MOST_AT_ONCE = 2_000  # poses in one exchange, so that a thin link can catch up


class Logbook:
    """Keeps poses while the motors run. See `store.POSE` for their columns."""

    def __init__(self) -> None:
        self.has_flown = False  # since the motors started
        self._poses, self._number = array("d"), 0
        self._start: Vector | None = None
        self._newest: tuple[float, ...] = ()  # if it is not among `_poses`
        self._date = self._kept = -math.inf

    def note(self, date: float, position: Vector, yaw: float, running: bool) -> None:
        """Take the pose of a step."""
        if self._start and not (running and 0 <= date - self._date < JUMP):
            self._keep()
            self._start, self._kept, self.has_flown = None, -math.inf, self.has_flown and running
        if running:
            if self._start is None:
                self._start, self._number = position, self._number + 1
            self._newest, self._date = (self._number, date, *position, yaw), date
            if date >= self._kept + SPACING:
                self._keep()
                self.has_flown = self.has_flown or math.dist(position, self._start) > AWAY

    def unsent(self) -> Floats:
        """Return the oldest poses that the ledger may lack."""
        self._keep()
        return np.array(self._poses[: POSE * MOST_AT_ONCE]).reshape(-1, POSE)

    def forget(self, count: int) -> None:
        """The ledger has these first poses."""
        del self._poses[: POSE * count]

    def _keep(self) -> None:
        if self._newest:
            self._poses.extend(self._newest)
            self._newest, self._kept = (), self._date
