"""Turns the poses and times that the filter is given into charges on the ledger."""

import math

from noise_cbf_ros.core.budget.charging import charge
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector

HOLD_PERIODS = 3  # the promise allows a step to take this many periods
LONGEST_HOLD = 1.0  # s; up to this, it allows for longer steps once it has seen them
FORGETTING = 10.0  # s in which a long step fades
LONGEST_STEP = 86_400.0  # s; a clock of any size would lose the periods after it to rounding
JUMP = 5.0  # a pose that moves at this many times the drone's top speed has jumped


class Meter:
    """Keeps a clock that never runs back, and charges all of its time to where the drone was."""

    def __init__(self, config: Config, ledger: DoseLedger, top_speed: float) -> None:
        self.now = 0.0
        self.position: Vector | None = None
        self.charging = True
        self.swerve = 0.0  # m/s by which the velocity can vary until the next pose
        self._ledger, self._top_speed = ledger, top_speed
        self._period, self._error = config.filter.period, config.drone.position_error
        self._lag = config.drone.response_time + config.drone.latency
        self._sampled = config.filter.form == "sampled"
        self._given = math.nan  # the caller's last time
        self._measured = self._charged_until = self._blind = self._longest = self._age = 0.0

    def tick(self, time: float, age: float = 0.0) -> float:
        """Advance the clock, and return for how long a command sent now may stay in force.

        Old poses count as long steps, since the effect of a command is seen no sooner.
        """
        if not math.isfinite(time):
            time = self._given + self._period
        elapsed = time - self._given
        if not elapsed >= 0:  # the first step, or the clock jumped back
            elapsed = self._period
        self._given, elapsed = time, min(elapsed, LONGEST_STEP)
        self.now += elapsed
        self._longest = max(
            min(max(elapsed, 3 * age), LONGEST_HOLD / 1.5), self._longest * math.exp(-elapsed / FORGETTING)
        )
        return max(HOLD_PERIODS * self._period, 1.5 * self._longest)

    def arrive(self, position: Vector, age: float) -> tuple[Vector, float]:
        """Charge the flight up to a pose measured `age` seconds ago. Return the newest pose, and its age."""
        last, until = self.position, self.now - age
        if last is None:
            self._charged_until = self.now
        elif until < self._measured:
            self._age = self.now - self._measured  # the flight since then is still to be charged
            return last, self._age
        if last is not None and self.charging:
            self._charge_flight(last, position, until - self._charged_until)
        self._charged_until = max(until, self._charged_until)
        self.position, self._measured, self._blind, self._age = position, until, 0.0, age
        return position, age

    def wait(self) -> None:
        """Charge the time up to now at the last pose, for want of a newer one."""
        seconds = self.now - self._charged_until
        if self.position is not None and self.charging:
            self._ledger.charge(self.position, self.position, seconds, self._error)
            self._blind += seconds
        self._charged_until = self.now

    def _charge_flight(self, start: Vector, end: Vector, seconds: float) -> None:
        surfaces, moved = self._ledger.surfaces, math.dist(start, end) - 2 * self._error
        if self._blind and moved > 0:  # it may have spent the time without a pose here, not there
            charge(surfaces, end, end, self._blind, self._error)
        if seconds <= 0:
            return
        if not self._sampled:  # as the paper does
            charge(surfaces, start, start, seconds, 0.0)
        elif moved > JUMP * self._top_speed * (seconds + HOLD_PERIODS * self._period):
            charge(surfaces, start, start, seconds, self._error)
            charge(surfaces, end, end, seconds, self._error)
        else:  # a drone whose velocity varies strays this far from the straight line, at most
            stray = self.swerve * min(seconds / 4, self._lag + self._age)
            charge(surfaces, start, end, seconds, self._error + stray)
