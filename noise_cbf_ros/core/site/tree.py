"""A packed tree of bounding boxes, to find the panels near a point from compiled code.

The trees of scipy and shapely cannot be called from there, and a step makes dozens of queries.
"""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Ints, Vector
from noise_cbf_ros.core.numeric.jit import Records, inner, layout

FAN_OUT = 6
STACK = 256  # more than FAN_OUT times the depth of any tree that fits in memory

# A leaf has no children, and `first` is its panel. The root comes last.
NODE = layout(west=float, south=float, east=float, north=float, top=float, first=np.int32, children=np.int32)


def build_tree(boxes: Records) -> Records:
    """Return the nodes of a tree over these boxes."""
    cos, sin = np.abs(boxes["cos"]), np.abs(boxes["sin"])
    half_x = cos * boxes["half_length"] + sin * boxes["half_width"]
    half_y = sin * boxes["half_length"] + cos * boxes["half_width"]
    level = np.zeros(len(boxes), NODE)
    level["west"], level["east"] = boxes["x"] - half_x, boxes["x"] + half_x
    level["south"], level["north"] = boxes["y"] - half_y, boxes["y"] + half_y
    level["top"], level["first"] = boxes["top"], np.arange(len(boxes))
    levels, done = [], 0
    while len(level) > 1:
        level = level[_tile_order(level)]
        levels.append(level)
        starts = np.arange(0, len(level), FAN_OUT)
        parents = np.zeros(len(starts), NODE)
        for side in ("west", "south"):
            parents[side] = np.minimum.reduceat(level[side], starts)
        for side in ("east", "north", "top"):
            parents[side] = np.maximum.reduceat(level[side], starts)
        parents["first"], parents["children"] = done + starts, np.diff(starts, append=len(level))
        done += len(level)
        level = parents
    return np.concatenate([*levels, level], out=np.empty(done + len(level), NODE))


def _tile_order(nodes: Records) -> Ints:
    """Sort into north-south strips, and along each, so that neighbours share a parent."""
    strip = FAN_OUT * int(np.ceil(np.sqrt(len(nodes) / FAN_OUT)))
    order = np.argsort(nodes["west"] + nodes["east"])
    north = (nodes["south"] + nodes["north"])[order]
    return np.concatenate(
        [order[at + np.argsort(north[at : at + strip])] for at in range(0, len(order), strip)]
    )


@inner
def query(nodes: Records, point: Vector, radius: float, stack: Ints, found: Ints) -> int:
    """Write to `found` the panels that may lie within `radius`, or anywhere above, and count them."""
    x, y, z = point
    count, depth = 0, 0
    first, end = max(len(nodes) - 1, 0), len(nodes)
    while True:
        for index in range(first, end):
            node = nodes[index]
            across = max(node.west - x, x - node.east, 0.0)
            along = max(node.south - y, y - node.north, 0.0)
            above = max(z - node.top, 0.0)
            if across * across + along * along + above * above > radius * radius:
                continue
            if node.children:
                stack[depth] = index
                depth += 1
            else:
                found[count] = node.first
                count += 1
        if not depth:
            return count
        depth -= 1
        first = nodes[stack[depth]].first
        end = first + nodes[stack[depth]].children
