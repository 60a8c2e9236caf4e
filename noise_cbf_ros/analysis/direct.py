"""The rate at which each point hears each source, along the straight line between them."""

import math

import numpy as np

from noise_cbf_ros.analysis.compiled import compiled, small
from noise_cbf_ros.core.kernels import AcousticKernel, Kernel
from noise_cbf_ros.core.kernels.acoustic import NEAREST
from noise_cbf_ros.core.numeric.arrays import Floats


def direct_rates(kernel: Kernel, sources: Floats, points: Floats, scale: Floats, less: Floats) -> Floats:
    """Return shape (sources, points). Each point's squared distances are times `scale`, minus `less`."""
    table, columns = np.empty((len(sources), len(points))), np.vstack([points.T, scale, less]).copy()
    if isinstance(kernel, AcousticKernel):  # `kernel.rate` in one pass, as a day's logs ask for billions
        _fill(sources, columns, (kernel.power, kernel.decay, kernel.floor), table)
        return table
    _fill(sources, columns, (0.0, 0.0, 0.0), table)
    return kernel.rate(np.sqrt(table, out=table))


@compiled
def _fill(sources: Floats, columns: Floats, sound: tuple[float, float, float], table: Floats) -> None:
    """Fill the table with the sound or, if that has no power, with the squared distances."""
    for row in range(len(sources)):
        _fill_row(sources[row, 0], sources[row, 1], sources[row, 2], columns, sound, table, row)


@small
def _fill_row(
    x: float, y: float, z: float, columns: Floats, sound: tuple[float, float, float], table: Floats, row: int
) -> None:
    (power, decay, floor), out = sound, table[row]
    for at in range(len(out)):
        squared = (columns[0, at] - x) ** 2 + (columns[1, at] - y) ** 2 + (columns[2, at] - z) ** 2
        out[at] = max(squared * columns[3, at] - columns[4, at], NEAREST**2 if power else 0.0)
    if decay:
        for at in range(len(out)):
            out[at] *= _exp(decay * math.sqrt(out[at]))
    if power:
        for at in range(len(out)):
            out[at] = max(power / out[at] - floor, 0.0)


@small
def _exp(x: float) -> float:
    """Within 1e-7 up to 10 (43 dB), and low beyond. Unlike the library's, it is done for several at once."""
    x /= 64
    return (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))) ** 64
