"""The vertical commands that keep the drone within its altitude band, and off the ground."""

import math

from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.vectors import clamp
from noise_cbf_ros.core.tuning import PAPER_OBSTACLE_TIME
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion, settling_of

COMFORT = 0.8  # share of a backup's acceleration at which the rows brake, so that they act before it must
LANDING_SPEED = 0.5  # m/s; the default of ArduCopter's LAND_SPEED, and enough for PX4's land detector
FAR = 1e9  # m


@inner
def approach_speed(gap: float, braking: float, time: float) -> float:
    """Return the speed v from which a gap is just enough: v time + v^2 / (2 braking) = gap.

    It is the barrier's class-K function, and is negative for a negative gap.
    """
    gap = clamp(gap, -FAR, FAR)
    return 2 * gap / (time + math.sqrt(time * time + 2 * abs(gap) / braking))


@inner
def headroom(bounds: Bounds, motion: Motion) -> tuple[float, float]:
    """Return how much further down, and up, the drone may be told to go. Either may be negative.

    The commanded height is the integral of all commands sent. It is ahead of the drone by at most the
    lag times the velocities still in it, and the drone's height is a mean of its earlier values, give or
    take what feedback leaves of the velocity error and the overshoot.
    """
    lag, height = bounds.response_time + bounds.delay + motion.age, motion.position[2]
    missing = bounds.vertical_velocity_error + bounds.overshoot * (
        motion.vertical_swing + abs(motion.last[2])
    )
    margin = bounds.position_error + missing * settling_of(bounds, motion)
    # The ground may be lower than it reads, and a drone has to reach it.
    below = height + (bounds.position_error if motion.floor_is_ground else -margin) + lag * motion.sink
    return below - motion.floor, motion.ceiling - height - margin - lag * motion.rise


@inner
def climb_range(bounds: Bounds, motion: Motion) -> tuple[float, float]:
    """Return the vertical commands that keep the drone in its band or bring it back, and hurry no descent."""
    if not bounds.three_d:
        return 0.0, 0.0
    time = max(motion.hold + 2 * (bounds.response_time + bounds.delay + motion.age), PAPER_OBSTACLE_TIME)
    below, above = headroom(bounds, motion)
    height = motion.position[2]
    if not bounds.vertical_velocity_error:  # a drone that cannot drift is only led back from outside
        below = height - motion.floor if height < motion.floor else max(below, 0.0)
        above = motion.ceiling - height if height > motion.ceiling else max(above, 0.0)
    elif below + above < 0:  # the band is narrower than the margins, so keep to its middle
        below, above = (below - above) / 2, (above - below) / 2
    braking = COMFORT * bounds.backup_share * bounds.max_vertical_acceleration
    high = clamp(approach_speed(above, braking, time), -bounds.descent_speed, bounds.max_climb_speed)
    low = clamp(-approach_speed(below, braking, time), -bounds.descent_speed, bounds.max_climb_speed)
    if motion.floor_is_ground:
        low = min(low, -min(LANDING_SPEED, bounds.descent_speed) if motion.landing else 0.0)
    low = max(low, min(motion.asked_climb, 0.0, high))
    return (min(low, high), high) if high >= 0 else (low, max(low, high))
