"""Warns of a start that cannot be protected, and watches a take-off that the autopilot flies itself."""

import math

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.faults import Faults, Level
from noise_cbf_ros.runtime.pose_watch import PoseWatch
from noise_cbf_ros.safety_filter import SafetyFilter

START_INTERVAL, CLIMB_INTERVAL = 1.0, 0.2  # s between searches for a backup plan, each as costly as a step
REACTION = 1.0  # s of climb that pass before a take-off is ended, beyond the drone's own lag


class TakeoffWatch:
    """The filter cannot shape ArduPilot's take-off. It can only end it, and fly on from there."""

    def __init__(self, config: Config, safety: SafetyFilter, faults: Faults) -> None:
        self._config, self._safety, self._faults = config, safety, faults
        self._due, self._has_backup = -math.inf, True

    def check_start(self, now: float, position: Vector) -> None:
        if now >= self._due:
            self._due, self._has_backup = now + START_INTERVAL, self._safety.has_backup(position)
        if not self._has_backup:
            text = "do not take off: from this place no backup plan keeps the limits"
            text += " within the lease, which grows once the motors start" * bool(self._config.fleet)
            self._faults.note("start", Level.WARN, text)

    def must_end(self, now: float, position: Vector, watch: PoseWatch) -> bool:
        """Whether the climb is about to pass the ceiling, or the last place with a backup plan."""
        drone, (x, y, z) = self._config.drone, position
        climb = max(watch.velocity[2], 0.0) if watch.velocity else 0.0
        braking = climb / (2 * drone.max_vertical_acceleration)
        top = z + climb * (REACTION + drone.response_time + drone.latency + braking)
        if top - self._config.site.ground(x, y) > drone.max_altitude:
            return True
        if now < self._due - (START_INTERVAL - CLIMB_INTERVAL):
            return False
        had_backup, self._has_backup = self._has_backup, self._safety.has_backup((x, y, top))
        self._due = now + START_INTERVAL
        return had_backup and not self._has_backup
