"""Names the assumptions that a flight breaks, and makes the filter cautious while they are broken."""

import math

from noise_cbf_ros.core.command import Breach
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.tuning import BACKUP_SHARE
from noise_cbf_ros.core.vehicle import watch
from noise_cbf_ros.core.workspace import Workspace

ALARM = 5.0  # s for which a drone that left its model is `unprotected`, and a late step is reported
CAUTION = 30.0  # s for which the bounds stay wider after a push; after a slow response, until the flight ends
MOST_DOUBLINGS = 2
EXTRA_LAG = 1.0  # s added at each doubling of the lag
FROZEN_FOR, FROZEN_OVER = 1.0, 0.5  # s, and m beyond its errors, for which a pose may ignore the commands


class Assumptions:
    """Times are on the filter's clock."""

    def __init__(self, config: Config, work: Workspace) -> None:
        self.void_until = -math.inf  # the promise does not hold until then
        self.speed_share = 1.0  # of `max_speed` that the reference may have
        self.standing: dict[str, tuple[float, str]] = {}  # by bound: until when, and the text
        self._drone, self._work = config.drone, work
        self._doublings, self._doubled_at, self._cautious_until = 0, -math.inf, -math.inf
        self._pose: Vector | None = None
        self._patience = FROZEN_FOR if work.bounds[0].ramps else 2 * FROZEN_FOR  # a lag is a rough guess
        self._pose_since = self._expected = self._measured_at = 0.0

    def breaches(self, now: float) -> tuple[Breach, ...]:
        return tuple(
            Breach(bound, text) for bound, (until, text) in list(self.standing.items()) if now < until
        )

    def note(self, bound: str, text: str, until: float, void_until: float = -math.inf) -> None:
        self.standing[bound] = max(until, self.standing.get(bound, (until,))[0]), text
        self.void_until = max(self.void_until, void_until)

    def note_motion(self, breach: int, now: float) -> None:
        """Take a finding of the watch."""
        lasting = breach in (watch.RESPONSE, watch.VERTICAL_RESPONSE)
        until = math.inf if lasting else now + CAUTION
        bound, what = self._blame(breach)
        by = "" if breach == watch.JUMP else f", by {self._work.watch[0].excess:.1f} m/s"
        self.note(bound, f"{what} than {bound} allows{by}; flying with caution", until, now + ALARM)
        self._cautious_until = max(self._cautious_until, until)
        if now > self._doubled_at + ALARM and self._doublings < MOST_DOUBLINGS:
            self._doubled_at = now
            self._widen(self._doublings + 1)

    def relax(self, now: float, landed: bool) -> None:
        """End the caution once its time is over, or the flight."""
        if landed:
            self.standing, self.void_until, self._cautious_until = {}, -math.inf, -math.inf
        if self._doublings and now > self._cautious_until:
            self._widen(0)

    def is_frozen(self, position: Vector, measured_at: float, speed: float) -> bool:
        """Tell whether new poses repeat one position to the last digit, though the drone is told to move."""
        if position != self._pose:
            self._pose, self._pose_since, self._expected, self._measured_at = (
                position,
                measured_at,
                0.0,
                measured_at,
            )
            return False
        lag = self._drone.response_time + self._drone.delay
        if measured_at > self._pose_since + lag:
            self._expected += speed * (measured_at - self._measured_at)
        self._measured_at = measured_at
        far = self._expected > 2 * self._drone.position_error + FROZEN_OVER
        return far and measured_at > self._pose_since + max(self._patience, 2 * lag)

    def forget_pose(self) -> None:
        self._pose = None

    def _widen(self, doublings: int) -> None:
        drone, bounds, factor = self._drone, self._work.bounds[0], 2**doublings
        self._doublings, self.speed_share = doublings, 0.5 if doublings else 1.0
        bounds.response_time = factor * drone.response_time + (factor - 1) * EXTRA_LAG
        bounds.backup_share = BACKUP_SHARE / factor
        bounds.drift_speed = factor * drone.drift_speed

    def _blame(self, breach: int) -> tuple[str, str]:
        drone = self._drone
        if breach == watch.JUMP:
            return "drone.position_error", "the pose has jumped further"
        if breach == watch.OVERSHOOT:
            return "drone.overshoot", "the drone overshoots its commands more"
        if breach == watch.DRIFT:
            return "drone.max_wind" if drone.max_wind else "drone.velocity_error", "the drone drifts more"
        if breach == watch.VERTICAL_DRIFT:
            return "drone.vertical_velocity_error", "the drone climbs or sinks unasked, faster"
        key = "max_acceleration" if breach == watch.RESPONSE else "max_vertical_acceleration"
        key = key if getattr(drone, key) < math.inf else "response_time"
        return f"drone.{key}", "the drone follows its commands more slowly"
