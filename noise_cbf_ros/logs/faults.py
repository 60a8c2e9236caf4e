"""Find what no drone can have flown: gaps, jumps, and a position that is no longer updated."""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.vehicle.drone import Drone
from noise_cbf_ros.logs.clocks import usual_step
from noise_cbf_ros.logs.plausible import LIVE_POSES, longest_step
from noise_cbf_ros.logs.poses import Flags, Remarks
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.reading.report import counted

GAP_STEPS, SHORTEST_GAP = 5, 0.1  # a gap is longer than both: usual steps, s
SLOWEST_LOG = 10.0  # s between poses
FASTEST = 150.0  # m/s; however steadily a log moves faster than this, it jumps
SURGE = 2.0  # a step this many times as fast as those around it is not just a drone beyond its limits
NEIGHBOURS = 3  # steps on either side
FROZEN_TIME = 1.5  # s; a receiver of 1 Hz repeats its fix for less
CREEP, BRAKING = 0.5, 10.0  # m/s and m/s^2; from a higher speed no drone halts dead between two poses


def runs(flags: Flags) -> list[tuple[int, int]]:
    """Return the start and the end, one past the last, of each run of true values."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def jumps(time: Floats, metres: Floats, allowed: Floats) -> Ints:
    """Return the steps that are longer than allowed. A recorded drone may outrun the configured one."""
    seconds = np.diff(time)
    steps = np.flatnonzero(metres > allowed)
    speeds = np.pad(metres / seconds, NEIGHBOURS, constant_values=np.nan)
    around = speeds[steps[:, None] + np.delete(np.arange(2 * NEIGHBOURS + 1), NEIGHBOURS)]
    count = np.isfinite(around).sum(axis=1)
    usual = np.sort(around, axis=1)[np.arange(len(steps)), np.maximum(count - 1, 0) // 2]  # the lower median
    return steps[speeds[steps + NEIGHBOURS] > np.fmin(SURGE * usual, FASTEST)]


def vertical_jumps(time: Floats, z: Floats, drone: Drone) -> Ints:
    """Return the steps at which the height jumps."""
    return jumps(time, abs(np.diff(z)), longest_step(drone, np.diff(time))[1])


def horizontal_jumps(time: Floats, position: Floats, drone: Drone) -> Ints:
    """Return the steps at which the position jumps across."""
    return jumps(time, np.hypot(*np.diff(position[:, :2], axis=0).T), longest_step(drone, np.diff(time))[0])


def thawed(track: Track, drone: Drone, remarks: Remarks) -> Floats | None:
    """Warn where the position froze in flight. Return it flown straight across those that end in a jump."""
    time, position = track.time, track.position
    metres = np.hypot(*np.diff(position[:, :2], axis=0).T)
    jumped, mended, frozen = set(horizontal_jumps(time, position, drone).tolist()), None, []
    for first, last in runs((metres == 0) & track.loud_steps):
        if time[last] - time[first] < FROZEN_TIME or first < LIVE_POSES:
            continue
        step, climbs = time[first] - time[first - 1], bool(np.ptp(position[first : last + 1, 2]))
        stops_dead = not climbs and metres[first - 1] / step > CREEP + BRAKING * step
        if metres[first - LIVE_POSES : first].all() and (last in jumped or stops_dead):
            frozen.append((time[first], time[last] - time[first]))
            if last in jumped:
                mended, ends = position.copy() if mended is None else mended, [first, last + 1]
                for axis in range(2 if climbs else 3):
                    mended[first : last + 1, axis] = np.interp(
                        time[first : last + 1], time[ends], position[ends, axis]
                    )
    if frozen:
        remarks.warnings.append(
            f"The position is frozen {counted(len(frozen), 'time')} in flight, for "
            f"{sum(seconds for _, seconds in frozen):,.1f} s in all, first at {frozen[0][0]:,.2f} s. "
            + ("Where it ends in a jump, the drone was taken to fly straight across. " * (mended is not None))
            + "The drone may have been elsewhere."
        )
    return mended


def remark(track: Track, drone: Drone, with_heights: bool, remarks: Remarks) -> None:
    """Warn of gaps and jumps."""
    time, seconds, usual = track.time, np.diff(track.time), usual_step(track.time)
    gaps = np.flatnonzero(seconds > max(GAP_STEPS * usual, SHORTEST_GAP))
    for chosen, treatment in (
        (gaps[track.loud_steps[gaps]], "The drone was taken to fly straight across, and that dose counts."),
        (gaps[~track.loud_steps[gaps] & (seconds[gaps] > SLOWEST_LOG)], "The motors were off on both sides."),
    ):
        if len(chosen):
            remarks.warnings.append(
                f"The log has {counted(len(chosen), 'gap')}, {seconds[chosen].sum():,.2f} s in all; the "
                f"longest lasts {seconds[chosen].max():,.2f} s from "
                f"{time[chosen[seconds[chosen].argmax()]]:,.2f} s. " + treatment
            )
    if usual > SLOWEST_LOG:
        remarks.warnings.append(
            f"The poses are {usual:,.0f} s apart, and were joined by straight lines. Is the time in seconds?"
        )
    steps = horizontal_jumps(time, track.position, drone)
    if with_heights:
        steps = np.union1d(steps, vertical_jumps(time, track.position[:, 2], drone))
    if len(steps := steps[track.loud_steps[steps]]):
        metres = np.linalg.norm(track.position[steps + 1] - track.position[steps], axis=1)
        remarks.warnings.append(
            f"The position jumps {counted(len(steps), 'time')}, by up to {metres.max():,.1f} m, first at "
            f"{time[steps[0]]:,.2f} s. Each jump was taken as flown, so it may cross a building."
        )
