"""Flies along legs as a lagging drone can, and notices when it gets no further."""

import math
from collections.abc import Sequence

import numpy as np

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.planning.legs import Leg, along, braking_speed, lag_of, top_speed

ARRIVED = 0.1  # m
SETTLING = 2.5  # time constant of the last approach, in lags; a shorter one would overshoot
CRAWL = 0.08  # share of a leg's speed below which the drone counts as getting no further
TURNING = 0.2  # s of acceleration by which a reference may lead while it turns
RAMP = 0.95  # share of the acceleration limit by which a reference changes


class Follower:
    """Steers for a point a little ahead on the current leg, and brakes for corners and for the end."""

    def __init__(self, config: Config, legs: Sequence[Leg]) -> None:
        self.legs = legs
        self.index = 0
        self.arrived = self.blocked = False
        self.left = math.inf  # m to go
        self._drone = drone = config.drone
        self._settling = SETTLING * lag_of(config)
        self._lookahead = min(config.earshot / 5, self._settling * drone.max_speed)
        self._patience = 2 + 2 * self._settling + config.earshot / drone.max_speed
        self._patience += drone.max_speed / drone.max_acceleration
        # Wind and errors of position can keep the drone off its mark for good.
        drift = drone.velocity_error + drone.wind_drift * drone.max_wind
        self.near = ARRIVED + 2 * drone.position_error + drift * self._settling
        self._close = ARRIVED + drone.position_error / 4
        self._beyond = np.cumsum([0.0, *(leg.length for leg in legs[:0:-1])])[::-1]
        self._record: tuple[float, float] | None = None  # when the least distance to go was seen, and that
        self._near_since = math.inf

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the velocity wanted at this position."""
        leg = self.legs[self.index]
        ahead = float((leg.end - position) @ leg.direction)
        while self.index + 1 < len(self.legs) and ahead <= leg.turn + self._close:
            self.index += 1
            leg = self.legs[self.index]
            ahead = float((leg.end - position) @ leg.direction)
        distance = math.dist(leg.end, position)
        self._watch(time, distance + self._beyond[self.index], leg)
        aside = math.sqrt(max(0.0, distance**2 - ahead**2))
        # Far off the line the filter has its reasons, and the drone should press on beside it.
        lookahead = max(self._lookahead, self._settling * leg.speed, 2 * aside)
        heading = leg.end - leg.direction * max(0.0, ahead - lookahead) - position
        if not (size := float(np.linalg.norm(heading))):
            return heading
        heading /= size
        braking = braking_speed(distance, leg.exit_speed, leg.acceleration, self._settling)
        return heading * min(leg.speed, braking, top_speed(self._drone, heading))

    def _watch(self, time: float, left: float, leg: Leg) -> None:
        self.left = left
        near = left < self.near + leg.turn
        self._near_since = min(self._near_since, time) if near else math.inf
        settled = time - self._near_since > 3 * self._settling + self.near / leg.speed
        self.arrived = self.arrived or left < self._close + leg.turn or settled
        since, least = self._record or (time, math.inf)
        if near or time < since or left < least - min(CRAWL * leg.speed * self._patience, least / 2):
            self._record = since, least = time, left
        self.blocked = time - since > self._patience


class Ramp:
    """Lets a reference change no faster than the drone's commands may."""

    def __init__(self, config: Config) -> None:
        self._drone, self._period = config.drone, config.filter.period
        self._time = math.inf
        self._velocity = np.zeros(3)

    def towards(self, time: float, velocity: Floats) -> Floats:
        """Return the reference one step nearer to `velocity`. A clock that stands counts as one period."""
        seconds = time - self._time if time > self._time else self._period
        if speed := float(np.linalg.norm(velocity)):  # turn first and then speed up, or a corner is overshot
            heading = velocity / speed
            rate = along(heading, self._drone.max_acceleration, self._drone.max_vertical_acceleration)
            reachable = max(0.0, float(self._velocity @ heading)) + rate * max(seconds, TURNING)
            velocity = velocity if speed <= reachable else heading * reachable
        change = velocity - self._velocity
        needed = max(
            math.hypot(change[0], change[1]) / self._drone.max_acceleration,
            abs(change[2]) / self._drone.max_vertical_acceleration,
        )
        self._time, self._velocity = time, self._velocity + change / max(1.0, needed / (RAMP * seconds))
        return self._velocity
