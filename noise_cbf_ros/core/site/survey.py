"""How near the buildings are at given points, and how much of a budget a pass there would take."""

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.jit import Record, entry, inner
from noise_cbf_ros.core.numeric.vectors import load, norm
from noise_cbf_ros.core.site.cells import Surfaces, find_panels, patch_at, patch_window
from noise_cbf_ros.core.site.geometry import covers, offset
from noise_cbf_ros.core.site.panels import ROOF, WALL


@entry
def survey(
    surfaces: Surfaces, points: Floats, sight: float, pass_dose: Floats, gaps: Floats, strains: Floats
) -> None:
    """Fill in each point's gap to the buildings, up to `sight` and negative inside one, and its strain.

    `pass_dose` is the dose of a pass at even steps of distance, from 0 to the reach. The strain is
    its largest share of what a surface has left.
    """
    boxes, reach = surfaces.boxes, surfaces.kernel[0].reach
    for at in range(len(points)):
        point, gap, strain = load(points[at]), sight, 0.0
        for found in range(find_panels(surfaces, point, max(sight, reach))):
            index = surfaces.near_panels[found]
            box, panel = boxes[index], surfaces.panels[index]
            beside, above = norm(offset(box, point, 0.0)), point[2] - panel.height
            if panel.kind == WALL:
                gap = min(gap, max(beside, above))
            over = panel.kind == ROOF and not beside and covers(boxes, panel, point)
            if over:
                gap = min(gap, above)
            # Beside a roof, its walls are nearer than it is, though its rectangle may not be.
            if panel.columns and (over or panel.kind != ROOF):
                strain = max(strain, _dose_at(box, point, pass_dose, reach) / box.limit)
            if box.dose:
                west, east, low, high = patch_window(box, panel, point, reach)
                for column in range(west, east):
                    for row in range(low, high):
                        patch = patch_at(surfaces, index, column, row)
                        for cell in range(patch + 1, patch + 1 + boxes[patch].patch):
                            left = max(box.limit - boxes[cell].dose, 1e-3 * box.limit)
                            strain = max(strain, _dose_at(boxes[cell], point, pass_dose, reach) / left)
        gaps[at], strains[at] = gap, strain


@inner
def _dose_at(box: Record, point: Vector, pass_dose: Floats, reach: float) -> float:
    return pass_dose[int(min(norm(offset(box, point, 1.0)) / reach, 1.0) * (len(pass_dose) - 1))]
