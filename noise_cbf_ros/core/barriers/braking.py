"""What the ramp model's rows share: their margin, and the speed at which they let a gap close."""

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.vectors import dot, level, load, norm
from noise_cbf_ros.core.vehicle.band import COMFORT, approach_speed
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion, total_lag

TURNING = 0.8  # s after the lag until a backup from rest outruns its own tube's growth
SHORTEST_REACTION = 0.25  # s; a stiffer row would ring


@inner
def margin_towards(bounds: Bounds, motion: Motion, normal: Vector) -> float:
    """Return a little more than a backup's tube grows towards a surface, before it has turned away."""
    swing = abs(dot(load(motion.swing), normal)) + motion.swing_spread
    across = (bounds.drift_speed + motion.catching_up) * norm(level(normal)) + bounds.overshoot * swing
    upright = (bounds.vertical_velocity_error + bounds.overshoot * motion.vertical_swing) * abs(normal[2])
    return bounds.position_error + motion.jitter + (across + upright) * (total_lag(bounds, motion) + TURNING)


@inner
def reaction_time(bounds: Bounds, motion: Motion) -> float:
    """Return the time constant with which the last of a gap closes."""
    return max(total_lag(bounds, motion) + motion.hold, SHORTEST_REACTION)


@inner
def closing_speed(bounds: Bounds, motion: Motion, normal: Vector, gap: float) -> float:
    """Return the speed towards a surface from which the drone comfortably stops within a gap."""
    slowness = (
        norm(level(normal)) ** 2 / bounds.max_acceleration + normal[2] ** 2 / bounds.max_vertical_acceleration
    )
    braking = COMFORT * bounds.backup_share / (slowness + 1e-12)
    return approach_speed(gap, braking, reaction_time(bounds, motion))
