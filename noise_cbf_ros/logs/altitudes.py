"""Mend a log's column of altitudes, before it is tied to the ground."""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.vehicle.drone import Drone
from noise_cbf_ros.logs.faults import runs, vertical_jumps
from noise_cbf_ros.logs.plausible import JUMP
from noise_cbf_ros.logs.poses import Remarks, Vertical
from noise_cbf_ros.reading.report import counted

ALTITUDES = ("altitude", "sea", "ellipsoid")
LOWEST, HIGHEST = -500.0, 20_000.0  # m; a value beyond these, such as -9999, stands for none
NEW_ZERO = 50.0  # m; an altitude that jumps by more has changed its zero, as from the barometer to the sea
QUICKEST_CLIMB = 5.0  # m/s at which a drone may seem to leave an altitude of exactly zero
STILL_SECONDS, STILL_SPEED, LEAST_CLIMB = 1.0, 1.0, 2.0  # s, m/s, m: what a take-off looks like


def takes_off(time: Floats, flat: Floats, z: Floats) -> bool:
    """Whether the log starts standing still, no higher than a little above its lowest, and then climbs."""
    row = min(int(np.searchsorted(time, time[0] + STILL_SECONDS)), len(time) - 1)
    still = np.linalg.norm(flat[row, :2] - flat[0, :2]) < STILL_SPEED * (time[row] - time[0])
    return bool(still and z.max() - z[0] > max(LEAST_CLIMB, z[0] - z.min()))


def without_jumps(z: Floats, steps: np.ndarray) -> Floats:
    """Return the altitudes with these steps taken out, on the scale of the first."""
    shifts = np.zeros(len(z))
    shifts[steps + 1] = np.diff(z)[steps]
    return z - np.cumsum(shifts)


def mended(
    time: Floats, position: Floats, vertical: Vertical, drone: Drone, remarks: Remarks
) -> Floats | None:
    """Return the third coordinate without holes or placeholders, on one scale; None if there is none."""
    z = position[:, 2]
    known = np.isfinite(z) if vertical == "z" else (z > LOWEST) & (z < HIGHEST)
    if not known.any():
        return None
    rows = np.flatnonzero(known)
    if len(filler := rows[_placeholders(time[rows], position[rows])] if vertical in ALTITUDES else rows[:0]):
        remarks.warnings.append(
            f"The altitude of 0 in {counted(len(filler), 'pose')} is a placeholder for none, and was left "
            "out."
        )
        known[filler] = False
    if holes := int((~known).sum()) - len(filler):
        remarks.warnings.append(f"{holes:,} of the poses have no height, and got that of their neighbours.")
    z = np.interp(time, time[known], z[known])
    steps = vertical_jumps(time, z, drone)
    if vertical in ALTITUDES and len(steps := steps[abs(np.diff(z)[steps]) > NEW_ZERO]):
        remarks.warnings.append(
            f"The altitude jumps {counted(len(steps), 'time')}, by up to {abs(np.diff(z)[steps]).max():,.1f} "
            f"m, first at {time[steps[0]]:,.2f} s. That was taken as a change of its zero, and not as flown."
        )
        steady = without_jumps(z, steps)
        return steady + np.median(z - steady)  # on the scale that most of the log has
    return z


def _placeholders(time: Floats, position: Floats) -> np.ndarray:
    """Mark the runs of exact zeros that the drone cannot have flown into or out of."""
    z, marked = position[:, 2], np.zeros(len(time), bool)
    if not z.any() or z.all():
        return marked
    abrupt = abs(np.diff(z)) > JUMP + QUICKEST_CLIMB * np.diff(time)
    for first, end in runs(z == 0):
        edges = [step for step in (first - 1, end - 1) if 0 <= step < len(abrupt)]
        marked[first:end] = abrupt[edges].all()
        if first == 0 and end + 1 < len(z) and abs(z[end]) > JUMP:
            # However long the first fix took: the drone then stands still, and only later takes off.
            waits = abs(z[end + 1] - z[end]) < STILL_SPEED * min(time[end + 1] - time[end], STILL_SECONDS)
            marked[:end] |= waits and takes_off(time[end:], position[end:], z[end:])
    return marked
