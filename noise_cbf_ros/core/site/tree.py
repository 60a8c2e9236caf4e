"""One tree of boxes over the whole site: packed down to the panels, and split below them on demand.

The trees of scipy and shapely cannot be called from compiled code, and a step makes dozens of queries.
Dose state files name nodes by their place in it, so its shape must not change without a migration.
"""

from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Int32, Record, Records, joined, records
from noise_cbf_ros.core.site.boxes import Box, offset
from noise_cbf_ros.core.site.panels import Panel

FAN_OUT = 4
DEEPEST = 64  # levels: 16 above the panels for any map that fits in memory, and at most 31 below
UNSPLIT = -1
GEOMETRY = ("x", "y", "cos", "sin", "half_length", "half_width", "bottom", "top")


class Node(Box):
    """A box round some panels, a whole panel, or a range of one panel's cells. The root comes first."""

    diameter: float  # its diagonal
    first: Int32  # child
    children: Int32  # how many, or UNSPLIT
    parent: Int32  # -1 for the root
    panel: Int32  # -1 above the panels
    depth: Int32
    hears: bool  # there are cells beneath it
    packed: Int32  # the node of the packed part that it is, or lies in
    keeper: Int32  # the node that keeps its limits: itself or an ancestor
    turns: int  # the way down from there: a 1, then two bits for each quadrant
    west: float  # its range of the panel's columns and rows; fractions within one cell
    east: float
    low: float
    high: float


class Growth(Record):
    """How far the tree has grown, and scratch for walking it."""

    used: int  # nodes
    finest: float  # m; a cell with a longer diagonal may be split further
    stack: Annotated[Ints, (np.int64, (FAN_OUT + 1) * DEEPEST)]


class Tree(NamedTuple):
    """The site as compiled code sees it."""

    panels: Records[Panel]
    nodes: Records[Node]
    growth: Records[Growth]
    found: Ints  # the result of the last query


def millimetres(lengths: Floats) -> Ints:
    """Round, with the steps set off from the round figures that people type."""
    return np.floor(lengths * 1000 + 0.3183).astype("<i8")


def pack_tree(panels: Records[Panel]) -> Records[Node]:
    """Return the nodes down to the panels. Their order depends on whole millimetres only."""
    level = records(Node, len(panels), **{name: panels[name] for name in GEOMETRY})
    level["panel"], level["children"], level["hears"] = np.arange(len(panels)), UNSPLIT, panels["columns"] > 0
    level["east"], level["high"] = panels["columns"], panels["rows"]
    places, levels = millimetres(np.column_stack([panels["x"], panels["y"]])), []
    while len(level) > 1:
        order = _tile_order(places)
        starts = np.arange(0, len(level), FAN_OUT)
        levels.append(level[order])
        level = _parents(levels[-1], starts)
        places = np.add.reduceat(places[order], starts) // level["children"][:, None]
    levels, done = [level, *reversed(levels)], 0
    level["parent"] = -1
    for depth, (level, below) in enumerate(pairwise(levels), 1):
        order = np.argsort(level["first"])
        below["parent"], below["depth"] = done + np.repeat(order, level["children"][order]), depth
        done += len(level)
        level["first"] += done
    nodes = joined(Node, levels)
    nodes["packed"] = nodes["keeper"] = np.arange(len(nodes))
    nodes["turns"] = 1
    sides = 2 * nodes["half_length"], 2 * nodes["half_width"], nodes["top"] - nodes["bottom"]
    nodes["diameter"] = np.linalg.norm(sides, axis=0)
    return nodes


def _parents(level: Records[Node], starts: Ints) -> Records[Node]:
    parents = records(Node, len(starts), cos=1, panel=-1, first=starts)
    parents["children"] = np.diff(starts, append=len(level))
    parents["hears"] = np.logical_or.reduceat(level["hears"], starts)
    parents["bottom"] = np.minimum.reduceat(level["bottom"], starts)
    parents["top"] = np.maximum.reduceat(level["top"], starts)
    cos, sin = np.abs(level["cos"]), np.abs(level["sin"])
    for axis, half, (a, b) in (("x", "half_length", (cos, sin)), ("y", "half_width", (sin, cos))):
        extent = a * level["half_length"] + b * level["half_width"]
        low = np.minimum.reduceat(level[axis] - extent, starts)
        high = np.maximum.reduceat(level[axis] + extent, starts)
        parents[axis], parents[half] = (low + high) / 2, (high - low) / 2
    return parents


def _tile_order(places: Ints) -> Ints:
    """Sort into north-south strips, and along each, so that neighbours share a parent."""
    width, height = np.ptp(places, axis=0) + 1
    groups = -(-len(places) // FAN_OUT)
    strips = int(np.clip(np.round(np.sqrt(groups * (width / height))), 1, groups))
    strip = np.empty(len(places), np.int64)
    strip[np.argsort(places[:, 0], kind="stable")] = np.arange(len(places)) // (
        FAN_OUT * -(-groups // strips)
    )
    return np.lexsort((places[:, 1], strip))


@inner
def push_children(growth: Growth, node: Node, pending: int) -> int:
    """Put a node's children on the stack, which holds `pending` nodes, and return how many it then holds."""
    for child in range(node.first, node.first + node.children):
        growth.stack[pending] = child
        pending += 1
    return pending


@inner
def find_panels(tree: Tree, point: Vector, radius: float) -> int:
    """Write to `found` the panels that may lie within `radius`, or anywhere above, and count them."""
    growth, count, pending = tree.growth[0], 0, 1
    growth.stack[0] = 0
    while pending:
        pending -= 1
        node = tree.nodes[growth.stack[pending]]
        x, y, _ = offset(node, point, 0.0)
        above = max(point[2] - node.top, 0.0)
        if x * x + y * y + above * above > radius * radius:
            continue
        if node.panel < 0:
            pending = push_children(growth, node, pending)
        else:
            tree.found[count] = node.panel
            count += 1
    return count
