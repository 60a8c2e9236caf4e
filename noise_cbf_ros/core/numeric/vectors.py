"""Arithmetic on three-component tuples, which compiled code keeps in registers."""

import math

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.jit import inner

ZERO = (0.0, 0.0, 0.0)
XYZ = (float, (3,))  # a vector as a record's field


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
