"""Cut a track into short steps, leaving out long stretches that are far from everything."""

import numpy as np

from noise_cbf_ros.analysis.outlines import Outlines
from noise_cbf_ros.analysis.patches import count_within
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.track import Track

LONGEST_UNCHECKED = 256  # steps; a longer stretch is halved, and a half that is far from everything dropped


def cut_into_steps(track: Track, planar: bool, longest: float, outlines: Outlines, near: float) -> Track:
    """Return poses at most `longest` m apart where the motors ran. A planar track lies at height zero."""
    rows = np.column_stack([track.time, track.position, np.unwrap(track.yaw)])
    if planar:
        rows[:, 3] = 0.0
    loud = track.loud_steps
    if len(rows) == 1:
        rows, loud = np.repeat(rows, 2, axis=0), np.ones(1, bool)
    change = np.diff(rows, axis=0)
    length = np.linalg.norm(change[:, 1:4], axis=1)
    pieces = np.maximum(1, np.ceil(length / longest)).astype(np.int64)

    def at(leg: Ints, steps_along: Floats | Ints) -> Floats:
        return np.asarray(rows[leg] + change[leg] * (steps_along / pieces[leg])[:, None])

    # A stretch is (leg, first step, steps). One wild GPS fix makes a leg of thousands of kilometres.
    stretches = np.column_stack([np.arange(len(pieces)), np.zeros_like(pieces), pieces])[loud]
    kept = [stretches[:0]]
    while len(stretches):
        short = stretches[:, 2] <= LONGEST_UNCHECKED
        kept.append(stretches[short])
        leg, first, count = stretches[~short].T
        close = outlines.near(at(leg, first + count / 2)[:, 1:3], near + count * longest / 2)[0]
        leg, first, count = stretches[~short][np.unique(close)].T
        half = count // 2
        stretches = np.vstack([np.c_[leg, first, half], np.c_[leg, first + half, count - half]])
    stretches = np.vstack(kept)
    stretches = stretches[np.lexsort((stretches[:, 1], stretches[:, 0]))]
    stretch, rank = count_within(stretches[:, 2])
    leg, step = stretches[stretch, 0], stretches[stretch, 1] + rank
    # Stretches are dropped only far away, so a start can matter only where the motors start.
    starts = rows[:-1][loud & ~np.r_[False, loud[:-1]]]
    poses = np.vstack([starts, at(leg, step + 1)])
    poses = poses[np.argsort(poses[:, 0], kind="stable")]
    return Track(poses[:, 0], poses[:, 1:4], poses[:, 4])
