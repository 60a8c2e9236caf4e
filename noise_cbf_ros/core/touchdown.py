"""A descent to the ground: the filter puts no drone on the ground while it moves it sideways."""

import math

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.vectors import ZERO
from noise_cbf_ros.core.vehicle.drone import Drone
from noise_cbf_ros.core.vehicle.motion import Motion

SINKING = 0.1  # m/s; a slower descent is a hover
SLIDING = 0.5  # m/s across; faster, a touch-down may tip the drone over
STRAIGHT = 1.0  # m/s across, at most, in a reference that means to land where the drone is
PACE = 4.0  # s allowed for each of the last metres; twice what a gentle landing takes


class Touchdown:
    """Holds a descent back while the drone slides, and tells the rows for how long they must let it be.

    An autopilot does not notice a landing while it is told to move across, and would lean on until it tips.
    """

    def __init__(self, drone: Drone, motion: Motion, legs: float, lift: float) -> None:
        self.settles_in, self._slides = math.inf, False
        self._motion, self._legs, self._asked = motion, legs, ZERO
        speed, lag = drone.descent_speed, drone.response_time + drone.delay
        self._flare = lift + speed * (lag + speed / (2 * drone.max_vertical_acceleration))

    def advance(self, reference: Vector, height: float) -> Vector:
        """Return the reference as the ground allows it. `height` is infinite if it may not be touched."""
        asked, self._asked = self._asked[:2], reference
        x, y, climb = reference
        settled, is_low = self.settles_in < math.inf, height < self._legs
        sinks = height < math.inf and climb < -SINKING
        if not (sinks or (settled and is_low and climb < SINKING)):
            self.settles_in, self._slides = math.inf, False
            return reference
        sent, flown = self._motion.last[:2], self._motion.slowest[:2]
        self._slides = _is_pushed(sent, asked) or (self._slides and _is_pushed(flown, asked))
        is_held = math.hypot(*sent) < SLIDING and (settled or math.dist(sent, asked) > STRAIGHT)
        if sinks and is_low and is_held and math.hypot(x, y) >= STRAIGHT:  # it may be standing already
            x = y = 0.0
        above = max(height - self._flare, 0.0)
        seconds = above / max(-climb, SINKING) + PACE * max(height - above - self._legs, 0.0)
        self.settles_in = seconds if math.hypot(x, y) < STRAIGHT else math.inf
        return x, y, max(climb, 0.0) if self._slides and not above else climb


def _is_pushed(velocity: Floats, asked: tuple[float, float]) -> bool:
    return min(math.hypot(*velocity), math.dist(velocity, asked)) > SLIDING
