"""The planner's latest target, as the velocity that the filter is asked for."""

import math

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.vehicle.drone import Drone
from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.targets import Target

MODE_DELAY = 1.5  # s by which a heartbeat may trail a change of mode
BRAKING_SHARE = 0.5  # of the drone's acceleration, with which a place is approached
DAMPING = 0.4  # position gain times the drone's lag; at 1/e, even a pure delay would not overshoot
LIFT_OFF = 0.3  # m; a place less far above a parked drone is the estimator's noise, not a wish to fly


class Guidance:
    def __init__(self, autopilot: Autopilot, drone: Drone, timeout: float) -> None:
        self.target: Target | None = None
        self.heading: float | None = None  # clockwise from north, rad; None leaves it to the yaw rate
        self.speed = math.inf  # m/s at which a place is flown to
        self._autopilot, self._drone, self._timeout = autopilot, drone, timeout
        self._since = -math.inf
        self._was_flying = False
        self._gain = min(1.0, DAMPING / max(drone.response_time + drone.latency, DAMPING))

    def follow(self, target: Target | None) -> None:
        """Take a new target, or stop."""
        self.target, self._since = target, self._autopilot.clock()
        if target and (target.heading is not None or target.yaw_rate):
            self.heading = target.heading

    def current(self) -> Target | None:
        """Return the target in force. None outlives a pilot's taking over, or the flight."""
        autopilot = self._autopilot
        age, flying = autopilot.clock() - self._since, autopilot.guided and autopilot.armed
        if self._was_flying and not flying:
            self.target = self.heading = None
        self._was_flying = flying
        if self.target and age > (
            self._timeout if not self.target.stands else math.inf if flying else MODE_DELAY
        ):
            self.target = None
        return self.target

    def velocity(self, target: Target) -> Vector:
        """Return the target's own velocity, plus that which brings the drone to its place."""
        if (pose := self._autopilot.pose) is None:
            return target.velocity
        gaps = (there - here for there, here in zip(target.position, pose.position, strict=True))
        east, north, up = (gap if math.isfinite(gap) else 0.0 for gap in gaps)
        if self._autopilot.on_ground and up < LIFT_OFF:
            east, north, up = 0.0, 0.0, min(up, 0.0)
        drone, climb = self._drone, self._drone.max_climb_speed if up > 0 else self._drone.descent_speed
        rate = min(  # one rate for all axes keeps the path straight
            self._rate(math.hypot(east, north), min(self.speed, drone.max_speed), drone.max_acceleration),
            self._rate(abs(up), climb, drone.max_vertical_acceleration),
        )
        x, y, z = target.velocity
        return x + east * rate, y + north * rate, z + up * rate

    def _rate(self, distance: float, speed: float, acceleration: float) -> float:
        """Return the share of a distance to cover each second: no faster than the drone can stop from."""
        braking, gain = BRAKING_SHARE * acceleration, self._gain
        near = braking / gain**2  # within this, braking in proportion to the distance is gentle enough
        wanted = gain * distance if distance <= near else math.sqrt(2 * braking * (distance - near / 2))
        return min(wanted, speed) / distance if distance else gain
