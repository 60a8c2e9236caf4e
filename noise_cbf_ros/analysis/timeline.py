"""What a few points hear against time, from all drones together, and each measure's running value."""

from dataclasses import dataclass

import numpy as np

from noise_cbf_ros.analysis.compiled import compiled, small
from noise_cbf_ros.analysis.measures import Measure, Measures
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

SHORTEST = 1e-7  # s; a briefer step is a jump, and is not heard
EVENT_GAP = 10.0  # s below a level after which passing it again is a new event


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
        windows = {measure.window for measure in measures.columns if 0 < measure.window < last - first}
        knots = np.unique(np.concatenate([fixed, *(fixed + window for window in windows)]))
        self.times = knots[(knots >= first) & (knots <= last)]
        self.of_vertex = np.searchsorted(self.times, times)
        self.joined = vertices[:, 4] > 0
        self.cell = np.searchsorted(measures.edges, self.times[:-1], side="right")

    def hear(self, rates: Floats) -> "Timeline":
        """Add up the drones, given the rate from each vertex at each point."""
        return Timeline(self, *_overlay(self.times, self.of_vertex, self.joined, rates))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The dose rate at the start and the end of each interval, shape (intervals, points)."""

    knots: Knots
    start: Floats
    end: Floats

    def running(self, measure: Measure) -> Floats:
        """Return the measure at each interval's end or, for a peak, its highest in the interval."""
        return self._measure(measure, True)

    def highest(self, measure: Measure) -> Floats:
        """Return the measure at its highest, for each point."""
        return np.asarray(self._measure(measure, False)[0])

    def _measure(self, measure: Measure, every: bool) -> Floats:
        return _run(self.knots.times, self.knots.cell, self.start, self.end, *measure, every)

    def first_passed(self, measure: Measure, limits: Floats) -> Floats:
        """Return when the measure first passes each point's limit, s; infinity if it never does."""
        running, points = self.running(measure), np.arange(len(limits))
        row = (running > limits).argmax(axis=0)
        after, cell = running[row, points], self.knots.cell
        if measure.peak:
            before = np.minimum(self.start[row, points], limits)
        else:
            carried = (measure.window > 0) | (measure.period[cell[row]] == measure.period[cell[row - 1]])
            before = np.where(carried & (row > 0), running[row - 1, points], 0.0)
        share = np.divide(limits - before, after - before, out=np.zeros(len(row)), where=after > limits)
        return np.where(
            after > limits, self.knots.times[row] + share * np.diff(self.knots.times)[row], np.inf
        )

    def events(self, rate: float) -> Ints:
        """Return how often the rate was passed at each point."""
        return _events(self.knots.times, self.start, self.end, rate)


@compiled
def _overlay(times: Floats, knot: Ints, joined: np.ndarray, rates: Floats) -> tuple[Floats, Floats]:
    """Each step switches a rate and a slope on and off, so overlapping flights cost no more than others."""
    points = rates.shape[1]
    jump, turn = np.zeros((len(times), points)), np.zeros((len(times), points))
    flying = np.zeros(len(times), np.int64)
    _switch(times, knot, joined, rates, jump, turn, flying)
    _carry(times, flying, jump, turn, np.zeros((3, points)))
    return jump[:-1], turn[:-1]


@small
def _switch(
    times: Floats, knot: Ints, joined: np.ndarray, rates: Floats, jump: Floats, turn: Floats, flying: Ints
) -> None:
    points = rates.shape[1]
    for vertex in range(1, len(knot)):
        first, last = knot[vertex - 1], knot[vertex]
        seconds = times[last] - times[first]
        if joined[vertex] and seconds > SHORTEST:
            flying[first] += 1
            flying[last] -= 1
            before, after = rates[vertex - 1], rates[vertex]
            for row, sign, level in ((first, 1.0, before), (last, -1.0, after)):
                jumps, turns = jump[row], turn[row]
                for point in range(points):
                    jumps[point] += sign * level[point]
                    turns[point] += sign / seconds * (after[point] - before[point])


@small
def _carry(times: Floats, flying: Ints, jump: Floats, turn: Floats, scratch: Floats) -> None:
    """Turn the switches into the rates at each interval's start and end, in place."""
    points, rate, slope, drones = jump.shape[1], scratch[0], scratch[1], 0
    noise = scratch[2]  # what rounding may leave of a rate that was switched off
    for row in range(len(times) - 1):
        drones += flying[row]
        seconds, heard = times[row + 1] - times[row], 1.0 if drones else 0.0
        start, end = jump[row], turn[row]
        for point in range(points):
            slope[point] = heard * (slope[point] + end[point])
            before = heard * (rate[point] + start[point])
            rate[point] = before + seconds * slope[point]
            noise[point] = heard * max(noise[point], 1e-11 * rate[point])
            start[point] = before if before > noise[point] else 0.0
            end[point] = rate[point] if rate[point] > noise[point] else 0.0


@compiled
def _run(
    times: Floats,
    cell: Ints,
    start: Floats,
    end: Floats,
    peak: bool,
    window: float,
    weight: Floats,
    period: Floats,
    every: bool,
) -> Floats:
    """Return the running value for `every` interval, or else one row of the highest."""
    intervals, points = start.shape
    out = np.zeros((intervals if every else 1, points))
    _sweep(times, cell, start, end, peak, window, weight, period, out, np.zeros(points))
    return out


@small
def _sweep(
    times: Floats,
    cell: Ints,
    start: Floats,
    end: Floats,
    peak: bool,
    window: float,
    weight: Floats,
    period: Floats,
    out: Floats,
    value: Floats,
) -> None:
    (intervals, points), every = start.shape, len(out) > 1
    slides, oldest = 0 < window < times[-1] - times[0], 0
    for row in range(intervals):
        factor, into, begins, ends = weight[cell[row]], out[row if every else 0], start[row], end[row]
        half = factor * (times[row + 1] - times[row]) / 2
        if not window and row and period[cell[row]] != period[cell[row - 1]]:
            for point in range(points):
                value[point] = 0.0
        if not (factor or every or slides):
            continue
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
