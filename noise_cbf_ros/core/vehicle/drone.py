"""The drone as its configuration describes it."""

import math
from dataclasses import dataclass

from noise_cbf_ros.core.numeric.arrays import Vector


@dataclass(frozen=True)
class Drone:
    """The vehicle's size and limits, and upper bounds on how badly it follows."""

    rotor_radius: float
    max_speed: float
    max_climb_speed: float = math.inf  # finite in 3-D
    min_altitude: float = -math.inf
    max_altitude: float = math.inf
    response_time: float = 0.0
    latency: float = 0.0
    position_error: float = 0.0
    max_descent_speed: float = math.inf  # `descent_speed` is the one in force
    max_acceleration: float = math.inf  # m/s^2 by which commands may change, across
    max_vertical_acceleration: float = math.inf
    max_jerk: float = math.inf  # m/s^3 at which the drone builds that acceleration up, across
    max_vertical_jerk: float = math.inf
    velocity_error: float = 0.0  # m/s by which it may miss a steady command in calm air, across
    vertical_velocity_error: float = 0.0
    overshoot: float = 0.0  # share of a change of command by which it may then miss it, either way
    max_wind: float = 0.0  # m/s, gusts included
    wind_drift: float = 0.0  # share of the wind that may show in its velocity
    max_airspeed: float = math.inf  # m/s up to which it follows commands
    endurance: float = math.inf  # s
    preset: str | None = None

    @property
    def descent_speed(self) -> float:
        """The highest speed downwards, m/s."""
        return self.max_descent_speed if self.max_descent_speed < math.inf else self.max_climb_speed

    @property
    def drift_speed(self) -> float:
        """The most by which it may miss a steady horizontal command in the strongest wind, m/s."""
        return self.velocity_error + self.wind_drift * self.max_wind

    @property
    def delay(self) -> float:
        """The latency, and the time lost in building an acceleration up, s."""
        axes = (
            (self.max_acceleration, self.max_jerk),
            (self.max_vertical_acceleration, self.max_vertical_jerk),
        )
        return self.latency + max(a / (2 * jerk) if jerk < math.inf else 0.0 for a, jerk in axes)

    @property
    def is_perfect(self) -> bool:
        """Whether it is taken to fly every command at once."""
        return not (self.response_time or self.latency) and math.isinf(self.max_acceleration)

    @property
    def radius(self) -> float:
        """Radius of the circle that holds all four rotors at any yaw, m."""
        return (1 + math.sqrt(2)) * self.rotor_radius

    def cut(self, velocity: Vector) -> Vector:
        """Cut the horizontal norm and the vertical speed, each to its own limit."""
        x, y, z = velocity
        speed, climb = math.hypot(x, y), float(self.max_climb_speed)
        if speed > self.max_speed * (1 + 1e-12):  # one that was cut before may be a rounding above it
            x, y = x / speed * self.max_speed, y / speed * self.max_speed
        return x, y, min(max(z, -float(self.descent_speed)), climb)
