"""Turns the poses and times that the filter is given into charges on the ledger."""

import math

from noise_cbf_ros.core.budget.charging import charge
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.tuning import shortest_hold, top_speed

LONGEST_HOLD = 1.0  # s; up to this, the promise allows for longer steps once it has seen them
HOLD_MARGIN = 1.5  # times the longest step seen lately
FORGETTING = 10.0  # s in which a long step fades
LONGEST_STEP = 86_400.0  # s that are charged at once; a clock of any size would lose later steps to rounding
LONGEST_PAUSE = 1.0  # s of a pause between two flights that count as flown
# A longer gap between steps is taken for a jump of the clock: in flight, and with the motors off.
CLOCK_JUMP, CLOCK_JUMP_PARKED = 60.0, 31 * 86_400.0
POSE_JUMP = 5.0  # a pose that moves at this many times the drone's top speed has jumped


class Meter:
    """Keeps a clock that never runs back, and charges all of its time to where the drone was."""

    def __init__(self, config: Config, ledger: DoseLedger) -> None:
        self.now = 0.0
        self.elapsed = 0.0  # since the step before
        self.position: Vector | None = None
        self.charging = True
        self.paused = False  # the motors have been off since the last step
        self.velocity_range = (
            0.0  # m/s between any two velocities that the drone may have until the next pose
        )
        self._ledger, self._top_speed = ledger, top_speed(config)
        self._period, self._error = config.filter.period, config.drone.position_error
        self.shortest_hold = shortest_hold(config)
        self._lag = config.drone.response_time + config.drone.delay
        self._drift_range = 2 * math.hypot(config.drone.drift_speed, config.drone.vertical_velocity_error)
        self._sampled = config.filter.form == "sampled"
        self._given = math.nan  # the caller's last time
        self._measured = self.charged_until = self._blind = self._longest = self._age = 0.0
        self._jumped: float | None = None  # s by which the date is ahead, if the clock's jump was real

    def tick(self, time: float, age: float = 0.0) -> float:
        """Advance the clock, and return for how long a command sent now may stay in force.

        Old poses count as long steps, since the effect of a command is seen no sooner.
        """
        if not math.isfinite(time):
            time = self._given + self._period
        gap = time - self._given
        parked, self.paused = self.paused or not self.charging, not self.charging
        if gap < -LONGEST_PAUSE and parked:  # it may have been parked for any time
            self.lose_date()
        if not gap >= 0:  # the first step, or the clock jumped back
            gap = self._period
        self._given, self.elapsed = time, min(gap, LONGEST_STEP)
        self.now += self.elapsed
        if gap > CLOCK_JUMP or (parked and self._jumped is not None):
            self._keep_date(gap, parked)
        if parked:
            self.charged_until = max(self.charged_until, self.now - LONGEST_PAUSE)
            self.elapsed = min(self.elapsed, self._period)
        self._ledger.calendar.advance(min(self.charged_until, self.now), self.now)
        longest = min(max(self.elapsed, 3 * age), LONGEST_HOLD / HOLD_MARGIN)
        self._longest = max(longest, self._longest * math.exp(-self.elapsed / FORGETTING))
        return max(self.shortest_hold, HOLD_MARGIN * self._longest)

    def arrive(self, position: Vector, age: float) -> tuple[Vector, float]:
        """Charge the flight up to a pose measured `age` seconds ago. Return the newest pose, and its age."""
        last, until = self.position, self.now - age
        if last is None:
            self.charged_until = self.now
        elif until < self._measured:
            self._age = self.now - self._measured  # the flight since then is still to be charged
            return last, self._age
        if last is not None and self.charging:
            self._charge_flight(last, position, until - self.charged_until)
        self.charged_until = max(until, self.charged_until)
        self.position, self._measured, self._blind, self._age = position, until, 0.0, age
        return position, age

    def wait(self) -> None:
        """Charge the time up to now at the last pose, for want of a newer one."""
        seconds = self.now - self.charged_until
        if self.position is not None and self.charging:
            self._ledger.charge(self.position, self.position, seconds, self._error)
            self._blind += seconds
        self.charged_until = self.now

    def lose_date(self) -> None:
        """Doubt the date until it is given again."""
        self._jumped = None
        self._ledger.calendar.doubt_date()

    def _keep_date(self, gap: float, parked: bool) -> None:
        """Let a long gap pass on the calendar if the drone was parked. Else doubt the date until it is."""
        calendar = self._ledger.calendar
        if gap > (CLOCK_JUMP_PARKED if parked else CLOCK_JUMP):
            if calendar.known or self._jumped is not None:
                self._jumped = (self._jumped or 0.0) + gap if gap <= CLOCK_JUMP_PARKED else None
            calendar.epoch -= self.elapsed
            calendar.now = self.now
            calendar.doubt_date()
            return
        calendar.epoch += gap - min(gap, LONGEST_STEP)
        if self._jumped is not None and not calendar.known:
            calendar.set_date(calendar.date + self._jumped)
        self._jumped = None
        calendar.advance(-math.inf, self.now)

    def _charge_flight(self, start: Vector, end: Vector, seconds: float) -> None:
        book, moved = self._ledger.book, math.dist(start, end) - 2 * self._error
        if self._blind and moved > 0:  # it may have spent the time without a pose here, not there
            self._ledger.calendar.advance(self._measured, self.now)
            charge(book, end, end, self._blind, self._error, False)
        if seconds <= 0:
            return
        if not self._sampled:  # as the paper does
            charge(book, start, start, seconds, 0.0, False)
        elif moved > POSE_JUMP * self._top_speed * (seconds + self.shortest_hold):
            charge(book, start, start, seconds, self._error, False)
            charge(book, end, end, seconds, self._error, False)
        else:
            charge(book, start, end, seconds, self._error + self._stray(seconds), False)

    def _stray(self, seconds: float) -> float:
        """Bound how far the drone was from the even flight along the chord between two poses.

        With s the whole time, the gap at t is t (s - t) / s times the difference between the mean
        velocities before and after t, so at most s / 4 times the range of velocities. And once a command
        is as old as the lag and the pose's age, the drone has made up all of its difference from the others,
        which caps the gap at that time times the range. Drift has no such cap.
        """
        return self.velocity_range * min(seconds / 4, self._lag + self._age) + self._drift_range * seconds / 4
