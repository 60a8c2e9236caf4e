"""Cut a track into short steps, leaving out long stretches that nothing can hear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from noise_cbf_ros.analysis.outlines import Outlines
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.track import Track

LONGEST_UNCHECKED = 256  # steps; a longer stretch is halved, and a half out of earshot is dropped
RUN = 32  # consecutive poses that share one look-up in the map


@dataclass(frozen=True, eq=False)
class Steps:
    """Straight steps in order of time. Each is heard from its middle."""

    middle: Floats  # m, shape (n, 3)
    seconds: Floats  # shape (n,)
    end_time: Floats  # s, shape (n,)
    poses: Track  # both ends of every step

    @cached_property
    def tree(self) -> cKDTree:
        """A spatial index of the middles."""
        return cKDTree(self.middle)

    def within(self, points: Floats, distance: float) -> Ints:
        """Return, in order of time, the steps within `distance` of any of `points`, and some more."""
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        radius = distance + np.linalg.norm(points - centre, axis=1).max()
        return np.sort(np.array(self.tree.query_ball_point(centre, radius, return_sorted=False), np.int64))


def count_within(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, return each member's group and its rank in that group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def enclose_runs(position: Floats) -> tuple[Floats, Floats]:
    """Return the centre and the half sides of a box round each `RUN` consecutive positions."""
    starts = np.arange(0, len(position), RUN)
    low, high = np.minimum.reduceat(position, starts), np.maximum.reduceat(position, starts)
    return (low + high) / 2, (high - low) / 2


def cut_into_steps(track: Track, planar: bool, longest: float, outlines: Outlines, earshot: float) -> Steps:
    """Cut each leg into equal steps of at most `longest` m. A planar track lies at height zero."""
    rows = np.column_stack([track.time, track.position, np.unwrap(track.yaw)])
    if not np.isfinite(rows).all():
        raise ValueError("a track with NaN or infinite values cannot be judged")
    if planar:
        rows[:, 3] = 0.0
    if len(rows) == 1:
        rows = np.repeat(rows, 2, axis=0)
    change = np.diff(rows, axis=0)
    length = np.linalg.norm(change[:, 1:4], axis=1)
    pieces = np.maximum(1, np.ceil(length / longest)).astype(np.int64)

    def at(leg: Ints, steps_along: Floats | Ints) -> Floats:
        return np.asarray(rows[leg] + change[leg] * (steps_along / pieces[leg])[:, None])

    # A stretch is (leg, first step, steps). One wild GPS fix makes a leg of thousands of kilometres.
    stretches = np.column_stack([np.arange(len(pieces)), np.zeros_like(pieces), pieces])
    kept = []
    while len(stretches):
        short = stretches[:, 2] <= LONGEST_UNCHECKED
        kept.append(stretches[short])
        leg, first, count = stretches[~short].T
        audible = outlines.near(at(leg, first + count / 2)[:, 1:3], earshot + count * longest / 2)[0]
        leg, first, count = stretches[~short][np.unique(audible)].T
        half = count // 2
        stretches = np.vstack([np.c_[leg, first, half], np.c_[leg, first + half, count - half]])
    stretches = np.vstack(kept)
    stretches = stretches[np.lexsort((stretches[:, 1], stretches[:, 0]))]
    stretch, rank = count_within(stretches[:, 2])
    leg, step = stretches[stretch, 0], stretches[stretch, 1] + rank
    end = at(leg, step + 1)
    # Stretches are dropped only out of earshot, so the first pose is the one start that can matter.
    poses = np.vstack([rows[:1], end])
    return Steps(
        middle=np.ascontiguousarray(at(leg, step + 0.5)[:, 1:4]),
        seconds=change[leg, 0] / pieces[leg],
        end_time=end[:, 0].copy(),
        poses=Track(poses[:, 0], poses[:, 1:4], poses[:, 4]),
    )
