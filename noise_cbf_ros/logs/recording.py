"""Turn a log into a track on the map, and report everything that was mended on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs import faults, formats, motors
from noise_cbf_ros.logs.altitudes import ALTITUDES
from noise_cbf_ros.logs.clocks import put_in_order
from noise_cbf_ros.logs.dates import IN_UTC, dates
from noise_cbf_ros.logs.heights import Heights
from noise_cbf_ros.logs.placing import other_frames, to_metres
from noise_cbf_ros.logs.poses import RawPoses, Remarks
from noise_cbf_ros.logs.rivals import Doubt, Rival
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.reading.report import counted

LONGEST = 7 * 86_400.0  # s
HOVERED = Doubt("the drone hovered where its position is frozen", "remove those rows from the log")


@dataclass(frozen=True, eq=False)
class Recording:
    """A recorded flight. Its time starts at zero."""

    path: Path
    track: Track
    topic: str | None
    clock: str | None
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    format: str = "a log"
    rivals: tuple[Rival, ...] = ()


def read_log(
    path: Path,
    config: Config,
    *,
    topic: str | None = None,
    clock: str | None = None,
    ground_altitude: float | None = None,
    progress: Callable[[float], object] = lambda share: None,
) -> Recording:
    """Read a log of any known format. `progress` is told each finished share of the work."""
    source = Source(path, topic, clock, progress=progress)
    with formats.reading(source) as format:
        poses = format.poses(source)
    with formats.explained(source):
        track, rivals = _place(source, poses, config, ground_altitude)
        for other, doubt in [*filter(None, [poses.rival]), *other_frames(source, poses, config.site)]:
            try:
                rivals.append(Rival(_place(Source(path), other, config, ground_altitude)[0], doubt))
            except InputError:
                continue  # then the log cannot mean that
    faults.remark(track, config.drone, config.site.dimensions == 3, source.remarks)
    said = tuple(source.remarks.warnings), tuple(dict.fromkeys(source.remarks.assumptions))
    return Recording(path, track, poses.topic, poses.clock, *said, format.name, tuple(rivals))


def _place(
    source: Source, poses: RawPoses, config: Config, ground: float | None
) -> tuple[Track, list[Rival]]:
    remarks, position = source.remarks, to_metres(source, poses, config)
    rows, time = _usable(source, poses, position)
    position, running = position[rows], None
    if poses.armed is not None:
        running = motors.running(time, position, poses.armed[rows], poses.vertical not in ALTITUDES, remarks)
    other_heights: list[tuple[Floats, Doubt]] = []
    if config.site.dimensions == 3:
        resting = None if running is None else ~running
        if poses.landed is not None:
            resting = poses.landed[rows] if resting is None else poses.landed[rows] | resting
        heights = Heights(config, time, position, poses.vertical, resting, remarks, other_heights)
        position = np.column_stack([position[:, :2], heights.tied(ground)])
    else:  # heights play no part in 2-D, and are only carried along
        position[:, 2] = np.nan_to_num(position[:, 2])
        if ground is not None:
            source.warn("--ground-altitude did nothing: the map is 2-D, where heights play no part.")
    start = None if poses.date is None else poses.date + float(poses.time[rows[0]])
    date, *other_dates = dates(start, poses.zoned, config, remarks)
    yaw = np.zeros(len(rows)) if poses.yaw is None else np.nan_to_num(poses.yaw[rows], posinf=0, neginf=0)
    track = Track(time, position, yaw, date, running)
    rivals = [Rival(replace(track, position=np.c_[position[:, :2], z]), doubt) for z, doubt in other_heights]
    rivals += [Rival(replace(track, date=other), IN_UTC) for other in other_dates if _has_hours(config)]
    _remark_on_end(poses, remarks)
    if (thawed := faults.thawed(track, config.drone, remarks)) is not None:
        return replace(track, position=thawed), [*rivals, Rival(track, HOVERED)]
    return track, rivals


def _has_hours(config: Config) -> bool:
    site = config.site
    return any(config.rules_of(owner) for owner in range(len(site.buildings) + len(site.receivers)))


def _usable(source: Source, poses: RawPoses, position: Floats) -> tuple[Ints, Floats]:
    """Return the rows that have a time and a position, in order, and their times from the first."""
    timed = np.isfinite(poses.time)
    valid = np.flatnonzero(timed & np.isfinite(position[:, :2]).all(axis=1))
    name = poses.topic or "the track"
    if len(valid) < 2:
        raise source.error(
            f"{name} has {counted(len(valid), 'valid pose')} among {len(timed):,}, and a dose needs two; "
            + ("choose another --topic" if poses.topic else "check the columns for time and position")
        )
    other_clock = f"try --clock {'bag' if poses.clock == 'header' else 'header'}"
    if not np.ptp(poses.time[valid]):
        mend = other_clock if poses.clock else "export the time column with its seconds"
        raise source.error(f"{name} has the same time on every pose; {mend}")
    left_out = np.ones(len(timed), bool) if poses.armed is None else poses.armed.copy()
    left_out[valid] = False
    if left_out.any():
        lost = np.ptp(poses.time[np.r_[valid, np.flatnonzero(left_out & timed)]]) - np.ptp(poses.time[valid])
        source.warn(
            f"Left out {counted(int(left_out.sum()), 'pose')} with no valid time or position."
            + (f" No dose is counted for {lost:,.2f} s of them at the ends of the log." if lost else "")
        )
    time = (poses.time[valid] - poses.time[valid[0]]).round(9)  # a rounding error is no step backwards
    rows, time = put_in_order(time, position[valid, :2], source.remarks)
    if not (span := time[-1] - time[0]) <= LONGEST:
        mend = other_clock if poses.clock else "if its time is not in seconds, name the unit, as in `t (ms)`"
        raise source.error(f"{name} spans {span:,.0f} s, and the limit is {LONGEST / 86_400:g} days; {mend}")
    return valid[rows], time - time[0]


def _remark_on_end(poses: RawPoses, remarks: Remarks) -> None:
    landed = poses.landed is not None and poses.landed[-1]
    if poses.armed is not None and poses.armed[-1] and not landed:
        remarks.warnings.append(
            "The log ends with the motors running: the rest of the flight is not counted."
        )
