"""Let no flight pass on a doubtful reading of its log."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs import Recording
from noise_cbf_ros.logs.rivals import Rival
from noise_cbf_ros.logs.track import Track

SAME_PLACE = 3.0  # m; two logs that keep this close at the same moments are of one drone


def settled(config: Config, recordings: Sequence[Recording], beside: Sequence[Track] = ()) -> list[Recording]:
    """Return the recordings as they were read or, if they pass so but fail by other readings, by those."""
    recordings = _with_twins_named(list(recordings))
    if not any(recording.rivals for recording in recordings):
        return recordings
    tracks = [*(recording.track for recording in recordings), *beside]
    worst, taken = judge(config, tracks), dict[int, Rival]()
    for number, rival in ((n, rival) for n, recording in enumerate(recordings) for rival in recording.rivals):
        if not worst.ok:
            break
        trial = [*tracks[:number], rival.track, *tracks[number + 1 :]]
        verdict = judge(config, trial)
        if not verdict.ok or verdict.share_of_limit > worst.share_of_limit:
            worst, tracks, taken[number] = verdict, trial, rival
    for number, rival in taken.items() if not worst.ok else ():
        recordings[number] = _by_rival(recordings[number], rival)
    return recordings


def _by_rival(recording: Recording, rival: Rival) -> Recording:
    premise, mend, is_bound = rival.doubt
    if is_bound:
        raise InputError(
            f"{recording.path}: the flight passes as it was read, but may not if {premise}; to settle it, "
            f"{mend}"
        )
    caution = (
        f"The verdict hangs on a doubt: the flight fails if {premise}, and passes if not. The worse reading "
        f"was taken, whatever is said below. To settle it, {mend}."
    )
    return replace(recording, track=rival.track, warnings=(caution, *recording.warnings), rivals=())


def _with_twins_named(recordings: list[Recording]) -> list[Recording]:
    for (_, first), (number, second) in combinations(enumerate(recordings), 2):
        if _is_same_flight(first.track, second.track):
            caution = (
                f"{second.path.name} seems to be the same flight as {first.path.name}. Both were counted."
            )
            recordings[number] = replace(second, warnings=(*second.warnings, caution))
    return recordings


def _is_same_flight(first: Track, second: Track) -> bool:
    if first.date is None or second.date is None:
        return np.array_equal(first.position, second.position)
    time = second.time + second.date - first.date
    if (shared := (time >= 0) & (time <= first.time[-1])).mean() < 0.5:
        return False
    apart = [
        np.interp(time[shared], first.time, first.position[:, a]) - second.position[shared, a] for a in (0, 1)
    ]
    return bool(np.median(np.hypot(*apart)) < SAME_PLACE)
