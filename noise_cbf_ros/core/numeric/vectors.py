"""Arithmetic on three-component tuples, which compiled code keeps in registers."""

import math

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.jit import inner

ZERO = (0.0, 0.0, 0.0)
UP = (0.0, 0.0, 1.0)
TINY = 1e-300  # added to a divisor that may be 0


@inner
def load(array: Floats) -> Vector:
    return array[0], array[1], array[2]


@inner
def store(array: Floats, vector: Vector) -> None:
    array[0], array[1], array[2] = vector


@inner
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def along(start: Vector, amount: float, direction: Vector) -> Vector:
    """Return `start + amount * direction`."""
    return (
        start[0] + amount * direction[0],
        start[1] + amount * direction[1],
        start[2] + amount * direction[2],
    )


@inner
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inner
def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@inner
def scaled(amount: float, a: Vector) -> Vector:
    return amount * a[0], amount * a[1], amount * a[2]


@inner
def level(a: Vector) -> Vector:
    """Return the horizontal part."""
    return a[0], a[1], 0.0


@inner
def unit(a: Vector) -> Vector:
    """Return the direction, or zero for zero."""
    length = norm(a)
    return scaled(1 / length, a) if length > 1e-12 else ZERO


@inner
def at_most(length: float, a: Vector) -> Vector:
    """Return the vector, shortened to `length` if it is longer."""
    return scaled(length / norm(a), a) if norm(a) > length else a


@inner
def nearest_on_segment(start: Vector, run: Vector, point: Vector) -> Vector:
    """Return the point nearest `point` from `start` to `start + run`."""
    return along(start, clamp(dot(minus(point, start), run) / (dot(run, run) + TINY), 0.0, 1.0), run)
