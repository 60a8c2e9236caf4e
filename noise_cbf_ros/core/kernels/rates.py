"""What the rows and the backup check need of any kernel: its mean, its slope and its inverse."""

from noise_cbf_ros.core.kernels import acoustic, parabolic, table
from noise_cbf_ros.core.kernels.acoustic import NEAREST
from noise_cbf_ros.core.kernels.kernel import ACOUSTIC, PARABOLIC, PackedKernel
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.vectors import clamp


@inner
def _mean_within(kernel: PackedKernel, near: float, far: float) -> float:
    if kernel.kind == ACOUSTIC:
        return acoustic.mean_within(kernel, near, far)
    if kernel.kind == PARABOLIC:
        return parabolic.mean_within(kernel, near, far)
    return table.mean_within(kernel, near, far)


@inner
def rate_at(kernel: PackedKernel, distance: float) -> float:
    """Return p(d). A negative distance counts as none."""
    if distance >= kernel.reach:
        return 0.0
    distance = max(distance, NEAREST if kernel.kind == ACOUSTIC else 0.0)
    return _mean_within(kernel, distance, distance)


@inner
def mean_rate(kernel: PackedKernel, start: float, end: float) -> float:
    """Bound the mean of p while the distance runs evenly from `start` to `end`, which may be negative."""
    near, far = (start, end) if start < end else (end, start)
    if near >= kernel.reach:
        return 0.0
    closest = NEAREST if kernel.kind == ACOUSTIC else 0.0
    low, high = clamp(near, closest, kernel.reach), clamp(far, closest, kernel.reach)
    mean = _mean_within(kernel, low, high)
    if far <= closest or far == near or (near >= closest and far <= kernel.reach):
        return mean
    return (mean * (high - low) + rate_at(kernel, closest) * (low - near)) / (far - near)


@inner
def steepness(kernel: PackedKernel, distance: float) -> float:
    """Return -p'(d), within reach."""
    if kernel.kind == ACOUSTIC:
        return acoustic.steepness(kernel, distance)
    if kernel.kind == PARABOLIC:
        return parabolic.steepness(kernel, distance)
    return table.steepness(kernel, distance)


@inner
def distance_at(kernel: PackedKernel, rate: float) -> float:
    """Return the least distance at which p is at most `rate`; the reach, for a rate of 0 or less."""
    if rate <= 0:
        return kernel.reach
    if kernel.kind == ACOUSTIC:
        return acoustic.distance_at(kernel, rate)
    if kernel.kind == PARABOLIC:
        return parabolic.distance_at(kernel, rate)
    return table.distance_at(kernel, rate)
