"""The public filter: the core's, with what the core may not touch: the clock, and the fleet's ledger."""

from datetime import datetime, timezone

from numpy.typing import ArrayLike

from noise_cbf_ros.core import filter as core
from noise_cbf_ros.core.command import Command, Status
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.vectors import ZERO
from noise_cbf_ros.fleet.member import Member


class SafetyFilter(core.SafetyFilter):
    """Keeps a drone's noise within the limits, and its rotors off the walls.

    Call `step` once every `filter.period` and send every command that it returns: the filter counts on them
    having been sent. One instance serves one drone. `start_time` is the date and time of the first step; by
    default, the computer's clock is read then.
    """

    def __init__(self, config: Config, start_time: datetime | None = None) -> None:
        super().__init__(config, start_time or datetime.now(timezone.utc))
        self._reads_clock = start_time is None
        self._member = Member(config, config.fleet, self) if config.fleet else None

    def step(
        self,
        time: float,
        position: ArrayLike,
        reference: ArrayLike,
        velocity: ArrayLike | None = None,
        yaw: float = 0.0,
        *,
        pose_age: float = 0.0,
    ) -> Command:
        if self._member is None:
            return super().step(time, position, reference, velocity, yaw, pose_age=pose_age)
        with self._member.lock:
            command = super().step(time, position, reference, velocity, yaw, pose_age=pose_age)
            pinched = command.status in (Status.ESCAPING, Status.UNPROTECTED)
            self._member.note(self, self._meter.position, self._contain(self._last[1])[0], yaw, pinched)
        return command

    def hold(self, time: float) -> None:
        if self._member is None:
            return super().hold(time)
        with self._member.lock:
            super().hold(time)
            self._member.note(self, self._meter.position, ZERO, 0.0)

    def observe(
        self, time: float, position: ArrayLike, velocity: ArrayLike | None = None, *, pose_age: float = 0.0
    ) -> None:
        if self._member is None:
            return super().observe(time, position, velocity, pose_age=pose_age)
        with self._member.lock:
            super().observe(time, position, velocity, pose_age=pose_age)
            course = self._contain(self._pose(position, velocity, pose_age)[1])[0]
            self._member.note(self, self._meter.position, course, 0.0)

    def set_limits(self, config: Config) -> None:
        if self._member:
            raise InputError("a drone in a fleet cannot change its limits, since all must have the same")
        super().set_limits(config)

    def set_date(self, moment: datetime) -> None:
        self._reads_clock = False
        super().set_date(moment)

    def sync(self) -> bool:
        """Make one exchange with the fleet's ledger, and tell whether it could be reached.

        A drone in a fleet has no budget before the first. Call it about once a second. It may block, and
        may run in another thread beside `step`. Raises InputError if the ledger refuses this drone.
        """
        if self._member and self._reads_clock:
            with self._member.lock:
                if self._reads_clock:
                    super().set_date(datetime.now(timezone.utc))
        return self._member is None or self._member.sync(self)

    @property
    def sync_error(self) -> str:
        """Why the last `sync` returned false; empty if it did not."""
        return self._member.trouble if self._member else ""

    def close(self) -> bool:
        """Leave the fleet for good, and give back what was not used. False if the ledger was not reached."""
        return self._member is None or self._member.leave(self)

    def _tick(self, time: float, age: float) -> float:
        if self._reads_clock:
            self.set_date(datetime.now(timezone.utc))
        return super()._tick(time, age)
