"""Whether a way out hits nothing, ends in silence, and can be paid for by every cell."""

import math

import numpy as np

from noise_cbf_ros.core.kernels.rates import mean_rate
from noise_cbf_ros.core.numeric.arrays import Ints
from noise_cbf_ros.core.numeric.jit import Record, Records, inner
from noise_cbf_ros.core.numeric.vectors import load, norm
from noise_cbf_ros.core.site.cells import Surfaces, find_panels, patch_at, patch_window
from noise_cbf_ros.core.site.geometry import covers, enclose, offset, separation
from noise_cbf_ros.core.site.panels import LISTENER, ROOF
from noise_cbf_ros.core.vehicle.tube import cut_section, overrun_time, settling_time, slice_end, stride_of

MOST_SECTIONS = 200  # so an escape is at most about 30 times the reach
SCREENED_SLICES = 10


@inner
def harm_of(surfaces: Surfaces, way: Record, tube: Records, tolerated: float) -> float:
    """Return the most that a way out puts on a cell beyond its limit, as a share of that limit.

    0 means safe, and infinity that it hits something or finds no silence. Once the answer is known
    to be above `tolerated`, any such figure is returned, and `way.blocker` is the cell to blame.
    Sets `way.duration`.
    """
    kernel, boxes, harm = surfaces.kernel[0], surfaces.boxes, 0.0
    way.blocker = 0
    for found in range(_trace(surfaces, way, tube)):
        index = surfaces.near[found]
        panel = surfaces.panels[index]
        first, last = panel.first_slice, panel.last_slice
        # What a whole panel or patch can pay, with its most used cell, each of its cells can.
        if (
            boxes[index].dose + panel.cost <= boxes[index].limit
            or _excess(kernel, boxes[index], tube, first, last) <= harm
        ):
            continue
        west, east, low, high = 2**62, 0, 2**62, 0
        for at in range(first, last + 1):
            window = patch_window(boxes[index], panel, load(tube[at].centre), tube[at].extent + kernel.reach)
            west, east = min(west, window[0]), max(east, window[1])
            low, high = min(low, window[2]), max(high, window[3])
        for column in range(west, east):
            for row in range(low, high):
                patch = patch_at(surfaces, index, column, row)
                if _excess(kernel, boxes[patch], tube, first, last) <= harm:
                    continue
                for cell in range(patch + 1, patch + 1 + boxes[patch].patch):
                    excess = _excess(kernel, boxes[cell], tube, first, last)
                    if excess > harm:
                        harm, way.blocker = excess, cell
                if harm > tolerated:
                    return harm
    return harm if way.duration < math.inf else math.inf


@inner
def overspends(surfaces: Surfaces, way: Record, tube: Records, cells: Ints) -> bool:
    """Tell quickly whether one of a few cells (0 for none) cannot pay for the start of a way out."""
    if not cells[0]:
        return False
    kernel = surfaces.kernel[0]
    stride = stride_of(way, kernel.reach)
    cut_section(way, 0.0, tube[0])
    for at in range(SCREENED_SLICES):
        cut_section(way, slice_end(way, tube[at].time, stride), tube[at + 1])
        enclose(tube[at], tube[at + 1])
    for cell in cells:
        if (
            cell
            and _excess(kernel, surfaces.boxes[cell], tube, np.int32(0), np.int32(SCREENED_SLICES - 1)) > 0
        ):
            return True
    return False


@inner
def _excess(kernel: Record, box: Record, tube: Records, first: np.int32, last: np.int32) -> float:
    cost = 0.0
    for at in range(first, last + 1):
        start, end = tube[at], tube[at + 1]
        if norm(offset(box, load(start.centre), 1.0)) - start.extent < kernel.reach:
            before, after = separation(box, start, end, -math.inf, 1.0)
            cost += mean_rate(kernel, before, after) * (end.time - start.time)
    return min(cost, box.dose + cost - box.limit) / box.limit


@inner
def _trace(surfaces: Surfaces, way: Record, tube: Records) -> int:
    """Follow the tube to a place to stop. List in `near` the panels that may hear it, with a rough cost.

    The place has twice the position error to spare, so that it still measures as safe on arrival.
    """
    kernel, tally = surfaces.kernel[0], surfaces.tally[0]
    settled, overrun, spare = settling_time(way), overrun_time(way), 2 * way.error
    stride, earshot = stride_of(way, kernel.reach), kernel.reach + spare
    sight = max(earshot, 2 * (way.clearance + spare))
    rise = max(way.escape[2], way.command[2]) if way.escape[2] > 0 else 0.0
    tally.stamp += 1
    way.duration, quiet_from, heard, emerged = math.inf, settled, 0, True
    cut_section(way, 0.0, tube[0])
    for at in range(MOST_SECTIONS - 1):
        start, end = tube[at], tube[at + 1]
        if rise * (quiet_from + way.hold) > way.climb:
            break
        if start.time >= quiet_from + overrun:
            way.duration = quiet_from
            return heard
        time = slice_end(way, start.time, stride)
        cut_section(way, min(time, quiet_from + overrun) if emerged else time, end)
        enclose(start, end)
        centre, restful, emerged = load(start.centre), True, True
        for found in range(find_panels(surfaces, centre, start.extent + sight)):
            index = surfaces.near_panels[found]
            box, panel = surfaces.boxes[index], surfaces.panels[index]
            if panel.kind != LISTENER and _touches(
                surfaces.boxes, box, panel, start, end, way.clearance + spare
            ):
                if not spare or _touches(surfaces.boxes, box, panel, start, end, way.clearance):
                    return 0
                restful = emerged = False
            nearest = norm(offset(box, centre, 1.0)) - start.extent
            if not panel.columns or nearest >= earshot:
                continue
            if restful or emerged:
                before, after = separation(box, start, end, -math.inf, 1.0)
                if min(before, after) >= earshot:
                    continue
                restful, emerged = False, emerged and after >= earshot
            if panel.stamp != tally.stamp:
                panel.stamp, panel.cost, panel.first_slice = tally.stamp, 0.0, at
                surfaces.near[heard] = index
                heard += 1
            panel.cost += mean_rate(kernel, nearest, nearest) * (end.time - start.time)
            panel.last_slice = at
        if not restful:
            quiet_from = max(end.time, settled)
            if end.time > settled and not norm(load(way.escape)):
                break
    return 0


@inner
def _touches(
    boxes: Records, box: Record, panel: Record, start: Record, end: Record, clearance: float
) -> bool:
    """Tell whether a slice may come within `clearance` of a building, both sideways and in height."""
    if start.lowest - clearance >= panel.height:
        return False
    distance = norm(offset(box, load(start.centre), 0.0))
    if panel.kind == ROOF:  # a slice that crosses the outline is caught by a wall
        return not distance and covers(boxes, panel, load(start.centre))
    if distance - start.extent >= clearance:
        return False
    before, after = separation(box, start, end, clearance, 0.0)
    return min(before, after) < clearance
