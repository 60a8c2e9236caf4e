"""What the rows and the escape check need of a kernel: its mean, its slope and its inverse."""

import math

from noise_cbf_ros.core.kernels import NEAREST, AcousticKernel, Kernel, ParabolicKernel
from noise_cbf_ros.core.numeric.jit import Record, Records, inner, layout, record
from noise_cbf_ros.core.numeric.vectors import clamp

# Parabolic: gain - loss d^2. Acoustic: gain exp(-decay d) / d^2 - loss.
KERNEL = layout(acoustic=bool, gain=float, loss=float, decay=float, reach=float)


def pack_kernel(kernel: Kernel) -> Records:
    """Return the kernel as compiled code reads it."""
    if isinstance(kernel, ParabolicKernel):
        return record(KERNEL, gain=kernel.peak, loss=kernel.sigma, reach=kernel.reach)
    assert isinstance(kernel, AcousticKernel)
    return record(
        KERNEL, acoustic=True, gain=kernel.power, loss=kernel.floor, decay=kernel.decay, reach=kernel.reach
    )


@inner
def mean_rate(kernel: Record, start: float, end: float) -> float:
    """Bound the mean of p while the distance runs evenly from `start` to `end`.

    Exact but for absorption, which is taken at the near end. Distances may be negative.
    """
    near, far = (start, end) if start < end else (end, start)
    if near >= kernel.reach:
        return 0.0
    closest = NEAREST if kernel.acoustic else 0.0
    low, high = clamp(near, closest, kernel.reach), clamp(far, closest, kernel.reach)
    if kernel.acoustic:
        gain = kernel.gain * math.exp(-kernel.decay * low) if kernel.decay else kernel.gain
        mean, peak = gain / (low * high) - kernel.loss, gain / (closest * closest)
    else:
        mean, peak = kernel.gain - kernel.loss * (low * low + low * high + high * high) / 3, kernel.gain
    if far <= closest or far == near or (near >= closest and far <= kernel.reach):
        return mean
    return (mean * (high - low) + peak * (low - near)) / (far - near)


@inner
def steepness(kernel: Record, distance: float) -> float:
    """Return -p'(d), within reach."""
    if not kernel.acoustic:
        return 2 * kernel.loss * distance
    return (mean_rate(kernel, distance, distance) + kernel.loss) * (2 / distance + kernel.decay)


@inner
def distance_at(kernel: Record, rate: float) -> float:
    """Return the least distance at which p is at most `rate`; the reach, for a rate of 0 or less."""
    if rate <= 0:
        return kernel.reach
    if not kernel.acoustic:
        return math.sqrt((kernel.gain - rate) / kernel.loss) if rate < kernel.gain else -math.inf
    clear_air = math.sqrt(kernel.gain / (rate + kernel.loss))
    if not kernel.decay:
        return clear_air
    distance = clear_air if clear_air < kernel.reach else kernel.reach
    for _ in range(6):  # Newton on ln d, where the equation is convex: it closes in from the safe side
        half = kernel.decay * distance / 2
        distance *= math.exp(-(math.log(distance / clear_air) + half) / (1 + half))
    return distance
