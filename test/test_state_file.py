"""The state file's formats, and what a restart makes of them, without ROS."""

import random
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from noise_cbf_ros.config import load_config
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.snapshot import Snapshot, take_snapshot
from noise_cbf_ros.runtime.flight_clock import uptime
from noise_cbf_ros.runtime.saved_dose import SavedDose
from noise_cbf_ros.runtime.state_file import SavedState, UnusableState, read_state, write_state

# Written by the first release. Never make it anew: users have files like it.
FORMAT_1 = Path(__file__).parent / "data" / "state_format_1"
# So were the `.format_1` files here; each CSV has that release's cell centres, and their shares of the limit.
STATES = Path(__file__).parent / "data" / "states"
NOON = datetime.fromisoformat("2027-01-15T12:00+01:00").timestamp()
HOUR = 3600.0
FLIGHT = (2, -6, 8), (38, -4, 19), 3.0  # of all the files in STATES; that of format 2 ended at NOON
SITE = """
map:
  buildings:
    - {name: school, polygon: [[0, 0], [12, 0], [12, 8], [0, 8]]}
    - {name: shed, polygon: [[20, 0], [23, 1], [21, 4]]}
noise: {kernel: parabolic, peak: 1, sigma: 0.04, limit: 4}
drone: {rotor_radius: 0.1, max_speed: 3}
"""


def restored(path, state, date=0.0):
    config = load_config(path)
    ledger = DoseLedger(config, date)
    SavedDose(config, ledger, state, simulated=False).add()
    return ledger


def test_a_file_of_format_1_still_opens_and_its_dose_lands_on_the_same_wall(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    state = read_state(FORMAT_1)
    assert (state.time, state.position, state.clean) == (1800000000.0, (6.0, -3.0, 0.0), True)
    assert restored(tmp_path / "site.yaml", state).worst() == (0, pytest.approx(2 * (1 - 0.04 * 3**2) / 4))


def released(name):
    """Return the cells that a file of format 1 opens with, and the rows that it was written with."""
    ledger = restored(STATES / f"{name}.yaml", read_state(STATES / f"{name}.format_1"))
    return ledger.heard(), np.loadtxt(STATES / f"{name}.csv", delimiter=",", skiprows=1)


@pytest.mark.parametrize("name", ["plane", "heights", "mapped"])
def test_every_cell_of_format_1_comes_back_in_its_place(name):
    heard, rows = released(name)
    distances = np.linalg.norm(heard.corners.mean(axis=1) - rows[:, None, :3], axis=2)
    assert len(heard.share) == len(rows) > 50
    assert distances.min(axis=1).max() < 2e-3
    assert heard.share[distances.argmin(axis=1)] == pytest.approx(rows[:, 3], rel=1e-6)


def test_format_1_is_carried_over_to_a_map_with_roofs_added_and_grounds_dropped():
    heard, rows = released("roofed")
    plan, (bottom, top) = heard.corners.mean(axis=1)[:, :2], heard.corners[:, [0, 2], 2].T
    assert (top.max(), rows[:, 2].max()) == (15, 9)
    for x, y, z, share in rows:
        here = np.hypot(*(plan - [x, y]).T) < 2e-3
        # The cells of the same wall and, from its top row and from the roof, all those above.
        is_highest = z >= rows[np.hypot(*(rows[:, :2] - [x, y]).T) < 2e-3, 2].max() and z > 7.5
        here &= (top > z - 1e-3) & ((bottom < z + 1e-3) | is_highest)
        assert heard.share[here].min() >= share * (1 - 1e-6)
        assert top[here].max() == 15 or not is_highest
    assert heard.share.max() == pytest.approx(rows[:, 3].max())
    with pytest.raises(UnusableState, match="another map"):
        restored(STATES / "roofed.yaml", read_state(STATES / "mapped.format_1"))


def flown():
    ledger = DoseLedger(load_config(STATES / "rules.yaml"), NOON)
    ledger.charge(*FLIGHT)
    return ledger


def test_a_stored_file_of_format_2_opens_whole():
    ledger = restored(STATES / "rules.yaml", read_state(STATES / "rules.format_2"), NOON)
    assert ledger.used() == pytest.approx(flown().used(), rel=0.05)
    heard = ledger.heard()
    assert heard.corners[heard.share.argmax()].mean(axis=0) == pytest.approx((16.5, 0, 10.656), abs=1e-3)


@pytest.mark.parametrize(
    ("date", "kept"),
    [
        (NOON + 0.9 * HOUR, [1, 1, 1, 1]),
        (NOON + 1.1 * HOUR, [1, 1, 0, 1]),
        (NOON + 11 * HOUR, [1, 0, 0, 1]),
        (NOON + 13 * HOUR, [1, 0, 0, 0]),
        (NOON - 48 * HOUR, [1, 1, 1, 1]),
        (12.0, [1, 1, 1, 1]),
    ],
)
def test_budgets_come_back_across_a_restart_unless_the_clock_is_behind_or_unset(date, kept):
    state = read_state(STATES / "rules.format_2")
    then = restored(STATES / "rules.yaml", state, NOON).used()
    assert then.all()
    assert restored(STATES / "rules.yaml", state, date).used() == pytest.approx(then * kept)


@pytest.mark.skipif(uptime()[0] is None, reason="needs Linux's boot id")
def test_a_clock_that_jumped_ahead_while_the_computer_ran_frees_nothing():
    boot, now = uptime()
    state = read_state(STATES / "rules.format_2")._replace(boot=boot, uptime=now)
    assert restored(STATES / "rules.yaml", state, NOON + 48 * HOUR).used().all()
    state = state._replace(uptime=now - 48 * HOUR)
    assert not restored(STATES / "rules.yaml", state, NOON + 48 * HOUR).used()[:, 1:].any()


@pytest.mark.parametrize(("first", "true"), [(12.0, 24), (NOON + 60, 24), (NOON + 240 * HOUR, 0.5)])
def test_a_date_that_comes_late_settles_what_is_left_and_keeps_what_came_since(first, true):
    config, state = load_config(STATES / "rules.yaml"), read_state(STATES / "rules.format_2")
    ledger, right = DoseLedger(config, first), restored(STATES / "rules.yaml", state, NOON + true * HOUR)
    saved = SavedDose(config, ledger, state, simulated=False)
    saved.add()
    for each in ledger, right:
        each.charge(*FLIGHT[:2], 0.03)
    ledger.calendar.set_date(NOON + true * HOUR)
    saved.redate()
    assert ledger.used()[:, :3] == pytest.approx(right.used()[:, :3], rel=0.05)
    assert (ledger.used()[:, 3] >= 0.95 * right.used()[:, 3]).all()
    assert ledger.used()[:, 3].max() < right.used()[:, 3].max() + 0.1 * flown().used()[:, 3].max()


@pytest.mark.parametrize("heading", [(0, 1, 0), (0.6, 0.8, 0), (1, 0, 0), (0, 0, 0), (0, -1, 0)])
def test_what_was_pending_at_a_kill_covers_any_flight_at_that_pace_and_is_of_its_own_day(heading):
    ledger, place = flown(), (20.0, -6.0, 5.0)
    state = SavedState(ledger.fingerprint, take_snapshot(ledger), NOON, place, False, 1.0, 4.0)
    ledger.charge(place, np.add(place, np.multiply(heading, 4.0)), 1.0)
    assert (restored(STATES / "rules.yaml", state, NOON + 5).used() >= ledger.used()).all()
    assert not restored(STATES / "rules.yaml", state, NOON + 24 * HOUR).used()[:, 1:].any()


def test_a_pending_approach_passes_no_limit(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE.replace("limit: 4", "limit: 0.1"))
    ledger = DoseLedger(load_config(tmp_path / "site.yaml"))
    state = SavedState(ledger.fingerprint, take_snapshot(ledger), NOON, (6.0, -5.5, 0.0), False, 1.0, 3.0)
    assert restored(tmp_path / "site.yaml", state).worst() == (0, pytest.approx(1))


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_what_is_written_is_read_back_exactly(tmp_path, count):
    rng = np.random.default_rng(count)
    places = (rng.integers(0, 2**bits, count) for bits in (31, 62, 9))
    dose = Snapshot(NOON, [{"rule": None, "zone": "UTC", "left": None}], *places, rng.random(count))
    state = SavedState("abc", dose, 12.5, (1.0, 2.0, 3.0), False, 1.0, 2.5, "boot", 7.0)
    write_state(tmp_path / "dose", state)
    np.testing.assert_equal(read_state(tmp_path / "dose"), state)
    assert [path.name for path in tmp_path.iterdir()] == ["dose"]


def test_any_cut_or_changed_byte_is_noticed(tmp_path):
    whole, rng, path = FORMAT_1.read_bytes(), random.Random(1), tmp_path / "dose"
    for at in range(len(whole)):
        changed = whole[:at] + bytes([whole[at] ^ rng.randrange(1, 256)]) + whole[at + 1 :]
        for content in (whole[:at], changed):
            path.write_bytes(content)
            with pytest.raises(UnusableState):
                read_state(path)


def test_a_later_format_is_named(tmp_path):
    (tmp_path / "dose").write_bytes(FORMAT_1.read_bytes().replace(b"dose 1\n", b"dose 3\n", 1))
    with pytest.raises(UnusableState, match="has format 3"):
        read_state(tmp_path / "dose")
