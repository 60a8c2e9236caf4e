"""The simulated drone: a single integrator behind a delay and a first-order lag."""

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.numeric.arrays import Floats


class SimulatedDrone:
    """Follows v' = (u(t - latency) - v) / response_time, integrated exactly. Starts at rest."""

    def __init__(self, start: ArrayLike, response_time: float = 0.0, latency: float = 0.0) -> None:
        self.position: Floats = np.array(start, float)
        self.velocity: Floats = np.zeros_like(self.position)
        self.time = 0.0
        self._response_time = response_time
        self._latency = latency
        self._active = self.velocity
        self._pending: deque[tuple[float, Floats]] = deque()

    def command(self, velocity: ArrayLike) -> None:
        """Send a velocity now. It holds until the next one arrives."""
        self._pending.append((self.time + self._latency, np.array(velocity, float)))

    def advance(self, seconds: float) -> None:
        """Fly on. `position` and `velocity` are replaced, never changed in place."""
        end = self.time + seconds
        while self._pending and self._pending[0][0] < end:
            due, velocity = self._pending.popleft()
            self._fly_until(due)
            self._active = velocity
        self._fly_until(end)

    def _fly_until(self, time: float) -> None:
        seconds, lag = time - self.time, self._response_time
        if seconds <= 0:
            return
        kept = math.exp(-seconds / lag) if lag else 0.0
        excess = self.velocity - self._active
        self.position = self.position + self._active * seconds + excess * (lag * (1 - kept))
        self.velocity = self._active + excess * kept
        self.time = time
