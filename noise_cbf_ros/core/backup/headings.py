"""The directions in which a backup may set off."""

import math

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.vectors import ZERO, along, level, load, minus, norm, scaled, store, unit
from noise_cbf_ros.core.site.cells import covers
from noise_cbf_ros.core.site.panels import ROOF
from noise_cbf_ros.core.site.tree import Tree, find_panels
from noise_cbf_ros.core.workspace import Workspace

OWN, COMPASS = 5, 16  # headings that suit the place, and others
WIDENING = 1.2  # of the circle in which a way out of a building is sought


@inner
def heading(work: Workspace, index: int, wanted: Vector) -> Vector:
    """Return a level direction, or zero: with `wanted`, to the quiet, along the wall, back; or by compass."""
    barriers = work.barriers[0]
    if index >= OWN:
        angle = 2 * math.pi * index / COMPASS
        return math.cos(angle), math.sin(angle), 0.0
    wall, quieter = load(barriers.wall), load(barriers.quieter)
    if work.bounds[0].ramps and not norm(level(quieter)):
        quieter = load(barriers.clear)
    return unit(level((wanted, quieter, wall, minus(ZERO, wall), minus(ZERO, wanted))[index]))


@inner
def list_backups(work: Workspace, last: Vector, wanted: Vector) -> None:
    """List straight backups, the likeliest first. All but the stop are at full speed."""
    bounds, backups = work.bounds[0], work.backups
    store(backups[0], last)
    store(backups[1], ZERO)
    store(backups[2], (0.0, 0.0, bounds.max_climb_speed))
    count = 3 if bounds.three_d else 2
    for index in range(OWN + COMPASS):
        x, y, _ = scaled(bounds.max_speed, heading(work, index, wanted))
        if not norm((x, y, 0.0)):
            continue
        if bounds.three_d and (index < OWN or not index % 2):
            store(backups[count], (x, y, bounds.max_climb_speed))
            count += 1
        store(backups[count], (x, y, 0.0))
        count += 1
    work.search[0].count = count


@inner
def way_outside(tree: Tree, work: Workspace) -> Vector:
    """Return the listed backup that soonest leaves all buildings, for a pose that lies inside one."""
    bounds, motion = work.bounds[0], work.motion[0]
    time = bounds.rotor_radius / bounds.top_speed
    for _ in range(100):
        for index in range(work.search[0].count):
            point = along(load(motion.position), time, load(work.backups[index]))
            outside = not work.backups[index, 2] or point[2] <= motion.ceiling
            for found in range(find_panels(tree, point, 0.0)):
                panel = tree.panels[tree.found[found]]
                if panel.kind == ROOF and point[2] < panel.height and covers(tree.panels, panel, point):
                    outside = False
            if outside:
                return load(work.backups[index])
        time *= WIDENING
    return ZERO
