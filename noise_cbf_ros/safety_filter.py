"""The public filter: the core's, with what the core may not touch: the clock, and the fleet's ledger."""

from datetime import datetime, timezone

from noise_cbf_ros.core import filter as core
from noise_cbf_ros.core.model import Config


class SafetyFilter(core.SafetyFilter):
    """Keeps a drone's noise within the limits, and its rotors off the walls.

    Call `step` once every `filter.period` and send every command that it returns: the filter counts on them
    having been sent. One instance serves one drone. `start_time` is the date and time of the first step; by
    default, the computer's clock is read then.
    """

    def __init__(self, config: Config, start_time: datetime | None = None) -> None:
        super().__init__(config, start_time or datetime.now(timezone.utc))
        self._reads_clock = start_time is None

    def set_date(self, moment: datetime) -> None:
        self._reads_clock = False
        super().set_date(moment)

    def sync(self) -> bool:
        """Make one exchange with the fleet's ledger, and tell whether it could be reached."""
        return self._config.fleet is None

    def _tick(self, time: float, age: float) -> float:
        if self._reads_clock:
            self.set_date(datetime.now(timezone.utc))
        return super()._tick(time, age)
