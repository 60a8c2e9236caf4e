"""The lag model's noise rows: the paper's, one for each cell that could bind."""

import math

from noise_cbf_ros.core.barriers import hocbf
from noise_cbf_ros.core.barriers.rows import CONTINUOUS, NOISE, SAMPLED, Barriers, Row, add_row
from noise_cbf_ros.core.budget.book import Book, begin_walk, dose_bound, limit_of, pass_down
from noise_cbf_ros.core.kernels.kernel import PackedKernel
from noise_cbf_ros.core.kernels.rates import mean_rate, rate_at, steepness
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import TINY, ZERO, along, clamp, dot, load, norm, scaled, store
from noise_cbf_ros.core.site.boxes import offset
from noise_cbf_ros.core.site.cells import is_cell, split
from noise_cbf_ros.core.site.tree import Node, push_children
from noise_cbf_ros.core.tuning import ERRORS, HOLD_PERIODS, RESERVE
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion

EDGE = (
    1e-4  # of the reach; the paper's forms have no row beyond it, but one at rest there must outlast rounding
)
YIELDING = 0.1  # a row has given way to a reference that keeps this share more distance than it must


@inner
def add_noise_rows(
    book: Book, barriers: Barriers, rows: Records[Row], bounds: Bounds, motion: Motion, reference: Vector
) -> None:
    """Add a row for each cell that could bind, and note where it is quieter."""
    tree, kernel, position = book.tree, book.kernel[0], load(motion.steady)
    margin, sampled = _margin(bounds, kernel), barriers.form == SAMPLED
    ahead = norm(load(motion.coast)) + bounds.top_speed * _horizon(barriers, bounds, motion)
    radius = kernel.reach + (margin + ahead if sampled else EDGE * kernel.reach)
    quieter, urgencies, heard, toward = ZERO, TINY, False, False
    barriers.spent = False
    pending = begin_walk(book)
    while pending:
        pending -= 1
        index = tree.growth[0].stack[pending]
        cell = tree.nodes[index]
        away = offset(cell, position, 1.0)
        distance = norm(away)
        if distance >= radius or not cell.hears:
            continue
        if not is_cell(cell):
            split(tree, index)
            pass_down(book, index, cell.depth)
            pending = push_children(tree.growth[0], cell, pending)
            continue
        limit = limit_of(book, cell, 0)
        if distance < 1e-12 or limit == math.inf:
            continue
        normal, budget = scaled(1 / distance, away), hocbf.barrier(limit, dose_bound(book, index, 0))
        if distance < kernel.reach + bounds.position_error:
            heard, toward = True, toward or dot(normal, reference) <= 0
            barriers.spent = barriers.spent or budget < 0
            urgency = mean_rate(kernel, distance - margin, distance) / (max(budget, 0.0) + RESERVE * limit)
            quieter, urgencies = along(quieter, urgency, normal), urgencies + urgency
        if sampled:
            bound = _sampled_row(kernel, barriers, bounds, motion, cell, budget, limit, reference)
        else:
            rate, slope = rate_at(kernel, distance), steepness(kernel, distance) + TINY
            if barriers.form == CONTINUOUS:
                bound = hocbf.continuous_row(barriers.alpha1, barriers.alpha2, budget, rate, slope)
            else:
                bound = hocbf.printed_row(barriers.alpha1, barriers.alpha2, budget, rate, slope)
        if bound > -bounds.top_speed:
            add_row(barriers, rows, normal, bound, NOISE, cell.panel, 0)
    store(barriers.quieter, scaled(1 / urgencies, quieter))
    barriers.leads_away = heard and not toward


@inner
def _margin(bounds: Bounds, kernel: PackedKernel) -> float:
    return ERRORS * bounds.position_error + RESERVE * kernel.reach


@inner
def _horizon(barriers: Barriers, bounds: Bounds, motion: Motion) -> float:
    """Return the row's dt. A lagging drone answers no sooner, and a stiffer row would only make it ring."""
    return max(barriers.period, motion.hold / HOLD_PERIODS) + bounds.response_time + bounds.delay


@inner
def _sampled_row(
    kernel: PackedKernel,
    barriers: Barriers,
    bounds: Bounds,
    motion: Motion,
    cell: Node,
    budget: float,
    limit: float,
    reference: Vector,
) -> float:
    """Return the sampled row's bound, as seen from where the drone would coast to."""
    position, coast, margin = load(motion.steady), load(motion.coast), _margin(bounds, kernel)
    away, horizon = offset(cell, position, 1.0), _horizon(barriers, bounds, motion)
    distance, budget = _nearest_pass(cell, position, away, coast) - margin, max(0.0, budget - RESERVE * limit)
    least = min(barriers.alpha1, 1 / horizon)
    alpha1 = least + (min(barriers.alpha1_fresh, 1 / horizon) - least) * budget / limit
    spending = min(1.0, (2 * alpha1 - least) * horizon)  # by the slope of alpha1 h
    kept = math.exp(-barriers.alpha2 * horizon)
    allowed = hocbf.sampled_distance(kernel, alpha1, budget, rate_at(kernel, distance), kept, spending)
    bound, asked = (allowed - distance) / horizon, dot(away, reference) / norm(away)
    # The row takes the cell for a plane across the way. Over a long horizon that refuses a
    # reference which only passes by, so it yields as that reference comes to keep its distance.
    if asked < min(bound, 0.0) and allowed > 0:
        kept_off = (_nearest_pass(cell, position, away, along(coast, horizon, reference)) - margin) / allowed
        bound -= clamp((kept_off - 1) / YIELDING, 0.0, 1.0) * (bound - asked)
    return bound


@inner
def _nearest_pass(cell: Node, position: Vector, away: Vector, run: Vector) -> float:
    """Return about how near a straight run comes to a cell, which lies `away` behind its start."""
    closing = -dot(away, run)
    if closing <= 0:
        return norm(away)
    abeam = along(position, min(1.0, closing / dot(run, run)), run)
    return min(norm(offset(cell, abeam, 1.0)), norm(offset(cell, along(position, 1.0, run), 1.0)))
