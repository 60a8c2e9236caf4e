"""Sum the dose of many steps at many points. Shares no loop with the filter, which it has to judge."""

import math
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numba import njit

from noise_cbf_ros.analysis.steps import Steps
from noise_cbf_ros.core.kernels import NEAREST, AcousticKernel, Kernel, ParabolicKernel
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.jit import Function

LEAF = 4  # steps
# Steps that lie within this share of their distance are heard as one, with an error of its square.
# The kernel's kink at its reach can make that error larger, and then the next share is tried.
OPENINGS = (0.02, 0.0025, 0.0003, 0.0)
RIM_TOLERANCE = 1e-3  # share of the highest dose


def _compiled(function: Function) -> Function:
    """Unlike the filter's loops these allocate, and sum in any order."""
    compiled = njit(fastmath=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written
        cast(Any, compiled).enable_caching()
    return cast(Function, compiled)


class Field:
    """The dose that one flight leaves in space."""

    def __init__(self, steps: Steps, kernel: Kernel) -> None:
        self.steps = steps
        self._kernel = kernel
        # Either kernel is max(0, offset - sigma d^2 + power exp(-decay d) / d^2).
        if isinstance(kernel, ParabolicKernel):
            self._terms = np.array([kernel.peak, kernel.sigma, 0.0, 0.0], float)
        else:
            assert isinstance(kernel, AcousticKernel)
            self._terms = np.array([-kernel.floor, 0.0, kernel.power, kernel.decay], float)
        self._sources = np.column_stack([steps.middle, steps.seconds])
        self._by_place = self._sources[steps.tree.indices]
        self._clusters, self._spans = _cluster(self._by_place)

    def exact(self, point: Floats) -> float:
        """Return the dose at one point, summed over every step."""
        heard = self.steps.within(point[None], self._kernel.reach)
        distance = np.linalg.norm(self.steps.middle[heard] - point, axis=1)
        return float((self._kernel.rate(distance) * self.steps.seconds[heard]).sum())

    def estimate(self, points: Floats, group: Ints) -> Floats:
        """Return the dose at each point, with distant steps merged. A group is a run of nearby points."""
        reach = self._kernel.reach
        slope = float(self._kernel.rate(0.99 * reach)) / (0.01 * reach)
        dose, rows, best = np.zeros(len(points)), np.arange(len(points)), 0.0
        for opening in OPENINGS:
            edges = np.r_[0, np.flatnonzero(np.diff(group[rows])) + 1, len(rows)]
            sources = self._by_place, self._clusters, self._spans
            dose[rows], rim = _estimate(points[rows].T.copy(), edges, *sources, self._terms, reach, opening)
            # Merging across the kink can only lose dose. That matters where it could hide the loudest point.
            peak, lost = np.maximum.reduceat(dose[rows], edges[:-1]), slope * rim / 2
            best = max(best, peak.max())
            rows = rows[np.repeat(peak + lost > best * (1 + RIM_TOLERANCE), np.diff(edges))]
            if not len(rows):
                break
        return dose

    def running_peak(self, points: Floats, stop_above: float = math.inf) -> tuple[Ints, Floats]:
        """Return the steps that the points may hear, and the highest dose among them after each."""
        heard = self.steps.within(points, self._kernel.reach)
        peaks = _running_peak(points.T.copy(), self._sources[heard], self._terms, min(stop_above, 1e300))
        return heard[: len(peaks)], peaks


@njit(fastmath=True, error_model="numpy", inline="always")
def _add(dose: Floats, xs: Floats, ys: Floats, zs: Floats, source: Floats, terms: Floats) -> None:
    """Add the dose of one source (x, y, z, seconds) at the points."""
    offset, sigma, power, decay = terms[0], terms[1], terms[2], terms[3]
    x, y, z, seconds = source[0], source[1], source[2], source[3]
    for i in range(len(dose)):
        squared = (xs[i] - x) ** 2 + (ys[i] - y) ** 2 + (zs[i] - z) ** 2
        level = power / max(squared, NEAREST**2)
        if decay:
            level *= math.exp(-decay * math.sqrt(squared))
        dose[i] += seconds * max(0.0, offset - sigma * squared + level)


@_compiled
def _cluster(sources: Floats) -> tuple[Floats, Ints]:
    """Return a binary heap of clusters (x, y, z, seconds, radius), and the rows that each spans."""
    size = 2
    while size * LEAF < 2 * len(sources):
        size *= 2
    clusters, spans = np.zeros((size, 5)), np.zeros((size, 2), np.int64)
    spans[1, 1] = len(sources)
    for node in range(1, size):
        first, last = spans[node, 0], spans[node, 1]
        if 2 * node < size:
            spans[2 * node, 0], spans[2 * node + 1, 1] = first, last
            spans[2 * node, 1] = spans[2 * node + 1, 0] = (first + last) // 2
        cluster = clusters[node]
        for row in range(first, last):
            cluster[3] += sources[row, 3]
            if cluster[3] > 0:
                for axis in range(3):
                    cluster[axis] += (sources[row, axis] - cluster[axis]) * sources[row, 3] / cluster[3]
        for row in range(first, last):
            cluster[4] = max(cluster[4], _distance(cluster, sources[row]))
    return clusters, spans


@_compiled
def _distance(a: Floats, b: Floats) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@_compiled
def _estimate(
    points: Floats,
    edges: Ints,
    sources: Floats,
    clusters: Floats,
    spans: Ints,
    terms: Floats,
    reach: float,
    opening: float,
) -> tuple[Floats, Floats]:
    """Return the doses and, for each group, seconds times radius of the clusters merged across the reach."""
    doses, rim = np.zeros(points.shape[1]), np.zeros(len(edges) - 1)
    pending, centre = np.zeros(128, np.int64), np.zeros(3)
    for group in range(len(edges) - 1):
        first, last = edges[group], edges[group + 1]
        dose = doses[first:last]
        xs, ys, zs = points[0, first:last], points[1, first:last], points[2, first:last]
        radius = 0.0
        for axis in range(3):
            low = high = points[axis, first]
            for row in range(first, last):
                low, high = min(low, points[axis, row]), max(high, points[axis, row])
            centre[axis] = (low + high) / 2
            radius = math.hypot(radius, (high - low) / 2)
        pending[0], waiting = 1, 1
        while waiting:
            waiting -= 1
            node = pending[waiting]
            gap = _distance(clusters[node], centre) - radius - clusters[node, 4]
            if gap >= reach or clusters[node, 3] == 0:
                continue
            if clusters[node, 4] <= opening * max(gap, NEAREST):
                _add(dose, xs, ys, zs, clusters[node], terms)
                if gap + 2 * (radius + clusters[node, 4]) > reach:
                    rim[group] += clusters[node, 3] * clusters[node, 4]
            elif 2 * node < len(clusters):
                pending[waiting], pending[waiting + 1] = 2 * node, 2 * node + 1
                waiting += 2
            else:
                for row in range(spans[node, 0], spans[node, 1]):
                    _add(dose, xs, ys, zs, sources[row], terms)
    return doses, rim


@_compiled
def _running_peak(points: Floats, sources: Floats, terms: Floats, stop_above: float) -> Floats:
    dose, peaks = np.zeros(points.shape[1]), np.zeros(len(sources))
    for row in range(len(sources)):
        _add(dose, points[0], points[1], points[2], sources[row], terms)
        peak = 0.0
        for value in dose:
            peak = max(peak, value)
        peaks[row] = peak
        if peak > stop_above:
            return peaks[: row + 1]
    return peaks
