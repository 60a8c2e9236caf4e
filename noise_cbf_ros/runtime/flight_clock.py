"""The time by which dose is charged: it follows the node's clock, but never runs backwards."""

import time
from collections.abc import Callable
from pathlib import Path

# No battery holds a drone up for longer, so a longer gap means that a clock was set.
LONGEST_HOVER = 1800.0  # s
BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


def uptime() -> tuple[str | None, float]:
    """Return a name for this run of the computer, if it has one, and the seconds since that began."""
    try:
        return BOOT_ID.read_text().strip(), time.clock_gettime(time.CLOCK_BOOTTIME)
    except (OSError, AttributeError):  # not Linux
        return None, 0.0


class FlightClock:
    """Counts steady time, or the nanoseconds that `simulated` gives."""

    def __init__(self, simulated: Callable[[], int] | None, period: float, patience: float) -> None:
        self.now = 0.0
        self.reading = 0.0  # the wall or simulated clock as it stands, s; 0 until /clock is heard
        self._simulated, self._period, self._patience = simulated, period, patience
        self._seen = 0.0
        self._motions = 0
        self.start()

    @property
    def is_simulated(self) -> bool:
        return self._simulated is not None

    def start(self) -> None:
        """Count from now, and not from before the filter was compiled."""
        self._steady = self._moved = self._counted = time.monotonic()
        self._before, self._wall_before, self._wall = 0.0, 0, time.time_ns()

    def advance(self) -> None:
        """Read the clock for a new step."""
        steady = time.monotonic()
        passed, self._steady = steady - self._steady, steady
        self._before, self._wall_before, self._wall = self.now, self._wall, time.time_ns()
        if self._simulated is None:
            self.reading = self._wall * 1e-9
            self.now += passed
            return
        before, self.reading = self.reading, self._simulated() * 1e-9
        if not 0 <= self.reading - before <= LONGEST_HOVER or (self.reading and not before):
            # The flight went on through the jump, which also costs the timer up to a period.
            self.now += max(passed, 2 * self._period)
        else:
            self.now += self.reading - before

    def arrival(self, received: int) -> float:
        """Place a message that has come since the last step, given when the middleware got it, ns.

        Without a usable time it counts as having come just after that step, the oldest it can be.
        """
        share = (received - self._wall_before) / max(self._wall - self._wall_before, 1)
        return min(self._before + max(share, 0.0) * (self.now - self._before), self.now)

    def has_stalled(self) -> bool:
        """Whether the simulated clock has stood still for too long. To be asked often."""
        assert self._simulated is not None
        seen, steady = self._simulated(), time.monotonic()
        if seen != self._seen:
            self._seen, self._moved, self._counted, self._motions = seen, steady, steady, 0
        return steady - self._moved > self._patience

    def note_motion(self) -> None:
        """The drone moved although the clock has stalled. If it keeps on, count real time instead."""
        self._motions += 1
        if self.is_left_behind:
            self.now += self._steady - self._counted
            self._counted = self._steady

    @property
    def is_left_behind(self) -> bool:
        """Whether the drone flies on without the clock. The first motion may date from before a pause."""
        return self._motions > 1
