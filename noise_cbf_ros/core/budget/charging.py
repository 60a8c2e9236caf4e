"""The dose that a stretch of flight gives to the site: the paper's J-bar' = p(|x - q*|)."""

import math

from noise_cbf_ros.core.budget.book import (
    WINDOW,
    Book,
    begin_walk,
    dose_bound,
    limit_of,
    pass_down,
    update_peak,
)
from noise_cbf_ros.core.kernels.rates import mean_rate, rate_at
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import entry, inner
from noise_cbf_ros.core.numeric.vectors import along, dot, minus, norm, scaled
from noise_cbf_ros.core.site.boxes import offset
from noise_cbf_ros.core.site.cells import can_split, split
from noise_cbf_ros.core.site.tree import Node, push_children

PIECES_PER_SCALE = 50
MOST_PIECES = 20_000
# A node whose diagonal is at most this share of its distance is charged whole. Its nearest point gets
# the truth, and its farthest at most 20 lg(1.18) = 1.4 dB too much; along a pass most of that evens out.
OPENING = 0.18
WIDEST_OPENING = 2.0  # no larger node is charged whole, however little it hears


@entry
def charge(book: Book, start: Vector, end: Vector, seconds: float, error: float, capped: bool) -> None:
    """Add an upper bound for a flight that kept within `error` of a straight, even one.

    A `capped` charge takes no cell past its limit.
    """
    tally, run = book.tally[0], minus(end, start)
    tally.live_count = 0
    for account in range(len(book.accounts)):
        if book.accounts[account].weight:
            tally.live[tally.live_count] = account
            tally.live_count += 1
    pieces = int(min(norm(run) / tally.scale * PIECES_PER_SCALE, MOST_PIECES)) + 1
    for piece in range(pieces if seconds > 0 else 0):
        middle = along(start, (piece + 0.5) / pieces, run)
        _charge_piece(book, middle, scaled(0.5 / pieces, run), seconds / pieces, error, capped)


@inner
def _charge_piece(
    book: Book, middle: Vector, half: Vector, seconds: float, error: float, capped: bool
) -> None:
    tree, tally, kernel, growth = book.tree, book.tally[0], book.kernel[0], book.tree.growth[0]
    pending = begin_walk(book)
    while pending:
        pending -= 1
        index = growth.stack[pending]
        if index < 0:  # all beneath this node are done
            for live in range(tally.live_count):
                update_peak(book, -1 - index, tally.live[live])
            continue
        node = tree.nodes[index]
        away = offset(node, middle, 1.0)
        distance = norm(away)
        # The distance to a convex box never falls below its tangent.
        change = dot(away, half) / distance if distance else 0.0
        rate = mean_rate(kernel, distance - error - change, distance - error + change)
        if rate <= 0 or not node.hears:
            continue
        if can_split(tree, node) and _is_coarse(book, index, distance - error, rate, seconds * capped):
            split(tree, index)
            if capped:
                pass_down(book, index, node.depth)
            growth.stack[pending] = -1 - index
            pending = push_children(growth, node, pending + 1)
        else:
            _add(book, index, rate * seconds, capped)


@inner
def _is_coarse(book: Book, index: int, distance: float, rate: float, capped_seconds: float) -> bool:
    """Tell whether charging a node whole would waste budget, or a cap would spare cells that have some."""
    tally, node = book.tally[0], book.tree.nodes[index]
    if not tally.adaptive or node.diameter > WIDEST_OPENING * abs(distance):
        return True
    if capped_seconds and node.children > 0 and _least_room(book, index) < rate * capped_seconds:
        return True
    if node.diameter <= OPENING * distance:
        return False
    return rate - rate_at(book.kernel[0], distance + node.diameter) > _negligible(book, node)


@inner
def _negligible(book: Book, node: Node) -> float:
    tally, rate = book.tally[0], math.inf
    for live in range(tally.live_count):
        rate = min(rate, limit_of(book, node, tally.live[live]) * book.accounts[tally.live[live]].negligible)
    return rate


@inner
def _least_room(book: Book, index: int) -> float:
    """Return the unweighted dose that takes the fullest cell beneath a node to a limit."""
    tally, room = book.tally[0], math.inf
    for live in range(tally.live_count):
        account = tally.live[live]
        left = limit_of(book, book.tree.nodes[index], account) - dose_bound(book, index, account)
        room = min(room, left / book.accounts[account].weight)
    return room


@inner
def _add(book: Book, index: int, dose: float, capped: bool) -> None:
    tally = book.tally[0]
    if capped:
        dose = max(0.0, min(dose, _least_room(book, index)))
    for live in range(tally.live_count):
        account, held = book.accounts[tally.live[live]], book.entries[index, tally.live[live]]
        held.own += dose * account.weight
        held.peak += dose * account.weight
        if account.kind == WINDOW:
            book.buckets[index, account.bucket] += dose * account.weight
