"""Splitting a panel into its cells, and a cell into smaller ones, when they are first needed."""

import math

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import minus, norm
from noise_cbf_ros.core.site.boxes import in_frame, wall_ends
from noise_cbf_ros.core.site.panels import ROOF, Panel
from noise_cbf_ros.core.site.tree import FAN_OUT, UNSPLIT, Node, Tree

SQUAT = 0.5317  # a side shorter than this share of the other is not halved; no round figure, to avoid ties
LAST_TURNS = 2**60  # what a node's `turns` can hold


@inner
def covers(panels: Records[Panel], roof: Panel, point: Vector) -> bool:
    """Tell whether a point lies within the outline of a roof panel, courtyards excepted."""
    # By the winding angle, not by counting crossings: walls that meet share no exact corner here,
    # and a ray could slip between them. Outer rings and courtyards each add a whole turn.
    turn = 0.0
    for index in range(roof.first_wall, roof.end_wall):
        start, end = wall_ends(panels[index])
        a, b = minus(start, point), minus(end, point)
        turn += math.atan2(a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1])
    return math.cos(turn / 2) < 0


@inner
def is_cell(node: Node) -> bool:
    """Tell whether a node is one cell of its panel, or a part of one."""
    return node.panel >= 0 and node.east - node.west <= 1 and node.high - node.low <= 1


@inner
def can_split(tree: Tree, node: Node) -> bool:
    """Tell whether a walk may go on below a node."""
    return not is_cell(node) or (node.diameter > tree.growth[0].finest and node.turns < LAST_TURNS)


@inner
def split(tree: Tree, index: int) -> None:
    """Make a node's children, if it has none yet: up to four, without those that are beside a roof."""
    if tree.nodes[index].children == UNSPLIT:
        _make_children(tree, index)


@inner
def _make_children(tree: Tree, index: int) -> None:
    growth, node = tree.growth[0], tree.nodes[index]
    panel = tree.panels[node.panel]
    if growth.used + FAN_OUT > len(tree.nodes):
        raise MemoryError("too many cells came into earshot at once; raise filter.cell_size")
    columns, rows, fine = node.east - node.west, node.high - node.low, is_cell(node)
    length = columns * 2 * panel.half_length / panel.columns if fine or columns > 1 else 0.0
    width = (
        rows * max(2 * panel.half_width, panel.top - panel.bottom) / panel.rows if fine or rows > 1 else 0.0
    )
    column = _middle(node.west, node.east, fine) if length > SQUAT * width else node.east
    row = _middle(node.low, node.high, fine) if width > SQUAT * length else node.high
    node.first = growth.used
    for quadrant in range(FAN_OUT):
        child = tree.nodes[growth.used]
        child.west, child.east = (column, node.east) if quadrant // 2 else (node.west, column)
        child.low, child.high = (row, node.high) if quadrant % 2 else (node.low, row)
        if child.west == child.east or child.low == child.high:
            continue
        _cut(child, panel)
        if panel.kind != ROOF or _trim(child, tree.panels, panel):
            child.diameter = norm((2 * child.half_length, 2 * child.half_width, child.top - child.bottom))
            child.children, child.parent, child.panel = UNSPLIT, index, node.panel
            child.depth, child.hears, child.keeper = node.depth + 1, True, node.keeper
            child.packed, child.turns = node.packed, FAN_OUT * node.turns + quadrant
            growth.used += 1
    node.children = growth.used - node.first


@inner
def _middle(start: float, end: float, fine: bool) -> float:
    return (start + end) / 2 if fine else start + math.ceil((end - start) / 2)


@inner
def _cut(part: Node, panel: Panel) -> None:
    """Give a node the box of its range of the panel's columns and rows."""
    part.x, part.y, part.cos, part.sin = panel.x, panel.y, panel.cos, panel.sin
    length, width = 2 * panel.half_length / panel.columns, 2 * panel.half_width / panel.rows
    height = (panel.top - panel.bottom) / panel.rows
    part.bottom, part.top = panel.bottom + part.low * height, panel.bottom + part.high * height
    x, y = -panel.half_length, -panel.half_width
    _reshape(
        part, x + part.west * length, x + part.east * length, y + part.low * width, y + part.high * width
    )


@inner
def _reshape(box: Node, west: float, east: float, south: float, north: float) -> None:
    """Move a box's sides to these places in its own frame."""
    x, y = (west + east) / 2, (south + north) / 2
    box.x += x * box.cos - y * box.sin
    box.y += x * box.sin + y * box.cos
    box.half_length, box.half_width = (east - west) / 2, (north - south) / 2


@inner
def _trim(cell: Node, panels: Records[Panel], roof: Panel) -> bool:
    """Shrink a roof cell round the part of it that the outline covers, and tell whether any is left."""
    west = south = math.inf
    east = north = -math.inf
    half_x, half_y = cell.half_length + 1e-9, cell.half_width + 1e-9
    for index in range(roof.first_wall, roof.end_wall):
        start, end = wall_ends(panels[index])
        x, y = in_frame(cell, start)
        run_x, run_y = in_frame(cell, end)
        run_x, run_y = run_x - x, run_y - y
        enter, leave = 0.0, 1.0
        for place, run, half in ((x, run_x, half_x), (y, run_y, half_y)):
            if run:
                a, b = (-half - place) / run, (half - place) / run
                enter, leave = max(enter, min(a, b)), min(leave, max(a, b))
            elif abs(place) > half:
                leave = -1.0
        if enter <= leave:
            for at in (enter, leave):
                west, east = min(west, x + at * run_x), max(east, x + at * run_x)
                south, north = min(south, y + at * run_y), max(north, y + at * run_y)
    if west > east:  # no wall runs through it
        return covers(panels, roof, (cell.x, cell.y, 0.0))
    for x in (-half_x, half_x):
        for y in (-half_y, half_y):
            if covers(
                panels,
                roof,
                (cell.x + x * cell.cos - y * cell.sin, cell.y + x * cell.sin + y * cell.cos, 0.0),
            ):
                west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
    _reshape(cell, west, east, south, north)
    return True
