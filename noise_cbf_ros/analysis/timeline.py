"""What a few points hear against time, from all drones together, and each measure's running value."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.analysis.compiled import compiled, small
from noise_cbf_ros.analysis.measures import Measure, Measures
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

SHORTEST = 1e-7  # s; a briefer step is a jump, and is not heard
EVENT_GAP = 10.0  # s below a level after which passing it again is a new event


class Turns(NamedTuple):
    """The vertices of the tracks in order of time."""

    first: Ints  # by knot, its first row of `vertex`
    vertex: Ints
    pace: Floats  # by vertex, one over the seconds of the step that leads to it; 0 for none


class Overlay(NamedTuple):
    """What each point hears, in a column. A cell is the time between two of the measures' edges."""

    start: Floats  # the rate as each interval begins; only those in the cells that were asked for are set
    end: Floats
    doses: Floats  # by cell
    peaks: Floats


class Knots:
    """The times between which every rate is linear and every weight constant."""

    def __init__(self, vertices: Floats, measures: Measures, extra: Floats) -> None:
        times = vertices[:, 3]
        fixed = np.concatenate([times, measures.edges, extra])
        first, last = (
            min(times.min(), extra.min(initial=np.inf)),
            max(times.max(), extra.max(initial=-np.inf)),
        )
        # A sliding sum also turns where sound leaves its window.
        self.sliding, leaving = np.zeros(len(measures.edges) + 1, bool), []  # by cell between the edges
        for measure in measures.columns:
            if 0 < measure.window < last - first:
                counts = measure.weight > 0
                self.sliding |= counts
                counted = fixed[counts[np.searchsorted(measures.edges, fixed)]]
                leaving += [counted + measure.window, measures.edges + measure.window]
        knots = np.unique(np.concatenate([fixed, *leaving]))
        self.times = knots[(knots >= first) & (knots <= last)]
        self.cell = np.searchsorted(measures.edges, self.times[:-1], side="right")
        self.turns = _turns(vertices, np.searchsorted(self.times, times), len(self.times))


class Timeline:
    """The sum over the drones, given the rate from each vertex at each point."""

    def __init__(self, knots: Knots, rates: Floats) -> None:
        self.knots, self._rates = knots, rates

    @cached_property
    def _whole(self) -> Overlay:
        return self._overlay(np.ones_like(self.knots.sliding))

    @cached_property
    def _brief(self) -> Overlay:
        return self._overlay(self.knots.sliding)

    def _overlay(self, kept: np.ndarray) -> Overlay:
        knots, points = self.knots, self._rates.shape[1]
        found = Overlay(*np.empty((2, len(knots.cell), points)), *np.zeros((2, len(kept), points)))
        _add_up(knots.times, knots.cell, knots.turns, self._rates, kept, found)
        return found

    def running(self, measure: Measure) -> Floats:
        """Return the measure at each interval's end or, for a peak, its highest in the interval."""
        return _run(self.knots.times, self.knots.cell, self._whole, measure, True)

    def highest(self, measure: Measure) -> Floats:
        """Return the measure at its highest, for each point."""
        times, heard = self.knots.times, self._brief
        if 0 < measure.window < times[-1] - times[0]:
            return np.asarray(_run(times, self.knots.cell, heard, measure, False)[0])
        if measure.peak:
            return np.asarray((measure.weight[:, None] * heard.peaks).max(axis=0))
        firsts = [0] if measure.window else np.flatnonzero(np.diff(measure.period, prepend=np.nan))
        return np.asarray(np.add.reduceat(measure.weight[:, None] * heard.doses, firsts).max(axis=0))

    def first_passed(self, measure: Measure, limits: Floats) -> Floats:
        """Return when the measure first passes each point's limit, s; infinity if it never does."""
        running, points = self.running(measure), np.arange(len(limits))
        row = (running > limits).argmax(axis=0)
        after, cell = running[row, points], self.knots.cell
        if measure.peak:
            before = np.minimum(self._whole.start[row, points], limits)
        else:
            carried = (measure.window > 0) | (measure.period[cell[row]] == measure.period[cell[row - 1]])
            before = np.where(carried & (row > 0), running[row - 1, points], 0.0)
        share = np.divide(limits - before, after - before, out=np.zeros(len(row)), where=after > limits)
        return np.where(
            after > limits, self.knots.times[row] + share * np.diff(self.knots.times)[row], np.inf
        )

    def events(self, rate: float) -> Ints:
        """Return how often the rate was passed at each point."""
        return _events(self.knots.times, self._whole.start, self._whole.end, rate)


def _turns(vertices: Floats, knot: Ints, knots: int) -> Turns:
    seconds, pace = np.diff(vertices[:, 3]), np.zeros(len(knot) + 1)
    np.divide(1, seconds, out=pace[1:-1], where=(vertices[1:, 4] > 0) & (seconds > SHORTEST))
    first = np.cumsum(np.bincount(knot + 1, minlength=knots + 1))
    return Turns(first, np.argsort(knot, kind="stable"), pace)


@compiled
def _add_up(times: Floats, cell: Ints, turns: Turns, rates: Floats, kept: np.ndarray, out: Overlay) -> None:
    _carry(times, cell, turns, rates, kept, out, np.zeros((5, rates.shape[1])))


@small
def _carry(
    times: Floats, cell: Ints, turns: Turns, rates: Floats, kept: np.ndarray, out: Overlay, scratch: Floats
) -> None:
    """Each vertex changes the summed rate and its slope, so overlapping flights cost no more than others."""
    points, rate, slope, drones = rates.shape[1], scratch[0], scratch[1], 0
    noise = scratch[2]  # what rounding may leave of a rate that was switched off
    for row in range(len(cell)):
        for vertex in turns.vertex[turns.first[row] : turns.first[row + 1]]:
            into, onward = turns.pace[vertex], turns.pace[vertex + 1]
            before, here, after = rates[vertex - (into > 0)], rates[vertex], rates[vertex + (onward > 0)]
            for point in range(points):
                slope[point] += onward * (after[point] - here[point]) - into * (here[point] - before[point])
            joins = int(onward > 0) - int(into > 0)
            if joins:
                drones += joins
                for point in range(points):
                    rate[point] += joins * here[point]
        if not drones:
            for point in range(points):
                rate[point] = slope[point] = noise[point] = 0.0
        seconds, dose, peak = times[row + 1] - times[row], out.doses[cell[row]], out.peaks[cell[row]]
        start, end = (out.start[row], out.end[row]) if kept[cell[row]] else (scratch[3], scratch[4])
        for point in range(points):
            first, last = rate[point], rate[point] + seconds * slope[point]
            rate[point], noise[point] = last, max(noise[point], 1e-11 * last)
            start[point] = first if first > noise[point] else 0.0
            end[point] = last if last > noise[point] else 0.0
        for point in range(points):
            dose[point] += seconds / 2 * (start[point] + end[point])
            peak[point] = max(peak[point], start[point], end[point])


@compiled
def _run(times: Floats, cell: Ints, heard: Overlay, measure: Measure, every: bool) -> Floats:
    """Return the running value for `every` interval, or else one row of the highest."""
    intervals, points = heard.start.shape
    out = np.zeros((intervals if every else 1, points))
    _sweep(times, cell, heard, measure, out, np.zeros(points))
    return out


@small
def _sweep(times: Floats, cell: Ints, heard: Overlay, measure: Measure, out: Floats, value: Floats) -> None:
    start, end, (peak, window, weight, period) = heard.start, heard.end, measure
    (intervals, points), every = start.shape, len(out) > 1
    slides, oldest = 0 < window < times[-1] - times[0], 0
    for row in range(intervals):
        factor, into, begins, ends = weight[cell[row]], out[row if every else 0], start[row], end[row]
        half = factor * (times[row + 1] - times[row]) / 2
        if not window and row and period[cell[row]] != period[cell[row - 1]]:
            for point in range(points):
                value[point] = 0.0
        if peak:
            for point in range(points):
                value[point] = factor * max(begins[point], ends[point])
        elif factor:
            for point in range(points):
                value[point] += half * (begins[point] + ends[point])
        # Take off what has left the window since the last knot, interval by interval.
        since, until = times[row] - window, times[row + 1] - window
        while slides and times[oldest] < until:
            seconds = times[oldest + 1] - times[oldest]
            first, last = max(since - times[oldest], 0.0), min(until - times[oldest], seconds)
            if weight[cell[oldest]]:
                amount, late = weight[cell[oldest]] * (last - first), (first + last) / 2 / seconds
                begins, ends = start[oldest], end[oldest]
                for point in range(points):
                    value[point] -= amount * ((1 - late) * begins[point] + late * ends[point])
            if times[oldest + 1] > until:
                break
            oldest += 1
        if factor or every:
            for point in range(points):
                into[point] = max(into[point], value[point])


@compiled
def _events(times: Floats, start: Floats, end: Floats, rate: float) -> Ints:
    counts, latest = np.zeros(start.shape[1], np.int64), np.full(start.shape[1], -1e300)
    for row in range(len(start)):
        for point in range(start.shape[1]):
            before, after = start[row, point], end[row, point]
            if max(before, after) > rate:
                crossing = times[row] + (times[row + 1] - times[row]) * (rate - before) / (after - before)
                counts[point] += (times[row] if before > rate else crossing) - latest[point] > EVENT_GAP
                latest[point] = times[row + 1] if after > rate else crossing
    return counts
