"""What a tube would cost each part of the site, and whether all can pay. The guarantee rests on it."""

import math

from noise_cbf_ros.core.budget.book import (
    PEAK,
    Book,
    begin_walk,
    dose_bound,
    is_mixed,
    limit_of,
    pass_down,
    sum_ancestors,
    weight_between,
)
from noise_cbf_ros.core.kernels.kernel import PackedKernel
from noise_cbf_ros.core.kernels.rates import mean_rate, rate_at
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import TINY, along, dot, load, minus, norm, unit
from noise_cbf_ros.core.site.boxes import offset
from noise_cbf_ros.core.site.cells import can_split, split
from noise_cbf_ros.core.site.sections import Section, nearest_within, rearmost, separation
from noise_cbf_ros.core.site.tree import Node, push_children

FINE, COARSE = 0.06, 0.25  # a node whose diagonal is at most such a share of its distance is judged whole
POINTLIKE = 0.03  # a slice whose extent is at most this share of its distance is taken for its ball
CLOSE_EFFORT = 5  # times that of a rough distance
STRIDE, MOST_STRIDES = 0.35, 24  # a slice is followed in strides of this share of its distance


@inner
def weigh_slices(book: Book, tube: Records[Section], slices: int, start_time: float, factor: float) -> None:
    """List the accounts in which a tube counts, and note how much each slice weighs, times `factor`."""
    tally = book.tally[0]
    tally.live_count = 0
    for index in range(len(book.accounts)):
        account, counts = book.accounts[index], False
        for at in range(slices if book.entries[0, index].limit < math.inf else 0):
            greatest, integral = weight_between(
                account, start_time + tube[at].time, start_time + tube[at + 1].time
            )
            tally.weights[at, index, 0], tally.weights[at, index, 1] = factor * greatest, factor * integral
            counts = counts or greatest > 0
        if counts:
            tally.live[tally.live_count] = index
            tally.live_count += 1


@inner
def overspend(book: Book, tube: Records[Section], slices: int, tolerated: float, opening: float) -> float:
    """Return the most that a weighed tube puts on any point beyond a limit, as a share of that limit.

    0 means that all can pay. Once the answer is known to be above `tolerated`, any such figure is
    returned, and the tally has the node and the account to blame. What a node can pay at its nearest
    point, on top of its fullest cell, each point beneath it can, so most walks end near the root.
    """
    tree, tally, harm, blamed = book.tree, book.tally[0], 0.0, 0
    pending = begin_walk(book) if tally.live_count else 0
    tally.heard[0, 0], tally.heard[0, 1], tally.node = 0, slices, -1
    while pending and harm <= tolerated:
        pending -= 1
        index = tree.growth[0].stack[pending]
        node = tree.nodes[index]
        if not node.hears:
            continue
        excess, nearest = _excess(book, index, tube, False)
        if excess > harm and (node.panel >= 0 or node.diameter < nearest):
            excess, nearest = _excess(book, index, tube, True)
        if excess <= harm:
            continue
        if can_split(tree, node) and (node.diameter > opening * nearest or is_mixed(book, node)):
            split(tree, index)
            pass_down(book, index, node.depth)
            pending = push_children(tree.growth[0], node, pending)
        else:
            harm, tally.node, blamed = excess, index, tally.account
    tally.account = blamed
    return harm


@inner
def any_overspent(book: Book, tube: Records[Section], slices: int, nodes: Ints) -> bool:
    """Tell quickly whether one of a few nodes (0 for none) cannot pay for a weighed tube."""
    tally = book.tally[0]
    for index in nodes:
        if index:
            node = book.tree.nodes[index]
            sum_ancestors(book, node)
            tally.heard[node.depth, 0], tally.heard[node.depth, 1], tally.node = 0, slices, index
            if _excess(book, index, tube, True)[0] > 0:
                return True
    return False


@inner
def add_costs(book: Book, tube: Records[Section], slices: int, lots: Ints, costs: Floats) -> None:
    """Raise `costs`, by lot and account, to the dose that any of their pieces has after a weighed tube."""
    tally = book.tally[0]
    for index in range(len(lots)):
        node = book.tree.nodes[index]
        if lots[index] >= 0:
            sum_ancestors(book, node)
            tally.heard[node.depth, 0], tally.heard[node.depth, 1] = 0, slices
            _excess(book, index, tube, True)
            for live in range(tally.live_count):
                account = tally.live[live]
                dose = dose_bound(book, index, account) + tally.cost[account]
                costs[lots[index], account] = max(costs[lots[index], account], dose)


@inner
def _excess(book: Book, index: int, tube: Records[Section], closely: bool) -> tuple[float, float]:
    """Bound a node's harm and its distance from the tube. Note the account, and the slices that it hears."""
    tally, kernel, node = book.tally[0], book.kernel[0], book.tree.nodes[index]
    for live in range(tally.live_count):
        tally.cost[tally.live[live]] = 0.0
    nearest, first, last = math.inf, len(tube), 0
    for at in range(tally.heard[node.depth, 0], tally.heard[node.depth, 1]):
        start, end = tube[at], tube[at + 1]
        distance = max(norm(offset(node, load(start.centre), 1.0)) - start.extent, start.lowest - node.top)
        if distance >= kernel.reach:
            continue
        first, last = min(first, at), at + 1
        if closely and start.count > 1:
            before, after = separation(node, start, end, -math.inf, 1.0)
            mean, distance = mean_rate(kernel, before, after), min(before, after)
        elif closely and start.extent > POINTLIKE * distance:
            mean, distance = _follow_slice(kernel, node, start, end)
        else:
            mean = -1.0
        peak, nearest = rate_at(kernel, distance), min(nearest, distance)
        dose = (peak if mean < 0 else mean) * (end.time - start.time)
        for live in range(tally.live_count):
            account = tally.live[live]
            greatest, integral = tally.weights[at, account, 0], tally.weights[at, account, 1]
            if book.accounts[account].kind != PEAK:
                tally.cost[account] += min(dose * greatest, peak * integral)
            elif greatest:
                tally.cost[account] = max(tally.cost[account], peak)
    tally.heard[node.depth + 1, 0], tally.heard[node.depth + 1, 1] = first, last
    tally.effort += max(last - first, 1) * (CLOSE_EFFORT if closely else 1)
    excess = 0.0
    for live in range(tally.live_count):
        account = tally.live[live]
        cost, limit = tally.cost[account], limit_of(book, node, account)
        over = min(cost, dose_bound(book, index, account) + cost - limit) / limit if limit < math.inf else 0.0
        if over > excess:
            excess, tally.account = over, account
    return excess, nearest


@inner
def _follow_slice(kernel: PackedKernel, node: Node, start: Section, end: Section) -> tuple[float, float]:
    """Bound the mean rate, and the distance, over a slice whose sections have one vertex each.

    Over each stride, the distance is at least that to one plane which touches the node.
    """
    origin = load(start.vertices[0])
    run, done, mean, nearest = minus(load(end.vertices[0]), origin), 0.0, 0.0, math.inf
    while done < 1:
        distance = norm(offset(node, along(origin, done, run), 1.0))
        stride = min(1 - done, max(STRIDE * distance / (norm(run) + TINY), 1 / MOST_STRIDES))
        middle = along(origin, done + stride / 2, run)
        away = offset(node, middle, 1.0)
        point = along(middle, 1.0, nearest_within(start, minus((0.0, 0.0, 0.0), away)))
        away = offset(node, point, 1.0)
        normal = unit(away)
        plane = dot(point, normal) - norm(away) + start.pad
        first = rearmost(start, normal)[0] - start.radius - plane
        change = rearmost(end, normal)[0] - end.radius - plane - first
        before, after = first + done * change, first + (done + stride) * change
        mean, nearest = mean + stride * mean_rate(kernel, before, after), min(nearest, before, after)
        done += stride + 1e-15
    return mean, nearest
