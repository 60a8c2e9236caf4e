"""The one shape of all surfaces, and the paper's nearest point q* on it."""

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Record
from noise_cbf_ros.core.numeric.vectors import along, clamp, dot, norm

HALVINGS = 8  # of a run, in the search for its nearest point


class Box(Record):
    """A rectangle, turned by (cos, sin) about its middle (x, y), times a range of heights."""

    x: float
    y: float
    cos: float
    sin: float
    half_length: float
    half_width: float
    bottom: float
    top: float


@inner
def in_frame(box: Box, point: Vector) -> tuple[float, float]:
    """Return a point's place along and across a box, from its middle."""
    x, y = point[0] - box.x, point[1] - box.y
    return x * box.cos + y * box.sin, y * box.cos - x * box.sin


@inner
def offset(box: Box, point: Vector, upright: float) -> Vector:
    """Return x - q*, the way from the box's nearest point to `point`. An `upright` of 0 ignores heights.

    For an edge from a to b the paper has q* = a + s* (b - a), with s* = (x - a).(b - a) / |b - a|^2
    clamped to [0, 1]. A box clamps each of its three axes so.
    """
    length, width = in_frame(box, point)
    length -= clamp(length, -box.half_length, box.half_length)
    width -= clamp(width, -box.half_width, box.half_width)
    height = (point[2] - clamp(point[2], box.bottom, box.top)) * upright
    return length * box.cos - width * box.sin, length * box.sin + width * box.cos, height


@inner
def least_distance(box: Box, start: Vector, run: Vector) -> float:
    """Return about how near a straight run comes to a box. The distance is convex along it."""
    low, high = 0.0, 1.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if dot(offset(box, along(start, middle, run), 1.0), run) < 0:
            low = middle
        else:
            high = middle
    return min(
        norm(offset(box, along(start, low, run), 1.0)), norm(offset(box, along(start, high, run), 1.0))
    )


@inner
def wall_ends(wall: Box) -> tuple[Vector, Vector]:
    x, y = wall.half_length * wall.cos, wall.half_length * wall.sin
    return (wall.x - x, wall.y - y, 0.0), (wall.x + x, wall.y + y, 0.0)
