"""The surfaces that compiled code sees, and their cells, which are made when first needed."""

import math
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Ints, Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, inner, layout
from noise_cbf_ros.core.numeric.vectors import clamp, norm
from noise_cbf_ros.core.site.geometry import covers, in_frame, offset, wall_ends
from noise_cbf_ros.core.site.panels import PATCH_CELLS, ROOF
from noise_cbf_ros.core.site.tree import STACK, query

TALLY = layout(
    used=np.int64,  # boxes in use
    max_dose=float,
    worst=np.int64,  # the cell nearest its limit; 0 for none
    stamp=np.int64,
    stack=(np.int64, (STACK,)),
)


class Surfaces(NamedTuple):
    """Everything that is protected, with its dose."""

    kernel: Records
    tally: Records
    boxes: Records  # the panels' own, then each patch made so far, followed by its cells
    panels: Records
    nodes: Records
    patches: Ints  # for every patch of the site, its index in `boxes`; 0 until it is made
    near_panels: Ints  # results of the last query
    near: Ints


@inner
def find_panels(surfaces: Surfaces, point: Vector, radius: float) -> int:
    """Write to `near_panels` those that may lie within `radius` of a point, and count them."""
    return query(surfaces.nodes, point, radius, surfaces.tally[0].stack, surfaces.near_panels)


@inner
def patch_window(box: Record, panel: Record, point: Vector, radius: float) -> tuple[int, int, int, int]:
    """Return the ranges of patch columns and patch rows that a ball may touch."""
    length, width = in_frame(box, point)
    place, size = (
        (width + box.half_width, 2 * box.half_width)
        if panel.kind == ROOF
        else (point[2] - box.bottom, box.top - box.bottom)
    )
    west, east = _span(length + box.half_length, radius, 2 * box.half_length, panel.columns)
    low, high = _span(place, radius, size, panel.rows)
    return (
        west // panel.patch_columns,
        east // panel.patch_columns + 1,
        low // panel.patch_rows,
        high // panel.patch_rows + 1,
    )


@inner
def _span(place: float, radius: float, size: float, count: int) -> tuple[int, int]:
    scale = count / size if size > 0 else 0.0
    return int(clamp((place - radius) * scale, 0.0, count - 1.0)), int(
        clamp((place + radius) * scale, 0.0, count - 1.0)
    )


@inner
def patch_at(surfaces: Surfaces, index: int, column: int, row: int) -> int:
    """Return the index in `boxes` of one patch of a panel, and make it if it is new."""
    panel = surfaces.panels[index]
    slot = panel.first_patch + column * ((panel.rows - 1) // panel.patch_rows + 1) + row
    if not surfaces.patches[slot]:
        surfaces.patches[slot] = _make_patch(surfaces.boxes, surfaces.tally[0], panel, index, column, row)
    return surfaces.patches[slot]


@inner
def find_cells(surfaces: Surfaces, point: Vector, radius: float) -> int:
    """Write to `near` the cells of all patches within `radius` of a point, and count them."""
    count, boxes = 0, surfaces.boxes
    for found in range(find_panels(surfaces, point, radius)):
        index = surfaces.near_panels[found]
        if not surfaces.panels[index].columns or norm(offset(boxes[index], point, 1.0)) > radius:
            continue
        west, east, low, high = patch_window(boxes[index], surfaces.panels[index], point, radius)
        for column in range(west, east):
            for row in range(low, high):
                patch = patch_at(surfaces, index, column, row)
                if norm(offset(boxes[patch], point, 1.0)) <= radius:
                    for cell in range(patch + 1, patch + 1 + boxes[patch].patch):
                        surfaces.near[count] = cell
                        count += 1
    return count


@inner
def add_dose(boxes: Records, tally: Record, index: int, dose: float) -> None:
    """Charge one cell, and keep the largest doses of its patch, its panel and the site."""
    cell = boxes[index]
    cell.dose += dose
    boxes[cell.patch].dose = max(boxes[cell.patch].dose, cell.dose)
    boxes[cell.panel].dose = max(boxes[cell.panel].dose, cell.dose)
    tally.max_dose = max(tally.max_dose, cell.dose)
    if not tally.worst or cell.dose * boxes[tally.worst].limit > boxes[tally.worst].dose * cell.limit:
        tally.worst = index


@inner
def _make_patch(boxes: Records, tally: Record, panel: Record, index: int, column: int, row: int) -> int:
    patch = tally.used
    if patch + 1 + PATCH_CELLS > len(boxes):
        raise MemoryError("too many cells came into earshot at once; raise filter.cell_size")
    west, low = column * panel.patch_columns, row * panel.patch_rows
    east, high = min(west + panel.patch_columns, panel.columns), min(low + panel.patch_rows, panel.rows)
    _cut(boxes[patch], boxes[index], panel, west, east, low, high)
    tally.used += 1
    for i in range(west, east):
        for j in range(low, high):
            cell = boxes[tally.used]
            _cut(cell, boxes[index], panel, i, i + 1, j, j + 1)
            if panel.kind != ROOF or _trim(cell, boxes, panel):
                cell.id, cell.patch = panel.first_cell + i * panel.rows + j, patch
                tally.used += 1
    boxes[patch].patch = tally.used - patch - 1
    return patch


@inner
def _cut(part: Record, whole: Record, panel: Record, west: int, east: int, low: int, high: int) -> None:
    """Make `part` the box of a range of a panel's columns and rows."""
    part.x, part.y, part.cos, part.sin = whole.x, whole.y, whole.cos, whole.sin
    part.limit, part.dose, part.id, part.panel = whole.limit, 0.0, -1, whole.panel
    length, width = 2 * whole.half_length / panel.columns, 2 * whole.half_width / panel.rows
    height = (whole.top - whole.bottom) / panel.rows
    part.bottom, part.top = whole.bottom + low * height, whole.bottom + high * height
    x, y = -whole.half_length, -whole.half_width
    _reshape(part, x + west * length, x + east * length, y + low * width, y + high * width)


@inner
def _reshape(box: Record, west: float, east: float, south: float, north: float) -> None:
    """Move a box's sides to these places in its own frame."""
    x, y = (west + east) / 2, (south + north) / 2
    box.x += x * box.cos - y * box.sin
    box.y += x * box.sin + y * box.cos
    box.half_length, box.half_width = (east - west) / 2, (north - south) / 2


@inner
def _trim(cell: Record, boxes: Records, roof: Record) -> bool:
    """Shrink a roof cell round the part of it that the outline covers, and tell whether any is left."""
    west = south = math.inf
    east = north = -math.inf
    half_x, half_y = cell.half_length + 1e-9, cell.half_width + 1e-9
    for index in range(roof.first_wall, roof.end_wall):
        start, end = wall_ends(boxes[index])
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
        return covers(boxes, roof, (cell.x, cell.y, 0.0))
    for x in (-half_x, half_x):
        for y in (-half_y, half_y):
            if covers(
                boxes, roof, (cell.x + x * cell.cos - y * cell.sin, cell.y + x * cell.sin + y * cell.cos, 0.0)
            ):
                west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
    _reshape(cell, west, east, south, north)
    return True
