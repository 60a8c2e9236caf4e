"""Turn a log into a track on the map, and report everything that was mended on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.bag import read_bag
from noise_cbf_ros.logs.bag_files import is_bag
from noise_cbf_ros.logs.clocks import put_in_order, usual_step
from noise_cbf_ros.logs.csv_track import read_csv
from noise_cbf_ros.logs.placing import heights, to_metres
from noise_cbf_ros.logs.poses import RawPoses, Remarks
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.reading.report import counted

LONGEST = 7 * 86_400.0  # s
GAP_STEPS, SHORTEST_GAP = 5, 0.1  # a gap is longer than both: usual steps, s
SLOWEST_LOG = 10.0  # s between poses
JUMP_SPEED, SHORTEST_JUMP = 150.0, 1.0  # a jump is beyond both: m/s, m


@dataclass(frozen=True, eq=False)
class Recording:
    """A recorded flight. Its time starts at zero."""

    path: Path
    track: Track
    topic: str | None
    clock: str | None
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]


def read_log(
    path: Path,
    config: Config,
    *,
    topic: str | None = None,
    clock: str | None = None,
    ground_altitude: float | None = None,
    progress: Callable[[float], object] = lambda share: None,
) -> Recording:
    """Read a bag or a CSV track. `progress` is told each finished share of the work."""
    remarks = Remarks()
    try:
        path.stat()
        if is_bag(path):
            poses = read_bag(path, topic, clock, remarks, progress)
        else:
            poses = read_csv(path, remarks)
            if topic or clock:
                remarks.warnings.append(
                    "A CSV track has no topics and one clock: --topic and --clock did nothing."
                )
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); name a bag or a CSV track") from error
    except InputError as error:  # what was noticed on the way may be the cause, such as a file cut short
        raise InputError("\n".join([str(error), *remarks.warnings])) from error
    track = _clean(path, poses, config, ground_altitude, remarks)
    _remark_on_gaps(track, remarks)
    return Recording(
        path, track, poses.topic, poses.clock, tuple(remarks.warnings), tuple(remarks.assumptions)
    )


def _clean(path: Path, poses: RawPoses, config: Config, ground: float | None, remarks: Remarks) -> Track:
    position = to_metres(path, poses, config, remarks)
    timed = np.isfinite(poses.time)
    valid = np.flatnonzero(timed & np.isfinite(position[:, :2]).all(axis=1))
    source = f"{path}: {poses.topic or 'the track'}"
    if len(valid) < 2:
        raise InputError(
            f"{source} has {counted(len(valid), 'valid pose')} among {len(timed):,}, and a dose needs two; "
            + ("choose another --topic" if poses.topic else "check the columns for time and position")
        )
    other_clock = f"try --clock {'bag' if poses.clock == 'header' else 'header'}"
    if not np.ptp(poses.time[valid]):
        mend = other_clock if poses.clock else "export the time column with its seconds"
        raise InputError(f"{source} has the same time on every pose; {mend}")
    if len(valid) < len(timed):
        lost = np.ptp(poses.time[timed]) - np.ptp(poses.time[valid])
        remarks.warnings.append(
            f"Left out {counted(len(timed) - len(valid), 'pose')} with no valid time or position."
            + (f" No dose is counted for {lost:,.2f} s of them at the ends of the log." if lost else "")
        )
    time = (poses.time[valid] - poses.time[valid[0]]).round(9)  # a rounding error is no step backwards
    rows, time = put_in_order(time, position[valid, :2], remarks)
    time, position, yaw = time - time[0], position[valid[rows]], poses.yaw[valid[rows]]
    if time[-1] > LONGEST:
        mend = other_clock if poses.clock else "if its time is not in seconds, name the unit, as in `t (ms)`"
        raise InputError(
            f"{source} spans {time[-1]:,.0f} s, and the limit is {LONGEST / 86_400:g} days; {mend}"
        )
    if config.site.dimensions == 3:
        position[:, 2] = heights(time, position, poses.vertical, ground, remarks)
    else:  # heights play no part in 2-D, and are only carried along
        position[:, 2] = np.nan_to_num(position[:, 2])
    return Track(time, position, np.where(np.isfinite(yaw), yaw, 0.0))


def _remark_on_gaps(track: Track, remarks: Remarks) -> None:
    seconds, usual = np.diff(track.time), usual_step(track.time)
    gaps = seconds[seconds > max(GAP_STEPS * usual, SHORTEST_GAP)]
    if len(gaps):
        remarks.warnings.append(
            f"The log has {counted(len(gaps), 'gap')}, {gaps.sum():,.2f} s in all; the longest lasts "
            f"{gaps.max():,.2f} s from {track.time[seconds.argmax()]:,.2f} s. The drone was taken to fly "
            "straight across, and that dose counts."
        )
    if usual > SLOWEST_LOG:
        remarks.warnings.append(
            f"The poses are {usual:,.0f} s apart, and were joined by straight lines. Is the time in seconds?"
        )
    metres = np.linalg.norm(np.diff(track.position[:, :2], axis=0), axis=1)
    jumps = np.flatnonzero(metres > np.maximum(JUMP_SPEED * seconds, SHORTEST_JUMP))
    if len(jumps):
        remarks.warnings.append(
            f"The position jumps {counted(len(jumps), 'time')}, by up to {metres[jumps].max():,.1f} m, "
            f"first at {track.time[jumps[0]]:,.2f} s. Each jump was taken as flown, so it may cross a "
            "building."
        )
