"""Walks over the whole tree: forgetting, setting limits, finding the fullest place, and restoring."""

import math

from noise_cbf_ros.core.budget.book import (
    BUCKETS,
    WINDOW,
    Book,
    begin_walk,
    dose_bound,
    is_mixed,
    limit_of,
    pass_down,
    update_peak,
)
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.jit import entry
from noise_cbf_ros.core.site.cells import is_cell, split
from noise_cbf_ros.core.site.tree import FAN_OUT, push_children


@entry
def forget(book: Book, account: int, bucket: int) -> None:
    """Empty one of a window's buckets or, for a `bucket` of -1, the whole account."""
    growth, first = book.tree.growth[0], book.accounts[account].first_bucket
    pending = begin_walk(book)
    while pending:
        pending -= 1
        index = growth.stack[pending]
        if index < 0:
            update_peak(book, -1 - index, account)
        elif book.entries[index, account].peak:
            held = book.entries[index, account]
            if held.own:
                held.own = 0.0
                for column in range(first, first + (BUCKETS + 1) * (book.accounts[account].kind == WINDOW)):
                    if bucket < 0 or column == bucket:
                        book.buckets[index, column] = 0.0
                    held.own += book.buckets[index, column]
            growth.stack[pending] = -1 - index
            pending = push_children(growth, book.tree.nodes[index], pending + 1)


@entry
def set_limits(book: Book, lots: Ints, limits: Floats) -> None:
    """Give the first nodes their limits, from those by lot and account; see `Lots.of_node`."""
    for index in range(len(lots) - 1, -1, -1):  # children come after their parents
        node = book.tree.nodes[index]
        for account in range(len(book.accounts)):
            least = math.inf
            if lots[index] >= 0:
                least = limits[lots[index], account]
            elif node.hears:
                for child in range(node.first, node.first + node.children):
                    least = min(least, book.entries[child, account].limit)
            book.entries[index, account].limit = least


@entry
def fullest(book: Book) -> float:
    """Return the largest share of a limit, and note its panel's node and its account in the tally."""
    tally, growth, best = book.tally[0], book.tree.growth[0], 0.0
    pending = begin_walk(book)
    while pending:
        pending -= 1
        index = growth.stack[pending]
        node, share, which = book.tree.nodes[index], 0.0, 0
        for account in range(len(book.accounts)):
            if dose_bound(book, index, account) / limit_of(book, node, account) > share:
                share, which = dose_bound(book, index, account) / limit_of(book, node, account), account
        if share > best and not is_mixed(book, node):
            best, tally.node, tally.account = share, index, which
        elif share > best:
            pass_down(book, index, node.depth)
            pending = push_children(growth, node, pending)
    return best


@entry
def add_up(book: Book, count: int, above: Floats) -> None:
    """Fill in, for each of the first `count` nodes and each account, what the node's ancestors hold."""
    for index in range(1, count):
        parent = book.tree.nodes[index].parent
        for account in range(len(book.accounts)):
            above[index, account] = above[parent, account] + book.entries[parent, account].own


@entry
def gather(doses: Floats, lots: Ints, most: Floats) -> None:
    """Raise `most`, by lot and account, to these doses of the first nodes."""
    for index in range(len(lots)):
        for account in range(most.shape[1] if lots[index] >= 0 else 0):
            most[lots[index], account] = max(most[lots[index], account], doses[index, account])


@entry
def find_nodes(book: Book, nodes: Ints, turns: Ints) -> None:
    """Replace each packed node by the one that its `turns` lead to, or by the last one on the way."""
    for at in range(len(nodes)):
        shift = 0
        while turns[at] >> shift >= FAN_OUT:
            shift += 2
        while shift and book.tree.nodes[nodes[at]].hears:
            shift -= 2
            split(book.tree, nodes[at])
            node = book.tree.nodes[nodes[at]]
            for child in range(node.first, node.first + node.children):
                if book.tree.nodes[child].turns == turns[at] >> shift:
                    nodes[at] = child


@entry
def find_cells(book: Book, nodes: Ints, columns: Ints, rows: Ints) -> None:
    """Replace each panel's node by its cell in this column and row, or by the last node on the way."""
    for at in range(len(nodes)):
        before = -1
        while nodes[at] != before and not is_cell(book.tree.nodes[nodes[at]]):
            before = nodes[at]
            split(book.tree, before)
            node = book.tree.nodes[before]
            for index in range(node.first, node.first + node.children):
                child = book.tree.nodes[index]
                if child.west <= columns[at] < child.east and child.low <= rows[at] < child.high:
                    nodes[at] = index


@entry
def update_peaks(book: Book) -> None:
    """Work every peak out anew, after `own` doses were changed from outside."""
    for index in range(book.tree.growth[0].used - 1, -1, -1):
        for account in range(len(book.accounts)):
            update_peak(book, index, account)
