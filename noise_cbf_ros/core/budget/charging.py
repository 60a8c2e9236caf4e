"""The dose that a stretch of flight gives to cells."""

import math

from noise_cbf_ros.core.kernels.rates import mean_rate
from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector
from noise_cbf_ros.core.numeric.jit import entry
from noise_cbf_ros.core.numeric.vectors import along, dot, minus, norm
from noise_cbf_ros.core.site.cells import Surfaces, add_dose, find_cells, patch_at
from noise_cbf_ros.core.site.geometry import offset

PIECES_PER_REACH = 50
MOST_PIECES = 20_000


@entry
def charge(surfaces: Surfaces, start: Vector, end: Vector, seconds: float, error: float) -> None:
    """Add to J-bar an upper bound for a flight that kept within `error` of a straight, even one."""
    kernel, boxes = surfaces.kernel[0], surfaces.boxes
    run = minus(end, start)
    pieces = int(min(norm(run) / kernel.reach * PIECES_PER_REACH, MOST_PIECES)) + 1
    for piece in range(pieces):
        middle = along(start, (piece + 0.5) / pieces, run)
        for found in range(find_cells(surfaces, middle, kernel.reach + error + norm(run) / pieces / 2)):
            away = offset(boxes[surfaces.near[found]], middle, 1.0)
            distance = norm(away)
            # The distance to a convex cell never falls below its tangent.
            change = dot(away, run) / distance / pieces / 2 if distance else 0.0
            rate = mean_rate(kernel, distance - error - change, distance - error + change)
            if rate > 0 and seconds > 0:
                add_dose(boxes, surfaces.tally[0], surfaces.near[found], rate * seconds / pieces)


@entry
def add_by_id(surfaces: Surfaces, panels: Ints, ids: Ints, doses: Floats) -> None:
    """Add doses to the cells with these ids, which lie in these panels."""
    boxes = surfaces.boxes
    for index in range(len(ids)):
        panel = surfaces.panels[panels[index]]
        place = ids[index] - panel.first_cell
        column, row = place // panel.rows // panel.patch_columns, place % panel.rows // panel.patch_rows
        patch = patch_at(surfaces, panels[index], column, row)
        for cell in range(patch + 1, patch + 1 + boxes[patch].patch):
            if boxes[cell].id == ids[index] and 0 < doses[index] < math.inf:
                add_dose(boxes, surfaces.tally[0], cell, doses[index])
