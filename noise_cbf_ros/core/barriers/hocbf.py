"""The paper's high-order control barrier function (HOCBF) for one cell, and its row in each form.

| Paper | Here | |
|---|---|---|
| x, u | `position`, `command` | x' = u |
| q* | `site.boxes.offset` | the cell's nearest point; d = abs(x - q*) and g = (x - q*) / d |
| p(d) | `rate` | `kernels/` |
| J-bar | `dose` | J-bar' = p(d), in `budget/charging.py` |
| h | `budget` | `barrier` |
| Phi1, Phi2 | `phi1`, the rows | below |
| alpha1, alpha2 | `alpha1`, `alpha2` | |
| the QP | `qp/` | min abs(u - reference)^2 under all rows |

Each row is g . u >= bound, and its function returns the bound.
"""

from noise_cbf_ros.core.kernels.kernel import PackedKernel
from noise_cbf_ros.core.kernels.rates import distance_at
from noise_cbf_ros.core.numeric.jit import inner


@inner
def barrier(limit: float, dose: float) -> float:
    """h = J_max - J-bar. The command does not appear in h' = -p, so h has relative degree two."""
    return limit - dose


@inner
def phi1(alpha1: float, budget: float, rate: float) -> float:
    """Phi1 = h' + alpha1 h = alpha1 h - p."""
    return alpha1 * budget - rate


@inner
def continuous_row(alpha1: float, alpha2: float, budget: float, rate: float, steepness: float) -> float:
    """Phi2 = Phi1' + alpha2 Phi1 = -p'(d) g . u - alpha1 p + alpha2 Phi1 >= 0. `steepness` is -p'(d)."""
    return (alpha1 * rate - alpha2 * phi1(alpha1, budget, rate)) / steepness


@inner
def printed_row(alpha1: float, alpha2: float, budget: float, rate: float, steepness: float) -> float:
    """Phi2 as the paper prints it, -p'(d) g . u + alpha2 Phi1 >= 0, which lacks the term -alpha1 p."""
    return -alpha2 * phi1(alpha1, budget, rate) / steepness


@inner
def sampled_distance(
    kernel: PackedKernel, alpha1: float, budget: float, rate: float, kept: float, spending: float
) -> float:
    """Return the least d+ one step dt later for which Phi1+ >= exp(-alpha2 dt) Phi1.

    The row is then g . u >= (d+ - d) / dt. `kept` is exp(-alpha2 dt), and alpha1 h falls by `spending`
    times the greater of the two rates, so p+ + spending max(p, p+) <= alpha1 h - kept Phi1.
    """
    room = alpha1 * budget - kept * phi1(alpha1, budget, rate)
    return distance_at(kernel, min(room / (1 + spending), room - spending * rate))
