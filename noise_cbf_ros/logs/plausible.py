"""Which runs of poses no drone can fly. A log and a live flight are held to the same thresholds."""

from typing import TypeVar

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.vehicle.drone import Drone

JUMP = 2.0  # m beyond what the drone can have flown
SPEED_WINDOW = 0.2  # s; over a shorter time, uneven arrivals would pass for speed
FALL_SPEED = 15.0  # m/s; a drone may sink or be thrown upwards far faster than it is ever told to
ROCKING = 0.01  # rad; the tilt of a parked drone varies by less, and its position may well repeat
LIVE_POSES = 5  # so many different positions in a row come from a running estimator

Seconds = TypeVar("Seconds", float, Floats)


def longest_step(drone: Drone, seconds: Seconds) -> tuple[Seconds, Seconds]:
    """Return how far a pose may lie from one that is `seconds` older, across and vertically, m.

    Anything further is a jump of the estimate.
    """
    window, slack = seconds + SPEED_WINDOW, 2 * drone.position_error + JUMP
    climb = max(drone.max_climb_speed, drone.descent_speed)
    vertical = climb if FALL_SPEED < climb < float("inf") else FALL_SPEED
    return (drone.max_speed + drone.max_wind) * window + slack, vertical * window + slack
