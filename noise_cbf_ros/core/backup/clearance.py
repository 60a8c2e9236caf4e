"""Whether a tube keeps off the buildings and the ground, and within the band. The guarantee rests on it."""

import math

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import TINY, along, level, load, minus, norm, store
from noise_cbf_ros.core.site.boxes import Box, offset
from noise_cbf_ros.core.site.cells import covers
from noise_cbf_ros.core.site.ground import Ground, ground_range
from noise_cbf_ros.core.site.panels import LISTENER, ROOF, Panel
from noise_cbf_ros.core.site.sections import Section, breadth, enclose, separation
from noise_cbf_ros.core.site.tree import Tree, find_panels

MOST_STRIDES = 64  # over the ground, in one slice


@inner
def touches(panels: Records[Panel], panel: Panel, start: Section, end: Section, clearance: float) -> bool:
    """Tell whether a slice may come within `clearance` of a building, both sideways and in height."""
    if panel.kind == LISTENER or start.lowest - clearance >= panel.height:
        return False
    distance = norm(offset(panel, load(start.centre), 0.0))
    if panel.kind == ROOF:  # a slice that crosses the outline is caught by a wall
        return not distance and covers(panels, panel, load(start.centre))
    if distance - start.extent >= clearance:
        return False
    before, after = separation(panel, start, end, clearance, 0.0)
    return min(before, after) < clearance


@inner
def first_touched(tree: Tree, tube: Records[Section], slices: int, clearance: float) -> int:
    """Return a panel that a tube may come within `clearance` of, or -1."""
    for at in range(slices):
        start, end = tube[at], tube[at + 1]
        if start.lowest - clearance >= tree.nodes[0].top > 0:
            continue
        # The drone counts as an upright cylinder, whose rim is further from its centre than its side.
        for found in range(find_panels(tree, load(start.centre), start.extent + math.sqrt(2) * clearance)):
            if touches(tree.panels, tree.panels[tree.found[found]], start, end, clearance):
                return int(tree.found[found])
    return -1


@inner
def height_range(ground: Ground, start: Section, end: Section) -> tuple[float, float]:
    """Bound the height above the ground, over a slice whose sections have one vertex each."""
    origin = load(start.vertices[0])
    run = minus(load(end.vertices[0]), origin)
    ball = max(start.radius, end.radius) + start.pad
    wide, tall = max(breadth(start), breadth(end)) + ball, max(start.half_height, end.half_height) + ball
    strides = int(min(norm(level(run)) / (wide + ground.grid[0].spacing / 4 + TINY), MOST_STRIDES)) + 1
    least, greatest, rise = math.inf, -math.inf, abs(run[2]) / (2 * strides)
    for stride in range(strides):
        middle = along(origin, (stride + 0.5) / strides, run)
        low, high = ground_range(ground, middle, wide + norm(level(run)) / (2 * strides))
        least, greatest = (
            min(least, middle[2] - rise - tall - high),
            max(greatest, middle[2] + rise + tall - low),
        )
    return least, greatest


@inner
def may_hold(
    start: Section, end: Section, probe: Box, position: Vector, error: float, upright: float
) -> bool:
    """Tell whether a drone between two sections can be measured at a position."""
    start.pad = 0.0
    enclose(start, end)
    probe.x, probe.y, probe.bottom, probe.top = position[0], position[1], position[2], position[2]
    before, after = separation(probe, start, end, error, upright)
    return min(before, after) < error


@inner
def stand(section: Section, point: Vector, ball: float, disk: float, half_height: float) -> None:
    """Make a section round a point."""
    store(section.vertices[0], point)
    section.count, section.cos, section.sin = 1, 1.0, 0.0
    section.radius, section.disk, section.half_height = ball, disk, half_height
    section.half_length = section.half_width = section.pad = 0.0
