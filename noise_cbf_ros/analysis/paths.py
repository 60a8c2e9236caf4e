"""The tracks, in as much detail as a listener at a given distance needs.

Each stretch with running motors is halved again and again at the pose furthest from its chord (Douglas
and Peucker's tree, with time as well as place). A listener descends only until a chord will do.
"""

import math
from collections.abc import Sequence

import numpy as np

from noise_cbf_ros.analysis.compiled import compiled, small
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.track import Track

DEEPEST = 512  # levels of the tree, each of which takes at least an eighth off a stretch
GAP_ERROR = 0.1  # share by which a distance to the tracks may be too low


class Paths:
    """All that was flown with running motors. In a plane, it lies at height zero."""

    def __init__(self, tracks: Sequence[Track], planar: bool) -> None:
        self._poses = np.empty((sum(len(track.time) for track in tracks), 4))
        runs, first = [np.zeros((0, 2), np.int64)], 0
        for track in tracks:
            rows = self._poses[first : first + len(track.time)]
            rows[:, :3], rows[:, 3] = track.position * [1, 1, not planar], track.time
            changes = np.flatnonzero(np.diff(np.r_[False, track.loud_steps, False]))
            runs.append(first + changes.reshape(-1, 2))
            first += len(rows)
        self._runs = np.concatenate(runs)
        self._tree = _grow(self._poses, self._runs)
        self._buffer = np.empty((4096, 5))

    def gaps(self, points: Floats) -> Floats:
        """Return how far each point is from the nearest track, at least, m."""
        return _gaps(np.ascontiguousarray(points), self._poses, self._runs, *self._tree)

    def seen_from(
        self, points: Floats, gap: float, scales: tuple[float, float], step: float, error: float, reach: float
    ) -> Floats:
        """Return rows of (x, y, z, time, 1 if a step leads here), valid until the next call.

        Steps are at most `step` long, and at most `error` off the track, each as a share of the distance
        from the points. That is at least `gap`, and is held within `scales`.
        """
        low, high = points.min(axis=0), points.max(axis=0)
        view = np.array([*(low + high) / 2, math.dist(low, high) / 2, gap, *scales, step, error, reach])
        while (count := _simplify(view, self._poses, self._runs, *self._tree, self._buffer)) < 0:
            self._buffer = np.empty((4 * len(self._buffer), 5))
        return self._buffer[:count]


@compiled
def _grow(poses: Floats, runs: Ints) -> tuple[Ints, Ints, Floats]:
    """Return each run's first cut and, by cut, the next two and how far its stretch strays from the chord.

    A stretch of one step has the cut 0, which strays by nothing.
    """
    roots, below = np.zeros(len(runs), np.int64), np.zeros((len(poses), 2), np.int64)
    strays, pending = np.zeros(len(poses)), np.zeros((DEEPEST, 4), np.int64)
    for run in range(len(runs)):
        pending[0, 0], pending[0, 1], pending[0, 2], waiting = runs[run, 0], runs[run, 1], 0, 1
        while waiting:
            waiting -= 1
            first, last, above = pending[waiting, 0], pending[waiting, 1], pending[waiting, 2]
            if last - first < 2:
                continue
            seconds, edge = max(poses[last, 3] - poses[first, 3], 1e-300), (last - first) // 8
            cut, furthest, furthest_inside = (first + last) // 2, 0.0, 0.0
            for row in range(first + 1, last):
                share, squared = (poses[row, 3] - poses[first, 3]) / seconds, 0.0
                for axis in range(3):
                    on_chord = poses[first, axis] + share * (poses[last, axis] - poses[first, axis])
                    squared += (poses[row, axis] - on_chord) ** 2
                furthest = max(furthest, squared)
                if squared > furthest_inside and first + edge <= row <= last - edge:
                    cut, furthest_inside = row, squared
            strays[cut] = math.sqrt(furthest)
            if above:
                below[above, pending[waiting, 3]] = cut
            else:
                roots[run] = cut
            for side in range(2):
                pending[waiting, 0], pending[waiting, 1] = (cut, last) if side else (first, cut)
                pending[waiting, 2], pending[waiting, 3] = cut, side
                waiting += 1
    return roots, below, strays


@small
def _to_chord(x: float, y: float, z: float, poses: Floats, first: int, last: int) -> float:
    x, y, z = x - poses[first, 0], y - poses[first, 1], z - poses[first, 2]
    u, v, w = (
        poses[last, 0] - poses[first, 0],
        poses[last, 1] - poses[first, 1],
        poses[last, 2] - poses[first, 2],
    )
    share = min(max((x * u + y * v + z * w) / max(u * u + v * v + w * w, 1e-30), 0.0), 1.0)
    return math.sqrt((x - share * u) ** 2 + (y - share * v) ** 2 + (z - share * w) ** 2)


@small
def _halve(pending: Ints, top: int, below: Ints) -> None:
    """Replace the stretch (first, last, cut) on top of a stack by its halves, the earlier on top."""
    first, cut = pending[top, 0], pending[top, 2]
    pending[top, 0], pending[top, 2] = cut, below[cut, 1]
    pending[top + 1, 0], pending[top + 1, 1], pending[top + 1, 2] = first, cut, below[cut, 0]


@compiled
def _gaps(points: Floats, poses: Floats, runs: Ints, roots: Ints, below: Ints, strays: Floats) -> Floats:
    gaps, pending = np.empty(len(points)), np.zeros((DEEPEST, 3), np.int64)
    near = 0  # a pose near the last point, to start from
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        at_most, at_least = _to_chord(x, y, z, poses, near, near) if near else math.inf, math.inf
        for run in range(len(runs)):
            pending[0, 0], pending[0, 1], pending[0, 2], top = runs[run, 0], runs[run, 1], roots[run], 0
            while top >= 0:
                distance = _to_chord(x, y, z, poses, pending[top, 0], pending[top, 1])
                cut = pending[top, 2]
                if distance + strays[cut] < at_most:
                    at_most, near = distance + strays[cut], cut
                if not cut or distance - strays[cut] >= (1 - GAP_ERROR) * at_most:
                    at_least = min(at_least, distance - strays[cut])
                    top -= 1
                else:
                    _halve(pending, top, below)
                    top += 1
        gaps[row] = at_least
    return gaps


@compiled
def _simplify(
    view: Floats, poses: Floats, runs: Ints, roots: Ints, below: Ints, strays: Floats, out: Floats
) -> int:
    """Fill `out` and return how many rows that took, or -1 if it is too small."""
    x, y, z, radius, gap, least, most, step, error, reach = view
    pending, count = np.empty((DEEPEST, 3), np.int64), 0
    for run in range(len(runs)):
        pending[0, 0], pending[0, 1], pending[0, 2], top = runs[run, 0], runs[run, 1], roots[run], 0
        share = 0.0  # of the chord; only a run's first chord gives its start too
        while top >= 0:
            first, last, cut = pending[top, 0], pending[top, 1], pending[top, 2]
            distance = max(_to_chord(x, y, z, poses, first, last) - strays[cut] - radius, gap)
            if distance < reach and strays[cut] > error * min(max(distance, least), most):
                _halve(pending, top, below)
                top += 1
                continue
            top -= 1
            length = _to_chord(poses[last, 0], poses[last, 1], poses[last, 2], poses, first, first)
            starts, share = share == 0, 0.0
            while share < 1:
                if count == len(out):
                    return -1
                if not starts:
                    here = max(_to_chord(x, y, z, out, count - 1, count - 1) - radius, gap)
                    metres = max(step * min(max(here, least), most), here - reach)
                    share = min(share + metres / max(length, 1e-30), 1.0) if distance < reach else 1.0
                for axis in range(4):
                    inside = poses[first, axis] + share * (poses[last, axis] - poses[first, axis])
                    out[count, axis] = inside if share < 1 else poses[last, axis]
                out[count, 4] = not starts
                starts, count = False, count + 1
    return count
