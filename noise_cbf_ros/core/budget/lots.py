"""The parts of a site that have shares of their own, so that drones at two walls do not compete."""

import math
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.jit import entry
from noise_cbf_ros.core.site.cells import split
from noise_cbf_ros.core.site.tree import UNSPLIT, Tree, millimetres
from noise_cbf_ros.core.tuning import tune

MOST_LOTS = 6000  # roughly, beyond one for each owner; a larger map gets larger lots


class Lots(NamedTuple):
    """Outside a fleet each owner is one lot, and they have no boxes."""

    of_node: Ints  # for each of the first nodes, which keep limits: the lot that it is a piece of, or -1
    owners: Ints
    low: Floats = np.empty((0, 3))  # the corners of the box round each, m
    high: Floats = np.empty((0, 3))


def cut_lots(config: Config, tree: Tree, cells: int) -> Lots:
    """Cut each owner by a grid of cubes, and number the lots so that neighbours mostly follow each other."""
    span = 2 ** max(0, math.ceil(math.log(max(cells, 1) / MOST_LOTS, 4)))
    if config.fleet:
        _split_down(tree, span)
    nodes = tree.nodes[: tree.growth[0].used]
    is_piece, of_node = (nodes["children"] == UNSPLIT) & nodes["hears"], np.full(len(nodes), -1)
    pieces, count = nodes[is_piece], len(config.site.places)
    owner = tree.panels["owner"][pieces["panel"]].astype(np.int64)
    if not config.fleet or not len(owner):
        of_node[is_piece] = owner
        return Lots(of_node, np.arange(0 if config.fleet else count))
    cos, sin = np.abs(pieces["cos"]), np.abs(pieces["sin"])
    across = cos * pieces["half_length"] + sin * pieces["half_width"]
    along = sin * pieces["half_length"] + cos * pieces["half_width"]
    low = np.column_stack([pieces["x"] - across, pieces["y"] - along, pieces["bottom"]])
    high = np.column_stack([pieces["x"] + across, pieces["y"] + along, pieces["top"]])
    corner, pitch = _least(low, owner, count)[owner], span * tune(config).cell_size
    cube = millimetres(((low + high) / 2 - corner) / pitch) // 1000
    place = millimetres((corner - corner.min(axis=0)) / pitch) // 1000 + cube
    curve = sum(((place[:, axis] >> bit) & 1) << (2 * bit + axis) for bit in range(30) for axis in (0, 1))
    keys, lot = np.unique(np.column_stack([curve, owner, cube]), axis=0, return_inverse=True)
    of_node[is_piece] = lot = lot.ravel()
    return Lots(of_node, keys[:, 1], _least(low, lot, len(keys)), -_least(-high, lot, len(keys)))


def _least(points: Floats, groups: Ints, count: int) -> Floats:
    least = np.full((count, 3), math.inf)
    np.minimum.at(least, groups, points)
    return least


@entry
def _split_down(tree: Tree, span: int) -> None:
    """Split an unsplit tree until no node spans more cells each way. All of these nodes keep limits."""
    index = 0
    while index < tree.growth[0].used:
        node = tree.nodes[index]
        node.keeper = index
        if node.panel >= 0 and node.hears and max(node.east - node.west, node.high - node.low) > span:
            split(tree, index)
        index += 1
