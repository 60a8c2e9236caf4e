"""The least gap between a rotor and a building along a track."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.analysis.outlines import Outlines
from noise_cbf_ros.analysis.steps import RUN, enclose_runs
from noise_cbf_ros.logs.track import Track

BATCH = 16  # pairs of a run and a building that are measured before the rest are pruned again


class Approach(NamedTuple):
    """The closest approach: the gap in m, the building and the time. None for a gap beyond the search."""

    gap: float
    owner: int | None = None
    time: float | None = None


def closest_approach(poses: Track, outlines: Outlines, rotor_radius: float, furthest: float) -> Approach:
    """Search up to a gap of `furthest`. Each rotor counts as a ball, and overlap is a negative gap."""
    arm = math.sqrt(2) * rotor_radius
    centre, half = enclose_runs(poses.position)
    spread = np.hypot(half[:, 0], half[:, 1]) + arm
    pairs = outlines.near(centre, furthest + rotor_radius + spread)
    run, building = pairs[:, pairs[1] < outlines.building_count]
    across = shapely.distance(shapely.points(centre[run, :2]), outlines.shapes[building]) - spread[run]
    above = centre[run, 2] - half[run, 2] - outlines.heights[building]
    at_least = np.hypot(np.maximum(across, 0), np.maximum(above, 0)) - rotor_radius

    closest = Approach(furthest)
    order = np.lexsort((run, at_least))
    for start in range(0, len(order), BATCH):
        batch = order[start : start + BATCH]
        batch = batch[at_least[batch] < closest.gap]
        if not len(batch):
            break
        rows = np.minimum(RUN * run[batch, None] + np.arange(RUN), len(poses.time) - 1).ravel()
        owners = np.repeat(building[batch], RUN)
        angle = poses.yaw[rows, None] + np.pi / 4 * np.array([1, 3, 5, 7])
        hubs = poses.position[rows, None, :2] + arm * np.stack([np.cos(angle), np.sin(angle)], axis=-1)
        across = shapely.distance(shapely.points(hubs), outlines.shapes[owners, None]).min(axis=1)
        above = np.maximum(poses.position[rows, 2] - outlines.heights[owners], 0)
        gaps = np.hypot(across, above) - rotor_radius
        best = gaps.argmin()
        if gaps[best] < closest.gap:
            closest = Approach(float(gaps[best]), int(owners[best]), float(poses.time[rows[best]]))
    return closest
