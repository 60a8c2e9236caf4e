"""The dose of cells: kept, handed over, and only as large as what has been in earshot."""

import numpy as np
import pytest
import shapely
from sites import BOX, CITY, fly, site, steadily

from noise_cbf_ros import SafetyFilter
from noise_cbf_ros.core.budget import ledger as ledger_module
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.snapshot import restore, restore_cells, take_snapshot


def doses(ledger):
    _, _, packed, turns, columns, amounts = take_snapshot(ledger)
    return dict(zip(zip(packed, turns, columns, strict=True), amounts, strict=True))


def test_a_snapshot_is_restored_whole_and_reset_clears_it():
    config = site(
        shapely.box(0, 0, 90, 40) - shapely.box(30, 20, 60, 40), BOX.buffer(9), kernel=CITY, height=20
    )
    first, second = DoseLedger(config), DoseLedger(config)
    first.charge([-20, 0, 40], [100, 50, 30], 15)
    restore(second, take_snapshot(first))
    assert doses(second) == doses(first) != {}
    assert second.worst() == first.worst()
    second.reset()
    assert (len(doses(second)), second.worst(), second.max_dose) == (0, (None, 0), 0)


@pytest.mark.parametrize(
    ("ids", "amounts"), [([-1], [1]), ([10**9], [1]), ([0], [np.nan]), ([0], [-1]), ([0, 1], [1])]
)
def test_impossible_doses_are_refused(ids, amounts):
    with pytest.raises(ValueError, match=r"dose|cell id"):
        restore_cells(DoseLedger(site(BOX)), ids, amounts, 0.0)


def test_the_fingerprint_follows_map_kernel_and_cells_but_not_the_limit():
    configs = [
        site(BOX),
        site(BOX.buffer(0.01)),
        site(BOX, kernel=CITY),
        site(BOX, cell_size=0.5),
        site(BOX, height=1),
    ]
    assert len({DoseLedger(config).fingerprint for config in configs}) == len(configs)
    assert DoseLedger(site(BOX, limit=7)).fingerprint == DoseLedger(site(BOX)).fingerprint


def test_only_cells_near_the_drone_are_made():
    config = site(shapely.box(0, 0, 1000, 1000), height=1)  # a hundred million cells
    safety = SafetyFilter(config)
    for n in range(50):
        safety.step(0.02 * n, [500 + 0.06 * n, 500, 2], [3, 0, 0])
    assert safety.ledger.max_dose > 0
    assert safety.ledger.book.tree.growth[0].used < 20_000


def test_room_for_cells_grows_without_losing_dose(monkeypatch):
    config = site(shapely.box(0, 0, 100, 1))
    roomy = fly(config, (-2, 2), steadily(3, 0), 35)[0]
    monkeypatch.setattr(ledger_module, "ROOM", 600)
    safety = SafetyFilter(config)
    assert (fly(config, (-2, 2), steadily(3, 0), 35, safety=safety)[0].bound == roomy.bound).all()
    assert len(safety.ledger.book.tree.nodes) > 1000
