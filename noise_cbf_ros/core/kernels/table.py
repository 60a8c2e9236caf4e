"""A kernel given as a table, for light, pollution or a measured source."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.kernels.kernel import TABLE, PackedKernel
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records, records


@dataclass(frozen=True)
class TableKernel:
    """p is linear between rows of (distance, rate), and has the first row's rate nearer than that row.

    The distances rise, and the rates never do and end at 0.
    """

    table: tuple[tuple[float, float], ...]
    unit: str = ""  # of the dose, for reports

    @property
    def reach(self) -> float:
        """Distance of the first row whose rate is 0, m."""
        return next(distance for distance, rate in self.table if not rate)

    def rate(self, distance: ArrayLike) -> Floats:
        """Dose per second at each distance, m."""
        distances, rates = np.transpose(self.table)
        return np.asarray(np.interp(np.asarray(distance, float), distances, rates))

    def pack(self) -> Records[PackedKernel]:
        """Return the kernel with rows of distance, rate and the rate's integral, from 0 to the reach."""
        distances = np.unique([0.0, *(distance for distance, _ in self.table if distance <= self.reach)])
        rates = self.rate(distances)
        integral = np.r_[0, np.cumsum(np.diff(distances) * (rates[1:] + rates[:-1]) / 2)]
        packed = records(PackedKernel, kind=TABLE, rows=len(distances), reach=self.reach)
        packed["table"][0, : len(distances)] = np.column_stack([distances, rates, integral])
        return packed


DISTANCE, RATE, INTEGRAL = 0, 1, 2


@inner
def _row_before(kernel: PackedKernel, column: int, value: float) -> int:
    """Return the row at which the stretch begins that holds a distance, or in which p falls to a rate."""
    low, high = 0, kernel.rows - 1
    while high - low > 1:
        middle = (low + high) // 2
        entry = kernel.table[middle, column]
        if entry <= value if column == DISTANCE else entry > value:
            low = middle
        else:
            high = middle
    return low


@inner
def _slope(kernel: PackedKernel, row: int) -> float:
    table = kernel.table
    return float(
        (table[row, RATE] - table[row + 1, RATE]) / (table[row + 1, DISTANCE] - table[row, DISTANCE])
    )


@inner
def _rate_in(kernel: PackedKernel, row: int, distance: float) -> float:
    return float(kernel.table[row, RATE] - _slope(kernel, row) * (distance - kernel.table[row, DISTANCE]))


@inner
def mean_within(kernel: PackedKernel, near: float, far: float) -> float:
    """Return the mean of p from `near` to `far`, both within reach."""
    table, first, last = kernel.table, _row_before(kernel, DISTANCE, near), _row_before(kernel, DISTANCE, far)
    if first == last:
        return _rate_in(kernel, first, (near + far) / 2)
    leave, enter = table[first + 1, DISTANCE], table[last, DISTANCE]
    ends = (leave - near) * _rate_in(kernel, first, (near + leave) / 2)
    ends += (far - enter) * _rate_in(kernel, last, (enter + far) / 2)
    return float((ends + (table[last, INTEGRAL] - table[first + 1, INTEGRAL])) / (far - near))


@inner
def steepness(kernel: PackedKernel, distance: float) -> float:
    """Return -p'(d)."""
    return _slope(kernel, _row_before(kernel, DISTANCE, distance))


@inner
def distance_at(kernel: PackedKernel, rate: float) -> float:
    """Return the least distance at which p is at most a positive rate."""
    if rate >= kernel.table[0, RATE]:
        return -math.inf
    row = _row_before(kernel, RATE, rate)
    return float(kernel.table[row, DISTANCE] + (kernel.table[row, RATE] - rate) / _slope(kernel, row))
