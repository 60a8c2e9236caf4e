"""What every autopilot's model flies: a point mass with lagging tilt and thrust, drag, wind and the ground.

Horizontal vectors are complex numbers, east + i north, which cost a tenth of small arrays.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.sim.drones.ground import Ground
from noise_cbf_ros.sim.drones.wind import Wind

GRAVITY = 9.80665
LONGEST_STEP = 0.0251  # s; a sixth of the attitude's lag, and just over half of a 20 Hz period
RESTING_HEIGHT = 1e-3  # m; a drone that starts lower than this stands on the ground


@dataclass(frozen=True)
class Airframe:
    """The vehicle under the velocity loop, with its attitude and thrust control closed."""

    link_delay: float  # s from sending a command to the autopilot's acting on it
    attitude_lag: float  # s
    rate_lag: float  # s; of the rate loop and the motors, behind the attitude's
    thrust_lag: float  # s
    max_tilt_rate: float  # rad/s
    rotor_drag: float  # 1/s: deceleration by airspeed
    body_drag: float  # 1/m: deceleration by airspeed squared


def cut(vector: complex, longest: float) -> complex:
    """Shorten a vector to at most this length."""
    length = abs(vector)
    return vector * (longest / length) if length > longest else vector


def dot(first: complex, second: complex) -> float:
    """Return the scalar product."""
    return first.real * second.real + first.imag * second.imag


class Multirotor(ABC):
    """Starts at rest: on the ground, or hovering, trimmed to the wind.

    On the ground it stays where it is until a command points up. Buildings do not stop it.
    """

    AIRFRAME: ClassVar[Airframe]

    def __init__(
        self,
        start: ArrayLike,
        wind: Wind | None = None,
        ground: Ground | None = None,
        airframe: Airframe | None = None,
    ) -> None:
        self.position: Floats = np.array(start, float)
        self.velocity: Floats = np.zeros(3)
        self.time = 0.0
        self._wind, self._ground, self._airframe = wind or Wind(), ground, airframe or self.AIRFRAME
        x, y, self._z = self.position.tolist()
        self._place = complex(x, y)
        self._pending: deque[tuple[float, complex, float]] = deque()
        self._wanted, self._wanted_climb = 0j, 0.0
        self.landed = ground is not None and ground.depth(self._place, self._z) > -RESTING_HEIGHT
        air = self._wind.at(0.0)[0]
        drag = self._airframe.rotor_drag + self._airframe.body_drag * abs(air)
        self._rest(0j if self.landed else -drag * air)

    def command(self, velocity: ArrayLike) -> None:
        """Send a velocity now. It holds until the next one arrives."""
        x, y, z = np.asarray(velocity, float).tolist()
        self._pending.append((self.time + self._airframe.link_delay, complex(x, y), z))

    def advance(self, seconds: float) -> None:
        """Fly on. `position` and `velocity` are replaced, never changed in place."""
        if seconds <= 0:
            return
        steps = math.ceil(seconds / LONGEST_STEP)
        dt, pending = seconds / steps, self._pending
        for step in range(steps):
            now = self.time + step * dt
            while pending and pending[0][0] < now + dt / 2:
                _, self._wanted, self._wanted_climb = pending.popleft()
            if not self.landed or self._wanted_climb > 0:
                self._move(now, dt)
        self.time += seconds
        self.position = np.array((self._place.real, self._place.imag, self._z))
        self.velocity = np.array((self._speed.real, self._speed.imag, self._climb))

    @abstractmethod
    def _reset(self, trim: complex) -> None:
        """Start the controller at rest, with this acceleration in its integrator."""

    @abstractmethod
    def _control(self, dt: float) -> tuple[complex, float]:
        """Run the velocity loop once. Return the accelerations that it asks for, across and up."""

    def _rest(self, trim: complex) -> None:
        self._speed, self._climb = 0j, 0.0
        self._tilt = self._lean = trim  # the attitude's target and the attitude, as g tan(angle)
        self._lift = 0.0  # thrust beyond the weight, m/s^2
        self._reset(trim)

    def _move(self, now: float, dt: float) -> None:
        frame = self._airframe
        across, up = self._control(dt)
        turn = (across - self._tilt) * (dt / (frame.attitude_lag + dt / 2))
        self._tilt += cut(turn, GRAVITY * frame.max_tilt_rate * dt)
        self._lean += (self._tilt - self._lean) * (dt / (frame.rate_lag + dt))
        self._lift += (up - self._lift) * (dt / (frame.thrust_lag + dt))

        air, updraft = self._wind.at(now)
        air, updraft = air - self._speed, updraft - self._climb
        drag = frame.rotor_drag + frame.body_drag * math.hypot(abs(air), updraft)
        gain = (self._lean * (1 + self._lift / GRAVITY) + drag * air) * dt
        rise = (self._lift + drag * updraft) * dt
        if self.landed and rise <= 0:
            return
        self._place += (self._speed + gain / 2) * dt
        self._z += (self._climb + rise / 2) * dt
        self._speed += gain
        self._climb += rise
        self.landed = False
        if self._ground is not None and (depth := self._ground.depth(self._place, self._z)) > 0:
            self._z += depth
            if self._wanted_climb > 0:  # skimming a slope on the way up
                self._climb = max(self._climb, 0.0)
            else:
                self.landed = True
                self._rest(0j)
