"""Distances to boxes: from a point, and from a slice of the tube in which the drone may be."""

import math

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, inner, layout
from noise_cbf_ros.core.numeric.vectors import XYZ, ZERO, along, clamp, dot, load, minus, norm, store

# At `time` the drone is within `radius` of the hull of the first `count` vertices. Between two
# sections, a "slice", it is within the even blend of both. The first holds a ball round the slice.
SECTION = layout(
    time=float, radius=float, count=np.int64, vertices=(float, (6, 3)), centre=XYZ, extent=float, lowest=float
)


@inner
def in_frame(box: Record, point: Vector) -> tuple[float, float]:
    """Return a point's place along and across a box, from its middle."""
    x, y = point[0] - box.x, point[1] - box.y
    return x * box.cos + y * box.sin, y * box.cos - x * box.sin


@inner
def offset(box: Record, point: Vector, upright: float) -> Vector:
    """Return the way from the box's nearest point to `point`. An `upright` of 0 ignores heights."""
    length, width = in_frame(box, point)
    length -= clamp(length, -box.half_length, box.half_length)
    width -= clamp(width, -box.half_width, box.half_width)
    height = (point[2] - clamp(point[2], box.bottom, box.top)) * upright
    return length * box.cos - width * box.sin, length * box.sin + width * box.cos, height


@inner
def wall_ends(wall: Record) -> tuple[Vector, Vector]:
    x, y = wall.half_length * wall.cos, wall.half_length * wall.sin
    return (wall.x - x, wall.y - y, 0.0), (wall.x + x, wall.y + y, 0.0)


@inner
def covers(boxes: Records, roof: Record, point: Vector) -> bool:
    """Tell whether a point lies within the outline of a roof panel, courtyards excepted."""
    # By the winding angle, not by counting crossings: walls that meet share no exact corner here,
    # and a ray could slip between them. Outer rings and courtyards each add a whole turn.
    turn = 0.0
    for index in range(roof.first_wall, roof.end_wall):
        start, end = wall_ends(boxes[index])
        a, b = minus(start, point), minus(end, point)
        turn += math.atan2(a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1])
    return math.cos(turn / 2) < 0


@inner
def enclose(start: Record, end: Record) -> None:
    """Fill in the ball round the slice between two sections, and its lowest height."""
    centre = ZERO
    for index in range(start.count):
        centre = along(centre, 0.5 / start.count, load(start.vertices[index]))
        centre = along(centre, 0.5 / start.count, load(end.vertices[index]))
    extent, lowest = 0.0, math.inf
    for section in (start, end):
        for index in range(section.count):
            vertex = load(section.vertices[index])
            extent = max(extent, norm(minus(vertex, centre)) + section.radius)
            lowest = min(lowest, vertex[2] - section.radius)
    store(start.centre, centre)
    start.extent, start.lowest = extent, lowest


@inner
def _rearmost(section: Record, direction: Vector) -> tuple[float, Vector]:
    least, rear = math.inf, ZERO
    for index in range(section.count):
        vertex = load(section.vertices[index])
        if dot(vertex, direction) < least:
            least, rear = dot(vertex, direction), vertex
    return least, rear


@inner
def separation(box: Record, start: Record, end: Record, needed: float, upright: float) -> tuple[float, float]:
    """Return two distances whose even blend never exceeds the drone's distance to a box, over a slice.

    A box is convex, so any plane that touches it gives such a pair. The plane is turned (by
    Gilbert's iteration) until the pair is near the truth and on the right side of `needed`.
    """
    point = load(start.centre)
    radius = max(start.radius, end.radius)
    first = last = -math.inf
    upper = math.inf
    for _ in range(24):
        away = offset(box, point, upright)
        distance = norm(away)
        if distance < 1e-12:
            return -radius, -radius
        normal = along(ZERO, 1 / distance, away)
        plane = dot(point, normal) - distance
        before, rear = _rearmost(start, normal)
        after, other = _rearmost(end, normal)
        if min(before, after) - plane > min(first, last):
            first, last = before - plane, after - plane
        lower = min(first, last)
        if lower >= 0.8 * distance and lower - radius >= needed:
            break
        if after < before:
            rear = other
        upper = min(upper, distance, norm(offset(box, rear, upright)))
        if upper - radius < needed or (lower >= 0.8 * upper and lower - radius >= needed):
            break
        step = minus(rear, point)
        step = (step[0], step[1], step[2] * upright)
        point = along(point, clamp(-dot(away, step) / (dot(step, step) + 1e-300), 0.0, 1.0), step)
    return first - start.radius, last - end.radius
