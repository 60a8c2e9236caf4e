"""Flies along waypoints, and notices when it gets no further."""

import numpy as np

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats

ARRIVED = 0.1  # m


class Follower:
    """Steers for a point a little ahead on the path, at full speed until the end is near."""

    def __init__(self, config: Config, path: Floats) -> None:
        self.path = path
        self.arrived = self.blocked = False
        self._drone = drone = config.drone
        lag = drone.response_time + drone.latency + config.filter.period
        self._lookahead = max(config.kernel.reach / 5, 1.5 * lag * drone.max_speed)
        self._gain = 0.4 / lag
        self._patience = 2 + 4 * lag + config.kernel.reach / min(drone.max_speed, drone.max_climb_speed)
        self._near = ARRIVED + 2 * drone.position_error
        self._lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
        self.done = 0.0  # m of the path
        self._record: tuple[float, float] | None = None  # when the least distance to go was seen, and that

    def reference(self, time: float, position: Floats) -> Floats:
        """Return the velocity wanted at this position."""
        ahead = self._at(self.done + self._lookahead * np.linspace(0, 2, 41))
        self.done += self._lookahead * int(np.linalg.norm(ahead - position, axis=1).argmin()) / 20
        target = min(self.done + self._lookahead, self._lengths[-1])
        way = self._at(np.array([target]))[0] - position
        distance = float(np.linalg.norm(way))
        left = distance + self._lengths[-1] - target
        self._watch(time, left)
        if not distance:
            return way
        velocity = way * (self._gain * left / distance)
        excess = (
            np.hypot(*velocity[:2]) / self._drone.max_speed,
            abs(velocity[2]) / self._drone.max_climb_speed,
        )
        return velocity / max(1.0, *excess)

    def _at(self, lengths: Floats) -> Floats:
        return np.column_stack([np.interp(lengths, self._lengths, axis) for axis in self.path.T])

    def _watch(self, time: float, left: float) -> None:
        self.arrived = self.arrived or left < self._near
        since, least = self._record or (time, np.inf)
        if left < self._near or time < since or left < least - min(self._lookahead, least / 2):
            self._record = since, least = time, left
        self.blocked = time - since > self._patience
