"""Keeps the filter's date true, which the rules' hours depend on, while its steps count steady time."""

from datetime import datetime, timezone

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.runtime.faults import Faults, Level
from noise_cbf_ros.safety_filter import SafetyFilter

UNKNOWN = datetime(1970, 1, 2, tzinfo=timezone.utc)  # the filter then applies every rule at all hours
EARLIEST = datetime(2024, 1, 1, tzinfo=timezone.utc).timestamp()  # a clock that reads less was never set
LATEST = datetime(2200, 1, 1, tzinfo=timezone.utc).timestamp()
TOLERANCE = 1.0  # s of error that is left alone
JUMP = 60.0  # s; a clock that is set by more was wrong before or is wrong now, and nothing tells which


class DateWatch:
    """The autopilot's date wins over the computer's. One that jumps is believed again once parked."""

    def __init__(self, config: Config, safety: SafetyFilter, faults: Faults) -> None:
        self._safety, self._faults = safety, faults
        self.see_rules(config)
        self._epoch: float | None = None  # the date at the flight's time 0, s
        self._from_autopilot = self._jumped = False

    def see_rules(self, config: Config) -> None:
        owners = range(len(config.site.buildings) + len(config.site.receivers))
        self._matters = any(config.rules_of(owner) for owner in owners)

    def update(self, now: float, reading: float, told: datetime | None, parked: bool) -> bool:
        """Follow a step, given the clock's reading and any date that the autopilot has just told.

        Tell whether there is a new date by which stored dose may be aged: the first that a source gives,
        or an earlier one. A jump ahead is not, since that would free budget.
        """
        before = self._epoch
        if told and EARLIEST < told.timestamp() < LATEST:
            if not self._from_autopilot:
                self._from_autopilot, self._jumped, self._epoch = True, False, None
                before = None
            self._follow(now, told.timestamp(), parked)
        elif not self._from_autopilot and EARLIEST < reading < LATEST:
            self._follow(now, reading, parked)
        if self._matters and (self._jumped or self._epoch is None):
            cause = "has jumped" if self._jumped else "is not set"
            self._faults.note("date", Level.WARN, f"the clock {cause}: every rule applies at all hours")
        return self._epoch is not None and (before is None or self._epoch < before)

    def _follow(self, now: float, reading: float, parked: bool) -> None:
        error = abs(reading - now - self._epoch) if self._epoch is not None else None
        if error is not None and (error > JUMP or self._jumped) and not parked:
            if not self._jumped:
                self._safety.set_date(UNKNOWN)
            self._jumped = True
        elif error is None or error > TOLERANCE or self._jumped:
            self._epoch, self._jumped = reading - now, False
            self._safety.set_date(datetime.fromtimestamp(reading, timezone.utc))
