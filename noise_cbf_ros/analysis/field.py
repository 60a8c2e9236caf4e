"""What the flights leave at any point in space."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.analysis.direct import direct_rates
from noise_cbf_ros.analysis.measures import Measures
from noise_cbf_ros.analysis.paths import Paths
from noise_cbf_ros.analysis.timeline import Knots, Timeline
from noise_cbf_ros.core.kernels import AcousticKernel, Kernel
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

# At detail 0, as shares of the distance: the longest step, and the most that one strays from the track.
STEP, STRAY = 0.15, 0.004
ERROR = 0.012  # the share of a value that those two may cost; each level of detail quarters it
ELEMENTS = 100_000  # knots times points in one table, which then stays in the processor's cache
# In a long day's table the work for each knot outweighs the cache, so it takes more points, memory allowing.
FEWEST_POINTS, WIDE_POINTS, MOST_ELEMENTS = 8, 64, 16_000_000
NO_TIMES = np.zeros(0)

Progress = Callable[[float], object]


def no_progress(share: float) -> None:
    """Stand in for a progress bar."""


def part_of(progress: Progress, part: float) -> Progress:
    """Return the progress of a task that is this share of the whole."""
    return lambda share: progress(part * share)


class Listeners(NamedTuple):
    """Points at which to listen."""

    points: Floats  # m, shape (n, 3)
    gap: Floats  # m to the nearest track, at least, shape (n,)
    closer: Floats | None = None  # m^2 to take off each squared distance, for an upper bound


class Field:
    """The sound, or other dose, of some flights in free space."""

    def __init__(self, paths: Paths, kernel: Kernel, measures: Measures) -> None:
        self.paths, self.kernel, self.measures = paths, kernel, measures
        # Sound changes over lengths like the distance from the drone, whatever the floor. Any other
        # kernel may also change quickly far out. Nearer than the least, only promising spots are resolved.
        acoustic = isinstance(kernel, AcousticKernel)
        self.scales = (1.0, math.inf) if acoustic else (kernel.reach / 25, kernel.reach / 5)

    def listeners(self, points: Floats) -> Listeners:
        """Return listeners at these points."""
        return Listeners(points, self.paths.gaps(points))

    def values(self, listeners: Listeners, detail: int, progress: Progress = no_progress) -> Floats:
        """Return each measure at its highest, shape (points, measures)."""
        values = np.zeros((len(listeners.points), len(self.measures)))
        for rows, timeline in self.timelines(listeners, detail):
            for column, measure in enumerate(self.measures.columns):
                values[rows, column] = timeline.highest(measure)
            progress(len(rows) / len(values))
        return values

    def history(self, points: Floats, times: Floats, scale: Floats) -> Floats:
        """Return each measure's highest since the time before, over points, shape (times, measures).

        Each point's values are first multiplied by its row of `scale`.
        """
        history = np.zeros((len(times), len(self.measures)))
        for rows, timeline in self.timelines(self.listeners(points), 1, times):
            slot = np.searchsorted(times, timeline.knots.times[1:])
            slots, firsts = np.unique(slot, return_index=True)
            asked = slots < len(times)
            for column in np.flatnonzero(scale[rows].any(axis=0)):
                highest = (timeline.running(self.measures.columns[column]) * scale[rows, column]).max(axis=1)
                np.maximum.at(history[:, column], slots[asked], np.maximum.reduceat(highest, firsts)[asked])
        return history

    def timelines(
        self, listeners: Listeners, detail: int, times: Floats = NO_TIMES
    ) -> Iterator[tuple[Ints, Timeline]]:
        """Yield rows of nearby listeners and what they hear, with knots at `times`. The rest hear nothing."""
        reach = 1.1 * self.kernel.reach  # an upper bound hears a little further
        scales = (self.scales[0] / 50, self.scales[1])
        for group in self._groups(listeners, reach):
            points, gap = listeners.points[group], float(listeners.gap[group].min())
            vertices = self.paths.seen_from(points, gap, scales, STEP / 2**detail, STRAY / 4**detail, reach)
            knots = Knots(vertices, self.measures, times)
            if len(knots.times) < 2:
                continue
            wide = min(WIDE_POINTS, MOST_ELEMENTS // len(knots.times))
            size = max(FEWEST_POINTS, wide, ELEMENTS // len(knots.times))
            for first in range(0, len(group), size):
                rows = group[first : first + size]
                points = listeners.points[rows]
                closer = np.zeros(len(rows)) if listeners.closer is None else listeners.closer[rows]
                scale = 1 - ERROR / 4**detail * (closer > 0)
                rates = direct_rates(self.kernel, vertices, points, scale, closer)
                yield rows, Timeline(knots, self.add_reflections(rates, vertices[:, :3], points))

    def add_reflections(self, rates: Floats, sources: Floats, points: Floats) -> Floats:
        """Return the rates, shape (sources, points), with what arrives by other paths. Here nothing does."""
        return rates

    def _groups(self, listeners: Listeners, reach: float) -> list[Ints]:
        """Sort the listeners into cubes a few times as large as their distance from the tracks."""
        heard = np.flatnonzero(listeners.gap < reach)
        if not len(heard):
            return []
        size = np.ceil(np.log2(2 * listeners.gap[heard].clip(*self.scales)))
        cubes = np.column_stack([np.floor(listeners.points[heard] / 2 ** size[:, None]), size])
        order = np.lexsort(cubes.T)
        return np.split(heard[order], np.flatnonzero(np.diff(cubes[order], axis=0).any(axis=1)) + 1)
