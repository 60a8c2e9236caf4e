"""The paper's J-bar for every node of the site's tree, in one account for each kind of limit.

Dose is charged to the largest node that is small enough for its distance. The J-bar of a cell is the
sum of its own dose and that of all its ancestors.
"""

from typing import Annotated, NamedTuple

import numpy as np

from noise_cbf_ros.core.kernels.kernel import PackedKernel
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Record, Records
from noise_cbf_ros.core.site.sections import MOST_SECTIONS
from noise_cbf_ros.core.site.tree import DEEPEST, Node, Tree

TOTAL, PERIOD, WINDOW, PEAK = 0, 1, 2, 3  # kinds of account; the first account is the one TOTAL
MOST_ACCOUNTS = 32
BUCKETS = 12  # in a sliding window, which forgets late by at most one of them: 0.35 dB


class Account(Record):
    """All rules of one shape. Its dose is weighted, so that it compares with a limit as it is."""

    kind: int
    weight: float  # of the dose that is being charged
    duration: float  # s over which it adds up
    negligible: float  # a rate of this share of its limit can be overcharged for all that time
    first_bucket: int  # a WINDOW's columns in `buckets` begin here ...
    bucket: int  # ... and this one is being filled
    # What is coming, on the filter's clock: `weight_now` until `change`, then at most `weight_later`.
    weight_now: float
    change: float
    weight_later: float
    until: float


class Entry(Record):
    """One node in one account."""

    own: float  # the dose charged to this very node
    peak: float  # the largest sum of `own` on a way from this node down
    limit: float  # the least beneath it; only in a node that is a `keeper`


class Tally(Record):
    """Settings and scratch of the walks over the tree."""

    scale: float  # m; see `Config.earshot`
    adaptive: bool  # else every walk goes down to whole cells, as in the paper
    live: Annotated[Ints, (np.int64, MOST_ACCOUNTS)]  # the accounts that a walk looks at
    live_count: int
    above: Annotated[Floats, (float, (DEEPEST + 1, MOST_ACCOUNTS))]  # the ancestors' dose, by depth
    cost: Annotated[Floats, (float, MOST_ACCOUNTS)]
    # For each slice of a tube and each account: the greatest weight, and the weight's integral.
    weights: Annotated[Floats, (float, (MOST_SECTIONS, MOST_ACCOUNTS, 2))]
    heard: Annotated[Ints, (np.int64, (DEEPEST + 1, 2))]  # the slices that the ancestors hear, by depth
    effort: int  # distances worked out for the backup check, a measure of its time
    node: int  # the node and account that a walk found
    account: int


class Book(NamedTuple):
    """Everything that is protected, with its dose."""

    tree: Tree
    kernel: Records[PackedKernel]
    tally: Records[Tally]
    accounts: Records[Account]
    entries: Records[Entry]  # by node and account
    buckets: Floats  # by node and column


@inner
def begin_walk(book: Book) -> int:
    """Put the root on the stack, with no dose above it, and return the stack's height."""
    book.tree.growth[0].stack[0] = 0
    for account in range(len(book.accounts)):
        book.tally[0].above[0, account] = 0.0
    return 1


@inner
def pass_down(book: Book, index: int, depth: int) -> None:
    """Note for a node's children what it and its ancestors hold."""
    above = book.tally[0].above
    for account in range(len(book.accounts)):
        above[depth + 1, account] = above[depth, account] + book.entries[index, account].own


@inner
def sum_ancestors(book: Book, node: Node) -> None:
    """Note what a node's ancestors hold, as a walk would have on its way there."""
    above = book.tally[0].above
    for account in range(len(book.accounts)):
        above[node.depth, account], parent = 0.0, node.parent
        while parent >= 0:
            above[node.depth, account] += book.entries[parent, account].own
            parent = book.tree.nodes[parent].parent


@inner
def dose_bound(book: Book, index: int, account: int) -> float:
    """Return the largest J-bar beneath a node that a walk has reached."""
    above = book.tally[0].above[book.tree.nodes[index].depth, account]
    return float(above + book.entries[index, account].peak)


@inner
def limit_of(book: Book, node: Node, account: int) -> float:
    """Return the least limit beneath a node."""
    return book.entries[node.keeper, account].limit


@inner
def is_mixed(book: Book, node: Node) -> bool:
    """Tell whether limits may differ beneath a node: its least may then lie apart from its largest dose."""
    return node.children > 0 and book.tree.nodes[node.first].keeper == node.first


@inner
def update_peak(book: Book, index: int, account: int) -> None:
    """Work a node's peak out from its children's."""
    node, below = book.tree.nodes[index], 0.0
    for child in range(node.first, node.first + node.children):
        below = max(below, book.entries[child, account].peak)
    book.entries[index, account].peak = book.entries[index, account].own + below


@inner
def weight_between(account: Account, start: float, end: float) -> tuple[float, float]:
    """Return an account's greatest weight between two times to come, and bound its integral."""
    now = max(0.0, min(end, account.change) - start)
    later = max(0.0, min(end, account.until) - max(start, account.change))
    greatest = max(
        account.weight_now if start < account.change else 0.0, account.weight_later if later else 0.0
    )
    integral = now * account.weight_now + later * account.weight_later
    return greatest, min(integral, greatest * account.duration) if account.kind == WINDOW else integral
