"""The rows g . u >= bound of one step's QP, and those among them for the drone's own limits."""

import math

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, inner, layout
from noise_cbf_ros.core.numeric.vectors import XYZ, clamp, store
from noise_cbf_ros.core.vehicle.motion import headroom

SAMPLED, CONTINUOUS, PRINTED = 0, 1, 2
NOISE, OBSTACLE, LIMIT = 0, 1, 2  # kinds of row, in the order in which they give way
SPEED_SIDES = 32  # of the polygon inside the speed limit's circle, which costs 0.5% at most
UP = (0.0, 0.0, 1.0)

ROW = layout(normal=XYZ, bound=float, kind=np.int64)
RULES = layout(
    form=np.int64,
    period=float,
    alpha1=float,
    alpha1_fresh=float,
    alpha2=float,
    alpha_obstacle=float,
    rows=np.int64,
)


@inner
def add_row(rules: Record, rows: Records, normal: Vector, bound: float, kind: int) -> None:
    if rules.rows == len(rows):
        raise MemoryError("too many rows in one step; raise filter.cell_size")
    store(rows[rules.rows].normal, normal)
    rows[rules.rows].bound, rows[rules.rows].kind = bound, kind
    rules.rows += 1


@inner
def climb_range(drone: Record, motion: Record) -> tuple[float, float]:
    """Return the vertical commands that keep the drone in its altitude band, or bring it back."""
    if not drone.solid:
        return 0.0, 0.0
    time = max(motion.hold + 2 * (drone.response_time + drone.latency + motion.age), 1 / 3)
    below, above = headroom(drone, motion)
    height, fastest = motion.position[2], drone.max_climb_speed
    low = drone.min_altitude - height if height < drone.min_altitude else -below
    high = drone.max_altitude - height if height > drone.max_altitude else above
    high = clamp(high / time, -fastest, fastest)
    low = clamp(low / time, -fastest, fastest)
    return (min(low, high), high) if high >= 0 else (low, max(low, high))


@inner
def add_limit_rows(rules: Record, rows: Records, drone: Record, motion: Record, reference: Vector) -> None:
    """Add the vertical range, and the speed limit as a polygon with a corner on the reference's heading."""
    low, high = climb_range(drone, motion)
    if drone.solid:
        add_row(rules, rows, UP, low, LIMIT)
        add_row(rules, rows, (0.0, 0.0, -1.0), -high, LIMIT)
    half = math.pi / SPEED_SIDES
    angle = math.atan2(reference[1], reference[0]) + half
    x, y, cos, sin = math.cos(angle), math.sin(angle), math.cos(2 * half), math.sin(2 * half)
    for _ in range(SPEED_SIDES):
        add_row(rules, rows, (x, y, 0.0), -drone.max_speed * math.cos(half), LIMIT)
        x, y = x * cos - y * sin, x * sin + y * cos
