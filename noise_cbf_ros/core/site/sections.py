"""Sections of the tube in which the drone may be, and lower bounds on their distance to a box."""

import math
from typing import Annotated

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import XYZ, Record
from noise_cbf_ros.core.numeric.vectors import TINY, ZERO, along, clamp, dot, load, minus, norm, scaled, store
from noise_cbf_ros.core.site.boxes import Box, offset

MOST_SECTIONS = 200
GILBERT_STEPS = 24
CLOSE_ENOUGH = 0.8  # of the true distance, at which Gilbert's iteration may stop


class Section(Record):
    """Where the drone may be at `time`: the hull of the vertices, plus a box, a level disk and a ball.

    Between two sections, in a "slice", it is within the even blend of both, widened by the first's `pad`.
    """

    time: float
    count: int
    vertices: Annotated[Floats, (float, (6, 3))]
    cos: float  # the box's heading
    sin: float
    half_length: float
    half_width: float
    half_height: float
    disk: float
    radius: float
    pad: float
    centre: XYZ  # with `extent`, a ball round the slice that begins here
    extent: float
    lowest: float  # z in that slice


@inner
def breadth(section: Section) -> float:
    """Return how far the box and the disk reach sideways."""
    return math.sqrt(section.half_length**2 + section.half_width**2) + section.disk


@inner
def enclose(start: Section, end: Section) -> None:
    """Fill in the ball round the slice between two sections, and its lowest height."""
    centre = ZERO
    for index in range(start.count):
        centre = along(centre, 0.5 / start.count, load(start.vertices[index]))
        centre = along(centre, 0.5 / start.count, load(end.vertices[index]))
    extent, lowest = 0.0, math.inf
    for section in (start, end):
        rim = norm((breadth(section), section.half_height, 0.0)) + section.radius + start.pad
        for index in range(section.count):
            vertex = load(section.vertices[index])
            extent = max(extent, norm(minus(vertex, centre)) + rim)
            lowest = min(lowest, vertex[2] - section.half_height - section.radius - start.pad)
    store(start.centre, centre)
    start.extent, start.lowest = extent, lowest


@inner
def rearmost(section: Section, direction: Vector) -> tuple[float, Vector]:
    """Return the least of x . direction over a section without its ball, and the point that has it."""
    rear = load(section.vertices[0])
    for index in range(1, section.count):
        if dot(load(section.vertices[index]), direction) < dot(rear, direction):
            rear = load(section.vertices[index])
    if section.count == 1:
        x, y, z = direction
        length = math.copysign(section.half_length, x * section.cos + y * section.sin)
        width = math.copysign(section.half_width, y * section.cos - x * section.sin)
        disk = section.disk / (math.sqrt(x * x + y * y) + 1e-12)
        rear = (
            rear[0] - length * section.cos + width * section.sin - disk * x,
            rear[1] - length * section.sin - width * section.cos - disk * y,
            rear[2] - math.copysign(section.half_height, z),
        )
    return dot(rear, direction), rear


@inner
def nearest_within(section: Section, move: Vector) -> Vector:
    """Return the move from a section's vertex, within its box, that is nearest to `move`."""
    cos, sin = section.cos, section.sin
    length = clamp(move[0] * cos + move[1] * sin, -section.half_length, section.half_length)
    width = clamp(move[1] * cos - move[0] * sin, -section.half_width, section.half_width)
    return (
        length * cos - width * sin,
        length * sin + width * cos,
        clamp(move[2], -section.half_height, section.half_height),
    )


@inner
def separation(box: Box, start: Section, end: Section, needed: float, upright: float) -> tuple[float, float]:
    """Return two distances whose even blend never exceeds the drone's distance to a box, over a slice.

    A box is convex, so any plane that touches it gives such a pair. The plane is turned (by
    Gilbert's iteration) until the pair is near the truth and on the right side of `needed`.
    """
    point = load(start.centre)
    radius = max(start.radius, end.radius) + start.pad
    first = last = -math.inf
    upper = math.inf
    for _ in range(GILBERT_STEPS):
        away = offset(box, point, upright)
        distance = norm(away)
        if distance < 1e-12:
            return -radius, -radius
        normal = scaled(1 / distance, away)
        plane = dot(point, normal) - distance
        before, rear = rearmost(start, normal)
        after, other = rearmost(end, normal)
        if min(before, after) - plane > min(first, last):
            first, last = before - plane, after - plane
        lower = min(first, last)
        if lower >= CLOSE_ENOUGH * distance and lower - radius >= needed:
            break
        if after < before:
            rear = other
        upper = min(upper, distance, norm(offset(box, rear, upright)))
        if upper - radius < needed or (lower >= CLOSE_ENOUGH * upper and lower - radius >= needed):
            break
        step = minus(rear, point)
        step = (step[0], step[1], step[2] * upright)
        point = along(point, clamp(-dot(away, step) / (dot(step, step) + TINY), 0.0, 1.0), step)
    return first - start.radius - start.pad, last - end.radius - start.pad
