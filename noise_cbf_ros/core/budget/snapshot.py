"""A ledger's dose as plain values, to be stored and taken up again, perhaps under other rules."""

import math
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.budget import upkeep
from noise_cbf_ros.core.budget.book import BUCKETS, PERIOD, TOTAL, WINDOW
from noise_cbf_ros.core.budget.calendar import EARLIEST, LATEST
from noise_cbf_ros.core.budget.ledger import ROOM, DoseLedger
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.site.tree import DEEPEST, FAN_OUT

BATCH = ROOM // 2 // (FAN_OUT * DEEPEST // 2)  # nodes whose ways down surely fit in the room that is left


class Snapshot(NamedTuple):
    """Every dose that is not zero. The four arrays run side by side."""

    date: float | None  # Unix time, if it was known
    # For each account its `rule` (None for the total), its time `zone`, and `left`: the seconds until its
    # period or newest bucket is over.
    accounts: list[dict[str, Any]]
    packed: Ints  # with `turns`, the node
    turns: Ints
    columns: Ints  # the account times (BUCKETS + 1), plus for a window the bucket's age
    doses: Floats


def take_snapshot(ledger: DoseLedger) -> Snapshot:
    """Return the dose. Another thread may be stepping: no dose is then missed that was there at the call."""
    book, calendar = ledger.book, ledger.calendar
    count, found, accounts = book.tree.growth[0].used, [], []
    date = calendar.date if calendar.known else None
    for index, shape in enumerate(calendar.shapes):
        account, left = book.accounts[index], calendar.ends[index] - calendar.date
        rule = shape and asdict(shape)
        accounts.append({"rule": rule, "zone": str(calendar.zone), "left": left if left < math.inf else None})
        nodes = np.flatnonzero(book.entries["own"][:count, index])
        if account.kind == WINDOW:
            ages = (account.bucket - account.first_bucket - np.arange(BUCKETS + 1)) % (BUCKETS + 1)
            doses = book.buckets[nodes][:, account.first_bucket + ages]
        else:
            doses = book.entries["own"][nodes, index][:, None]
        row, age = np.nonzero(doses)
        found.append((nodes[row], index * (BUCKETS + 1) + age, doses[row, age]))
    nodes, columns, doses = (np.concatenate(part) for part in zip(*found, strict=True))
    packed, turns = book.tree.nodes["packed"][nodes], book.tree.nodes["turns"][nodes]
    return Snapshot(date, accounts, packed.astype(np.int64), turns, columns, doses)


def restore(ledger: DoseLedger, snapshot: Snapshot) -> None:
    """Add a snapshot of a site with the same fingerprint, less what has been forgotten since.

    An account that the snapshot lacks takes all dose since the last reset, as heard at its date.
    """
    nodes, turns, columns = (np.array(part, np.int64) for part in snapshot[2:5])
    doses = _checked(snapshot.doses, nodes)
    if ((nodes < 0) | (nodes >= ledger.packed) | (turns < 1)).any() or (
        (turns > 1) & (ledger.book.tree.nodes["panel"][nodes] < 0)
    ).any():
        raise ValueError("a node lies outside this site")
    for at in range(0, len(nodes), BATCH):
        ledger.make_room()
        upkeep.find_nodes(ledger.book, nodes[at : at + BATCH], turns[at : at + BATCH])
    _add(ledger, snapshot.date, snapshot.accounts, nodes, columns, doses)


def restore_cells(ledger: DoseLedger, cell_ids: ArrayLike, doses: ArrayLike, date: float) -> None:
    """Add the total dose of whole cells, last heard at a date: all that a state file of format 1 holds."""
    ids, tree = np.array(cell_ids, np.int64), ledger.book.tree
    amounts = _checked(doses, ids)
    if ((ids < 0) | (ids >= ledger.cell_count)).any():
        raise ValueError(f"a cell id lies outside this site's {ledger.cell_count} cells")
    panels = np.searchsorted(tree.panels["first_cell"], ids, "right") - 1
    columns, rows = np.divmod(ids - tree.panels["first_cell"][panels], tree.panels["rows"][panels])
    nodes = np.argsort(tree.nodes["panel"][: ledger.packed])[ledger.packed - len(tree.panels) :][panels]
    for at in range(0, len(nodes), BATCH):
        ledger.make_room()
        upkeep.find_cells(ledger.book, *(part[at : at + BATCH] for part in (nodes, columns, rows)))
    known = EARLIEST < date < LATEST
    _add(ledger, date if known else None, [{"rule": None}], nodes, np.zeros_like(nodes), amounts)


def _checked(doses: ArrayLike, places: Ints) -> Floats:
    amounts = np.array(doses, float)
    if places.ndim != 1 or places.shape != amounts.shape:
        raise ValueError("there must be one dose for each cell id")
    if not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise ValueError("a dose is negative or not a number")
    return amounts


def _add(
    ledger: DoseLedger,
    date: float | None,
    saved: list[dict[str, Any]],
    nodes: Ints,
    columns: Ints,
    doses: Floats,
) -> None:
    book, calendar = ledger.book, ledger.calendar
    source, age = np.divmod(columns, BUCKETS + 1)
    # Without two dates that can be trusted, no time has passed.
    passed = max(0.0, calendar.date - date) if date is not None and calendar.known else 0.0
    for index, shape in enumerate(calendar.shapes):
        account, rule = book.accounts[index], shape and asdict(shape)
        match = [
            at
            for at, entry in enumerate(saved)
            if entry["rule"] == rule and (shape is None or entry["zone"] == str(calendar.zone))
        ]
        chosen = source == (match[0] if match else 0)
        amounts = doses[chosen] * (1.0 if match else calendar.greatest_weight(index))
        then = calendar.date - passed
        left = saved[match[0]].get("left") if match and date is not None else None
        end = calendar.end_after(index, then) if left is None else then + left
        if account.kind == WINDOW:
            # Each bucket goes into the oldest one that is forgotten no sooner than it would have been.
            ages = age[chosen] + math.floor((calendar.ends[index] - end) / account.duration * BUCKETS + 1e-9)
            amounts = amounts * (ages <= BUCKETS)
            places = (account.bucket - account.first_bucket - np.maximum(ages, 0)) % (BUCKETS + 1)
            np.add.at(book.buckets, (nodes[chosen], account.first_bucket + places), amounts)
        elif account.kind == PERIOD and calendar.date < end:
            calendar.ends[index] = max(calendar.ends[index], end)
        elif account.kind != TOTAL:
            continue
        np.add.at(book.entries["own"][:, index], nodes[chosen], amounts)
    upkeep.update_peaks(ledger.book)
