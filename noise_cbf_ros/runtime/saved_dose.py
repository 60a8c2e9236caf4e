"""What is left today of the dose in a state file."""

import math

import numpy as np

from noise_cbf_ros.core.budget.book import BUCKETS
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.snapshot import Snapshot, restore, restore_cells, take_snapshot
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.runtime.date_watch import JUMP
from noise_cbf_ros.runtime.flight_clock import uptime
from noise_cbf_ros.runtime.former_map import carry_over, former_ledger
from noise_cbf_ros.runtime.state_file import Cells, SavedState, UnusableState

SLICES = 4  # of a pending approach, each charged at its nearest


class SavedDose:
    """Raises UnusableState for a state that does not fit the configuration."""

    def __init__(self, config: Config, ledger: DoseLedger, state: SavedState, simulated: bool) -> None:
        self.state = state
        self._ledger, self._simulated, self._in_fleet = ledger, simulated, config.fleet is not None
        self._epoch = math.inf  # the calendar's, when the dose was added
        former = None
        if state.fingerprint != ledger.fingerprint:
            former = former_ledger(config) if isinstance(state.dose, Cells) else None
            if former is None or former.fingerprint != state.fingerprint:
                raise UnusableState("belongs to another map, kernel or cell size")
        try:
            self._dose = _at_the_end(config, state, former)
        except (ValueError, LookupError, TypeError) as error:
            raise UnusableState(f"is damaged ({error})") from error

    def age(self) -> float | None:
        """Return the seconds since the file was written, if a clock that cannot be set tells them."""
        boot, now = uptime()
        is_known = not self._simulated and boot and boot == self.state.boot and now >= self.state.uptime
        return now - self.state.uptime if is_known else None

    def add(self) -> None:
        """Add to the ledger what its rules have not forgotten by its date."""
        if self._in_fleet:  # whose ledger already counts the runs before this one
            return
        calendar, dose, age = self._ledger.calendar, self._dose, self.age()
        if dose.date is not None and age is not None and calendar.date - dose.date > age + JUMP:
            dose = dose._replace(date=None)  # the clock has jumped ahead
        restore(self._ledger, dose)
        self._epoch = calendar.epoch if calendar.known else math.inf

    def redate(self) -> None:
        """Add the dose anew if the date has changed since. What came on top counts as heard just now."""
        ledger = self._ledger
        if self._in_fleet or not ledger.calendar.known or abs(ledger.calendar.epoch - self._epoch) <= JUMP:
            return
        since = _total_since(self._dose, take_snapshot(ledger))
        ledger.reset()
        self.add()
        restore(ledger, since)


def _at_the_end(config: Config, state: SavedState, former: DoseLedger | None) -> Snapshot:
    """Return the dose when the filter ended. What was pending is charged at that date, and not today's."""
    dose = state.dose
    if isinstance(dose, Cells):
        ledger = DoseLedger(config, state.time)
        restore_cells(ledger, *(carry_over(dose, former, ledger) if former else dose), state.time)
    else:
        ledger = DoseLedger(config, (dose.date or 0.0) + state.pending)
        restore(ledger, dose)
    if (place := state.position) and state.pending:
        error, seconds = config.drone.position_error, state.pending / SLICES
        ledger.charge(place, place, state.pending, error)
        # The filter kept a moving drone within the limits, so an approach passes none.
        for count in range(1, SLICES + 1 if state.pace else 0):
            ledger.charge(place, place, seconds, error + state.pace * seconds * count, capped=True)
    return take_snapshot(ledger)


def _total_since(before: Snapshot, now: Snapshot) -> Snapshot:
    """Return what has been added to the first account, which forgets nothing."""
    both = [(dose, dose.columns <= BUCKETS) for dose in (before, now)]
    keys = np.concatenate([np.column_stack([dose.packed, dose.turns])[total] for dose, total in both])
    nodes, index = np.unique(keys, axis=0, return_inverse=True)
    signed = np.concatenate([-before.doses[both[0][1]], now.doses[both[1][1]]])
    doses = np.maximum(np.bincount(index.ravel(), signed, len(nodes)), 0.0)
    return Snapshot(None, now.accounts[:1], nodes[:, 0], nodes[:, 1], np.zeros(len(nodes), np.int64), doses)
