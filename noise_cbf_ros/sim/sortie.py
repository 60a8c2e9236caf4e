"""One simulated flight, a step at a time: a planner, a filter and a drone, from take-off to landing."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np

from noise_cbf_ros.config.flight_section import is_on_ground
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.track import FlightLog, Track
from noise_cbf_ros.planning.planner import Planner
from noise_cbf_ros.safety_filter import SafetyFilter
from noise_cbf_ros.sim.drones import DroneModel, Multirotor

UNKNOWN_DATE = datetime(2000, 1, 1, tzinfo=timezone.utc)  # as an unset clock shows: every rule applies
AIRBORNE = 0.5  # m above its start, from which a drone has taken off


def make_filter(config: Config, departure: float = 0.0) -> SafetyFilter:
    """Return a filter in no fleet, whose first step comes `departure` s after `config.start_time`."""
    start = (config.start_time or UNKNOWN_DATE) + timedelta(seconds=departure)  # never today's date
    return SafetyFilter(replace(config, fleet=None), start)


def start_motors(safety: SafetyFilter) -> None:
    """Tell a filter that a flight begins on the ground, and that its motors will stop after a landing."""
    safety.charging = False
    safety.on_ground = True
    safety.charging = True


class Sortie:
    """Flies for `duration` s from `departure`, or until the drone has landed and its motors stop.

    Without `safety` the references reach the drone unfiltered. With `until_finished` the flight also ends in
    the air, at the planner's last waypoint. Times are seconds after `config.start_time`.
    """

    def __init__(
        self,
        config: Config,
        planner: Planner,
        drone: DroneModel,
        safety: SafetyFilter | None,
        duration: float,
        *,
        departure: float = 0.0,
        until_finished: bool = False,
        yaw: Callable[[float], float] = lambda time: 0.0,
    ) -> None:
        self.config, self.planner, self.drone, self.safety = config, planner, drone, safety
        self.departure, self.done = departure, False
        self.forced_down = False  # the filter's backup plan ended the flight on the ground
        self._until_finished, self._yaw = until_finished, yaw
        # Time, position, yaw, reference, command and bound. Pages that are never written take no memory.
        self._rows = np.empty((max(1, round(duration / config.filter.period)) + 1, 12))
        self._statuses: list[str] = []
        self._steps = 0
        # A lag that is only sent to a goal knows no ground, and z = 0 is a height like any other.
        has_ground = isinstance(drone, Multirotor) or bool(config.flight and config.flight.waypoints)
        self._takes_off, self._has_flown = has_ground and self._is_down(), False

    @property
    def time(self) -> float:
        """When the next step is due, s."""
        return self.departure + self._steps * self.config.filter.period

    def step(self) -> None:
        """Take one period's step, or set `done`."""
        drone, planner, time, period = self.drone, self.planner, self.time, self.config.filter.period
        row, yaw = self._rows[self._steps], self._yaw(time)
        command = reference = planner.reference(time, drone.position)
        landing = getattr(planner, "landing", False)
        if (safety := self.safety) is not None:
            safety.landing = landing
            if self._takes_off and not self._steps:
                start_motors(safety)
            safety.on_ground = drone.landed if isinstance(drone, Multirotor) else None
            command, status = safety.step(time, drone.position, reference, drone.velocity, yaw)
            row[11] = safety.ledger.max_dose
            self._statuses.append(status.value)
            self.forced_down = (
                self._has_flown and status is Status.ESCAPING and command[2] <= 0 and self._is_down()
            )
        row[0], row[1:4], row[4], row[5:8], row[8:11] = time, drone.position, yaw, reference, command
        self._has_flown = self._takes_off and (self._has_flown or row[3] > self._rows[0, 3] + AIRBORNE)
        self._steps += 1
        finished = getattr(planner, "finished", False)
        stopped = self.forced_down or (finished and landing and self._is_down())
        self.done = self._steps == len(self._rows) or (
            self._steps > 1 and (stopped or (finished and self._until_finished))
        )
        if stopped and safety is not None:
            safety.charging = False
        if not self.done:
            drone.command(command)
            drone.advance(period)

    def log(self) -> FlightLog:
        """Return the flight so far."""
        rows = self._rows[: self._steps]
        track = Track(rows[:, 0].copy(), rows[:, 1:4].copy(), rows[:, 4].copy())
        if self.safety is None:
            return FlightLog(track, rows[:, 5:8].copy(), rows[:, 8:11].copy())
        bound = None if self.config.filter.method == "obstacle_only" else rows[:, 11].copy()
        return FlightLog(track, rows[:, 5:8].copy(), rows[:, 8:11].copy(), tuple(self._statuses), bound)

    def _is_down(self) -> bool:
        x, y, z = self.drone.position.tolist()
        return is_on_ground(self.config.site, (x, y, z))
