"""What flying home and landing there costs a part of the site. The rows keep that in hand, and allow it.

These are estimates, on which no safety rests.
"""

import math

from noise_cbf_ros.core.kernels.kernel import PackedKernel
from noise_cbf_ros.core.kernels.rates import mean_rate, rate_at
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.vectors import along, dot, level, load, minus, norm, unit
from noise_cbf_ros.core.site.boxes import offset
from noise_cbf_ros.core.site.tree import Node
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion
from noise_cbf_ros.core.vehicle.ramp_tube import TOUCHDOWN

HOMING = 75.0  # s at home's distance that are kept for the approach, the descent and the touch-down
OVER_HOME, TOWARDS_HOME = 5.0, 0.9  # m, and a cosine
LEEWAY = 1.5  # m; well within that circle, so that a drone which is pressed onwards comes to rest in it
HOVERING = 0.5  # m/s
STEPS = 24


@inner
def is_homing(motion: Motion, reference: Vector) -> bool:
    """Tell whether the pilot makes for a home where a backup may land, or is there."""
    way = level(minus(load(motion.home), load(motion.position)))
    if not motion.may_land or motion.upright:
        return False
    return norm(way) < OVER_HOME or dot(unit(way), unit(level(reference))) > TOWARDS_HOME


@inner
def is_lingering(motion: Motion) -> bool:
    """Tell whether the drone is over home and does not come down."""
    return (
        norm(level(minus(load(motion.home), load(motion.position)))) < OVER_HOME and motion.asked_climb >= 0
    )


@inner
def homing_reserve(kernel: PackedKernel, node: Node, bounds: Bounds, motion: Motion) -> float:
    """Return the dose to keep for a landing at home."""
    if not motion.may_land:
        return 0.0
    distance = norm(offset(node, load(motion.home), 1.0)) - bounds.position_error
    return HOMING * rate_at(kernel, max(distance, bounds.radius))


@inner
def homing_dose(
    kernel: PackedKernel, node: Node, bounds: Bounds, motion: Motion, speed: float, margin: float
) -> tuple[float, float]:
    """Return the dose of flying home at this height and landing, and how near the drone must be let come."""
    position, home = load(motion.position), load(motion.home)
    dose, distance = 0.0, norm(offset(node, position, 1.0)) - margin
    nearest = math.inf
    for goal, pace in (((home[0], home[1], position[2]), max(speed, HOVERING)), (home, bounds.descent_speed)):
        for step in range(STEPS + 1):
            way = minus(goal, position)
            if distance <= 0 or step == STEPS:
                return math.inf, 0.0
            length, before = min(norm(way), max(0.4 * distance, 0.1 * node.diameter)), distance
            position = along(position, length, unit(way))
            distance = norm(offset(node, position, 1.0)) - margin
            dose, nearest = dose + mean_rate(kernel, before, distance) * length / pace, min(nearest, distance)
            if length == norm(way):
                break
    return dose + TOUCHDOWN * rate_at(kernel, max(distance, bounds.radius)), nearest - LEEWAY
