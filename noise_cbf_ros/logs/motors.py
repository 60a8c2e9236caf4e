"""When the motors ran: as the log says, unless the drone flew while it says that they were off."""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.faults import runs
from noise_cbf_ros.logs.poses import Flags, Remarks

ALOFT = 5.0  # m; a parked drone's height drifts by less
CARRIED = 3.0  # m/s; nobody carries a drone faster on foot
STRIDE, STRIDES = 1.0, 3  # it must keep up that speed for so many spans of so many s, which a jump does not


def running(time: Floats, position: Floats, armed: Flags, is_height: bool, remarks: Remarks) -> Flags:
    """Return for each pose whether the motors ran. `is_height` says that z counts from the ground."""
    result = armed.copy()
    for first, end in runs(~armed):
        z, times = np.nan_to_num(position[first:end, 2]), time[first:end]
        parked = 0.0 if is_height and not armed.any() else min(z[0], z[-1])
        flying = np.flatnonzero(((z > parked + ALOFT) & is_height) | _hurries(times, position[first:end]))
        if len(flying):
            result[first + flying[0] : first + flying[-1] + 1] = True
    steps = np.diff(time)
    if overruled := steps[(result & ~armed)[1:]].sum():
        remarks.warnings.append(
            f"For {overruled:,.1f} s the drone flies though the log says that its motors are off. That time "
            "counts."
        )
    if not result.any():
        remarks.warnings.append(
            "The motors never run in this log, so it makes no sound. Is it the right one?"
        )
    elif quiet := steps[~(result[:-1] | result[1:])].sum():
        remarks.assumptions.append(f"The motors are off for {quiet:,.1f} s of the log, which make no sound.")
    return result


def _hurries(time: Floats, position: Floats) -> Flags:
    marks = time[:, None] + STRIDE * (np.arange(STRIDES + 1) - STRIDES / 2)
    east, north = (np.diff(np.interp(marks, time, position[:, axis])) for axis in (0, 1))
    gap = np.diff(time, append=time[-1]) > STRIDE * STRIDES
    return np.asarray((np.hypot(east, north) > CARRIED * STRIDE).all(axis=1) & (~gap | (gap.mean() > 0.5)))
