"""The least gap between a rotor and a building, and any flight into the ground."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.analysis.outlines import Outlines, outlines_of
from noise_cbf_ros.analysis.steps import cut_into_steps
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.logs.track import Track

LONGEST_STEP, STEPS_PER_REACH = 0.25, 200  # m between the poses that are checked, and for a small kernel
FIRST_SEARCH = 4.0  # m; most flights come this near something, which spares a wide search
# A landing may show below the ground too, by the errors of the log and the raster. It is a contact if
# the drone then goes FURTHEST_UNDER across or down, or more than SKID across at over LANDING_SPEED;
# on an exact track, at any speed.
BELOW_GROUND, FURTHEST_UNDER, SKID, LANDING_SPEED = 0.1, 5.0, 0.5, 2.0  # m, m, m, m/s
RUN = 32  # consecutive poses that share one look-up in the map
BATCH = 16  # pairs of a run and a building that are measured before the rest are pruned again


class Approach(NamedTuple):
    """The closest approach: the gap in m, the building and the time. None for a gap beyond the search."""

    gap: float
    owner: int | None = None
    time: float | None = None
    ground: bool = False  # the drone flew into the ground, and the gap is how deep, as a negative number


def least_clearance(config: Config, tracks: Sequence[Track]) -> Approach | None:
    """Return the closest approach while motors ran; None if there is no building, and no contact."""
    site, kernel, drone, outlines = config.site, config.kernel, config.drone, outlines_of(config.site)
    if isinstance(kernel, AcousticKernel):
        kernel = replace(kernel, absorption_db_per_km=0.0)
    furthest = kernel.reach if kernel.reach < math.inf else config.earshot
    step = min(LONGEST_STEP, furthest / STEPS_PER_REACH if kernel.reach < math.inf else math.inf)
    closest, search = None, FIRST_SEARCH
    while site.buildings and (closest is None or (closest.owner is None and closest.gap < furthest)):
        closest, search = Approach(min(search, furthest)), 4 * search
        for track in tracks:
            poses = cut_into_steps(track, site.dimensions == 2, step, outlines, closest.gap + drone.radius)
            found = closest_approach(poses, outlines, drone.rotor_radius, closest.gap)
            closest = closest if found.owner is None else found
    if site.terrain and site.dimensions == 3 and (closest is None or closest.gap >= 0):
        contacts = [contact for track in tracks if (contact := _ground_contact(track, site.terrain))]
        return min(contacts, key=lambda contact: contact.time or 0.0, default=closest)
    return closest


def _ground_contact(track: Track, terrain: Terrain) -> Approach | None:
    """Return where the track first goes into the ground, other than by landing."""
    # Beyond the raster the ground has no features, so a wild leg needs no more samples than fit across it.
    pieces = np.hypot(*np.diff(track.position[:, :2], axis=0).T) / min(terrain.spacing / 2, 1.0)
    marks = np.r_[0, np.cumsum(np.ceil(pieces).clip(1, 4 * max(*terrain.heights.shape, 1000)))]
    at = np.interp(np.arange(marks[-1] + 1), marks, np.arange(len(marks)))
    time, x, y, z = (np.interp(at, np.arange(len(marks)), each) for each in (track.time, *track.position.T))
    depth, running = terrain.height(x, y) - z, np.r_[track.loud_steps, track.loud_steps[-1:], True]
    under = (depth > BELOW_GROUND) & running[at.astype(int)]
    for first, last in np.flatnonzero(np.diff(np.r_[False, under, False])).reshape(-1, 2):
        across = np.hypot(x[first:last] - x[first], y[first:last] - y[first])
        seconds, deepest = time[first:last] - time[first], float(depth[first:last].max())
        skids = (across > np.maximum(SKID, LANDING_SPEED * seconds * (not track.exact))).any()
        if skids or max(across.max(), deepest) > FURTHEST_UNDER:
            return Approach(-deepest, None, float(time[first]), True)
    return None


def closest_approach(poses: Track, outlines: Outlines, rotor_radius: float, furthest: float) -> Approach:
    """Search up to a gap of `furthest`. Each rotor counts as a ball, and overlap is a negative gap."""
    arm = math.sqrt(2) * rotor_radius
    if not len(starts := np.arange(0, len(poses.time), RUN)):
        return Approach(furthest)
    low, high = np.minimum.reduceat(poses.position, starts), np.maximum.reduceat(poses.position, starts)
    centre, half = (low + high) / 2, (high - low) / 2
    spread = np.hypot(half[:, 0], half[:, 1]) + arm
    pairs = outlines.near(centre, furthest + rotor_radius + spread)
    run, building = pairs[:, pairs[1] < outlines.building_count]
    above = low[run, 2] - outlines.tops[building]
    run, building, above = (each[above < furthest + rotor_radius] for each in (run, building, above))
    across = shapely.distance(shapely.points(centre[:, :2])[run], outlines.shapes[building]) - spread[run]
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
        above = np.maximum(poses.position[rows, 2] - outlines.tops[owners], 0)
        gaps = np.hypot(across, above) - rotor_radius
        best = gaps.argmin()
        if gaps[best] < closest.gap:
            closest = Approach(float(gaps[best]), int(owners[best]), float(poses.time[rows[best]]))
    return closest
