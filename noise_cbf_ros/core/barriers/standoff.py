"""The ramp model's noise rows: keep from each part of the site the distance that its budget allows.

That distance is where the paper's Phi1 = alpha1 h - p is zero, with 1 / alpha1 the time that leaving
takes. A drone that needs seconds to brake has no use for Phi2, so the row limits its approach speed instead.
"""

import math

from noise_cbf_ros.core.barriers import hocbf
from noise_cbf_ros.core.barriers.braking import closing_speed, margin_towards
from noise_cbf_ros.core.barriers.homing import homing_dose, homing_reserve, is_homing, is_lingering
from noise_cbf_ros.core.barriers.rows import NOISE, Barriers, Row, add_row
from noise_cbf_ros.core.budget.book import (
    PEAK,
    Book,
    begin_walk,
    dose_bound,
    is_mixed,
    limit_of,
    pass_down,
    weight_between,
)
from noise_cbf_ros.core.kernels.kernel import PackedKernel
from noise_cbf_ros.core.kernels.rates import distance_at, mean_rate, rate_at
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import TINY, ZERO, along, dot, level, load, norm, scaled, store, unit
from noise_cbf_ros.core.site.boxes import offset
from noise_cbf_ros.core.site.cells import can_split, split
from noise_cbf_ros.core.site.tree import Node, push_children
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion, total_lag

NOTICE = 20.0  # s before a rule begins, the rows heed it
CAUTION = 1.5  # times the cost of leaving that the rows keep in hand, so that they act before the check
# The share of a limit that is kept for staying at a distance, and how much of that the rows plan to spend.
STAY_RESERVE, SILENT_RESERVE, STAY_SHARE = 0.04, 0.01, 0.7
HOMING_SHARE = 0.5  # of a limit, at most, that is kept for a landing at home
OPENING = 0.4  # a node whose diagonal is at most this share of its distance has one row
SLOWEST_PASS = 0.5  # m/s; a slower reference is a stay
SWERVING, ALIGNED = 1.0, 0.99  # m/s, and a cosine: a drone that flies another way must afford that too
PASS_STEPS = 24
PASS_MISS = 0.98  # the steps of a pass may miss its nearest point by so much


@inner
def add_standoff_rows(
    book: Book,
    barriers: Barriers,
    rows: Records[Row],
    bounds: Bounds,
    motion: Motion,
    reference: Vector,
) -> None:
    """Add rows for the parts of the site that could bind, and cannot afford the reference flown on."""
    tree, tally, position, coast = book.tree, book.tally[0], load(motion.steady), load(motion.coast)
    _note_weights(book, motion.time, motion.horizon)
    fastest, quieter, urgencies = max(norm(reference), norm(load(motion.last))) + SLOWEST_PASS, ZERO, TINY
    swerving = norm(load(motion.last)) > SWERVING and dot(unit(load(motion.last)), unit(reference)) < ALIGNED
    homing = is_homing(motion, reference)
    pending = begin_walk(book) if tally.live_count else 0
    while pending:
        pending -= 1
        index = tree.growth[0].stack[pending]
        node = tree.nodes[index]
        if not node.hears:
            continue
        away = offset(node, position, 1.0)
        distance, normal = norm(away), unit(away)
        coarse = can_split(tree, node) and (node.diameter > OPENING * distance or is_mixed(book, node))
        margin = margin_towards(bounds, motion, normal)
        allowed = _allowed_distance(book, index, bounds, motion, distance - margin)
        if homing and allowed > 0:
            allowed = min(allowed, _homing_distance(book, index, bounds, motion, reference, margin))
        coasting = -norm(coast) if coarse else min(0.0, dot(normal, coast))
        speed = closing_speed(bounds, motion, normal, distance + coasting - margin - allowed)
        if (distance and speed > fastest) or allowed == -math.inf:
            continue
        if _can_afford_pass(book, index, position, reference, margin) and (
            not swerving or _can_afford_pass(book, index, position, load(motion.last), margin)
        ):
            continue
        if motion.settles_in < math.inf and _can_afford_landing(
            book, index, bounds, motion, distance - margin
        ):
            continue
        if coarse:
            split(tree, index)
            pass_down(book, index, node.depth)
            pending = push_children(tree.growth[0], node, pending)
        elif distance:
            add_row(barriers, rows, normal, -speed, NOISE, node.panel, tally.account)
            urgency = (max(allowed, 0.0) / distance) ** 4
            quieter, urgencies = along(quieter, urgency, normal), urgencies + urgency
    store(barriers.quieter, scaled(1 / urgencies, quieter))


@inner
def _note_weights(book: Book, now: float, horizon: float) -> None:
    """List the accounts that matter soon, each with its weight and the seconds for which a stay counts."""
    tally = book.tally[0]
    tally.live_count = 0
    for account in range(len(book.accounts)):
        weight = weight_between(book.accounts[account], now, now + NOTICE)[0]
        if weight and book.entries[0, account].limit < math.inf:
            tally.live[tally.live_count] = account
            tally.weights[0, account, 0] = weight
            tally.weights[0, account, 1] = weight_between(book.accounts[account], now, horizon)[1] / weight
            tally.live_count += 1


@inner
def _leaving_time(kernel: PackedKernel, bounds: Bounds, motion: Motion, distance: float) -> float:
    """Return about what leaving from a hover costs, in seconds at the present rate.

    For p = 1 / d^2 that is 1.11 sqrt(d / a) at the acceleration a, and d / v at the speed v. For any
    kernel, d stands for the way to where p is a quarter.
    """
    distance = min(max(distance, bounds.radius), 0.8 * kernel.reach)
    way = max(0.0, distance_at(kernel, rate_at(kernel, distance) / 4) - distance)
    speed, acceleration = (
        min(bounds.max_speed, bounds.sure_speed),
        bounds.backup_share * bounds.max_acceleration,
    )
    return total_lag(bounds, motion) + math.sqrt(1.23 * way / acceleration + (way / speed) ** 2)


@inner
def _reserve(kernel: PackedKernel, limit: float) -> float:
    return limit * (STAY_RESERVE if kernel.reach == math.inf else SILENT_RESERVE)


@inner
def _allowed_distance(book: Book, index: int, bounds: Bounds, motion: Motion, distance: float) -> float:
    """Return the distance to keep from a node, and note in the tally the account that asks for it."""
    tally, kernel, rate = book.tally[0], book.kernel[0], math.inf
    leaving = CAUTION * _leaving_time(kernel, bounds, motion, distance)
    homing = homing_reserve(kernel, book.tree.nodes[index], bounds, motion)
    for live in range(tally.live_count):
        account = tally.live[live]
        allowed = limit = limit_of(book, book.tree.nodes[index], account)
        if book.accounts[account].kind != PEAK and limit < math.inf:
            weight, stay = tally.weights[0, account, 0], tally.weights[0, account, 1]
            budget = max(0.0, hocbf.barrier(limit, dose_bound(book, index, account)))
            reserve = min(budget, _reserve(kernel, limit))
            for_home = homing * weight if homing * weight < HOMING_SHARE * limit else 0.0
            allowed = (
                max(0.0, budget - reserve - for_home) / leaving + STAY_SHARE * reserve / (stay + leaving)
            ) / weight
        if allowed < rate:
            rate, tally.account = allowed, account
    return distance_at(kernel, rate) if rate < math.inf else -math.inf


@inner
def _homing_distance(
    book: Book, index: int, bounds: Bounds, motion: Motion, reference: Vector, margin: float
) -> float:
    """Return how near to a node the way home needs to come, or infinity if the node cannot pay for it."""
    kernel, speed = book.kernel[0], norm(level(reference))
    dose, nearest = homing_dose(kernel, book.tree.nodes[index], bounds, motion, speed, margin)
    if nearest > 0 and _can_afford(book, index, dose, rate_at(kernel, nearest), is_lingering(motion)):
        return nearest
    return math.inf


@inner
def _can_afford_landing(book: Book, index: int, bounds: Bounds, motion: Motion, distance: float) -> bool:
    """Tell whether a node can pay for a stay until the touch-down, and for leaving after that."""
    kernel = book.kernel[0]
    rate = rate_at(kernel, max(distance, bounds.radius))
    dose = rate * (motion.settles_in + _leaving_time(kernel, bounds, motion, distance))
    return _can_afford(book, index, dose, rate, True)


@inner
def _can_afford_pass(book: Book, index: int, position: Vector, reference: Vector, margin: float) -> bool:
    if norm(level(reference)) < SLOWEST_PASS and reference[2] < SLOWEST_PASS:
        return False
    dose, loudest = _pass_dose(book.kernel[0], book.tree.nodes[index], position, reference, margin)
    return _can_afford(book, index, dose, loudest, True)


@inner
def _can_afford(book: Book, index: int, dose: float, loudest: float, flies_on: bool) -> bool:
    tally, node = book.tally[0], book.tree.nodes[index]
    for live in range(tally.live_count):
        account = tally.live[live]
        limit = limit_of(book, node, account)
        cost = loudest if book.accounts[account].kind == PEAK else dose * tally.weights[0, account, 0]
        budget = limit - dose_bound(book, index, account)
        reserves = flies_on and book.accounts[account].kind != PEAK
        reserve = min(budget / 2, _reserve(book.kernel[0], limit)) if reserves else 0.0
        if cost and limit < math.inf and cost > budget - reserve:
            return False
    return True


@inner
def _pass_dose(
    kernel: PackedKernel, node: Node, position: Vector, velocity: Vector, margin: float
) -> tuple[float, float]:
    """Return about the dose of flying straight on for ever, and its highest rate."""
    speed, dose = norm(velocity), 0.0
    distance = nearest = norm(offset(node, position, 1.0)) - margin
    for _ in range(PASS_STEPS):
        if distance <= 0:
            return math.inf, math.inf
        seconds, before = max(0.4 * distance, 0.1 * node.diameter) / speed, distance
        position = along(position, seconds, velocity)
        distance = norm(offset(node, position, 1.0)) - margin
        dose, nearest = dose + mean_rate(kernel, before, distance) * seconds, min(nearest, distance)
        if distance > before and distance > min(4 * nearest, kernel.reach):
            return dose + rate_at(kernel, distance) * distance / speed, rate_at(kernel, PASS_MISS * nearest)
    return math.inf, math.inf
