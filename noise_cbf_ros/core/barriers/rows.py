"""The rows g . u >= bound of one step's QP, and those among them for the drone's own limits."""

import math
from typing import Annotated

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Ints, Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import XYZ, Int32, Record, Records
from noise_cbf_ros.core.numeric.vectors import UP, clamp, store
from noise_cbf_ros.core.vehicle.band import climb_range
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion

SAMPLED, CONTINUOUS, PRINTED = 0, 1, 2
NOISE, OBSTACLE, LIMIT = 0, 1, 2  # kinds of row, in the order in which they give way
SPEED_SIDES = 32  # of the polygon inside the speed limit's circle, which costs 0.5% at most
BLOCKERS = 8
NOTHING, GROUND, COLLISION = -1, -2, -1


class Row(Record):
    """One constraint on the command. The normal g is a unit vector."""

    normal: XYZ
    bound: float
    kind: int
    panel: Int32  # that it protects
    account: Int32


class Barriers(Record):
    """The rows' settings and count, and what they saw that helps to pick a backup."""

    form: int
    period: float
    alpha1: float
    alpha1_fresh: float
    alpha2: float
    alpha_obstacle: float
    count: int
    quieter: XYZ  # away from the cells that are shortest of budget; shorter where they balance
    wall: XYZ  # along the nearest wall
    clear: XYZ  # away from it
    gap: float  # from the drone's centre to the nearest building; negative inside one
    roofs: float  # z of the highest roof nearby
    leads_away: bool  # the reference leads away from every cell in earshot, and there is one
    spent: bool  # a cell in earshot is over its limit
    blockers: Annotated[Ints, (np.int64, BLOCKERS)]  # the nodes that last refused a backup; 0 for none
    refused_by: int  # the panel that refused this step's first backup, or NOTHING, or GROUND
    refused_in: int  # its account, or COLLISION


@inner
def add_row(
    barriers: Barriers, rows: Records[Row], normal: Vector, bound: float, kind: int, panel: int, account: int
) -> None:
    if barriers.count == len(rows):
        raise MemoryError("too many rows in one step; raise filter.cell_size")
    row = rows[barriers.count]
    store(row.normal, normal)
    row.bound, row.kind, row.panel, row.account = bound, kind, panel, account
    barriers.count += 1


@inner
def note_refusal(barriers: Barriers, panel: int, account: int, node: int) -> None:
    """Remember why a backup was refused, and the node that could not pay for it, if there is one."""
    if barriers.refused_by == NOTHING:
        barriers.refused_by, barriers.refused_in = panel, account
    for index in range(BLOCKERS if node > 0 else 0):  # move it to the front
        barriers.blockers[index], node = node, barriers.blockers[index]
        if node == barriers.blockers[0]:
            break


@inner
def add_limit_rows(
    barriers: Barriers, rows: Records[Row], bounds: Bounds, motion: Motion, reference: Vector
) -> None:
    """Add the vertical range, and the speed limit as a polygon with a corner on the reference's heading."""
    low, high = climb_range(bounds, motion)
    if bounds.three_d:
        add_row(barriers, rows, UP, low, LIMIT, -1, 0)
        add_row(barriers, rows, (0.0, 0.0, -1.0), -high, LIMIT, -1, 0)
    half = math.pi / SPEED_SIDES
    angle = math.atan2(reference[1], reference[0]) + half
    x, y, cos, sin = math.cos(angle), math.sin(angle), math.cos(2 * half), math.sin(2 * half)
    for _ in range(SPEED_SIDES):
        add_row(barriers, rows, (x, y, 0.0), -bounds.max_speed * math.cos(half), LIMIT, -1, 0)
        x, y = x * cos - y * sin, x * sin + y * cos


@inner
def within_limits(bounds: Bounds, motion: Motion, velocity: Vector) -> Vector:
    """Take off what the solver's tolerance may have left."""
    speed = math.hypot(velocity[0], velocity[1])
    scale = bounds.max_speed / speed if speed > bounds.max_speed * (1 + 1e-12) else 1.0
    low, high = climb_range(bounds, motion)
    return velocity[0] * scale, velocity[1] * scale, clamp(velocity[2], low, high)
