"""The lease protocol on both databases, with no filter: shares never add up to more than the limit."""

import gc
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

from benchmarks.postgres import PASSWORD, Radio, free_port
from noise_cbf_ros import InputError
from noise_cbf_ros.fleet.charter import Charter
from noise_cbf_ros.fleet.databases import postgresql, sqlite
from noise_cbf_ros.fleet.databases.database import Unreachable
from noise_cbf_ros.fleet.lease import Lease, Request
from noise_cbf_ros.fleet.store import ENDED, FLYING, WIDTH, Session, Store

CHARTER, PAGES, NOON = Charter("a town", "55 dB", "lots", b""), 3, 1.8e9


class Spender:
    """Spends what it holds, as greedily as it is told to."""

    def __init__(self, url, name, charter=CHARTER):
        self.lease, self.used = Lease(url, charter, PAGES, name, None), np.zeros((PAGES, WIDTH))

    def request(self, wanted=0.0, date=NOON, since=0.0, state=FLYING):
        wanted = np.broadcast_to(wanted, self.used.shape)
        return Request(
            state, date, date + 100, np.full(PAGES, since), self.used.copy(), wanted, np.empty((0, 6))
        )

    def sync(self, wanted=1.0, **more):
        self.lease.connect(NOON)
        self.lease.exchange(self.request(wanted, **more), lambda lower: np.maximum(lower, self.used))
        return self.lease.held

    def spend(self, part=1.0):
        self.used = np.maximum(self.used, self.used + part * (self.lease.held - self.used))

    def die(self):
        self.lease.store.database.close()


def total(spenders):
    return sum(each.lease.held for each in spenders)


def test_a_lone_drone_can_spend_nearly_all_and_a_quiet_newcomer_still_gets_a_little(any_ledger):
    greedy = Spender(any_ledger, "greedy")
    for _ in range(12):
        greedy.sync()
        greedy.spend()
    assert 0.97 < greedy.used.min() <= greedy.used.max() < 0.99
    assert Spender(any_ledger, "quiet").sync(0.002).min() == pytest.approx(0.002)


def test_a_drone_that_asks_for_everything_and_spends_nothing_starves_nobody(any_ledger):
    hoarder, worker = Spender(any_ledger, "hoarder"), Spender(any_ledger, "worker")
    for _ in range(20):
        hoarder.sync()
        worker.sync()
        worker.spend()
        assert total([hoarder, worker]).max() <= 1
    assert worker.used.min() > 0.95


def test_drones_that_all_want_more_get_equal_parts_and_give_back_what_they_no_longer_want(any_ledger):
    drones = [Spender(any_ledger, name) for name in "abcd"]
    for drone in drones * 8:
        drone.sync()
    assert [drone.lease.held.mean() for drone in drones] == pytest.approx([0.196] * 4, abs=0.01)
    assert not drones[0].sync(0.0).any()
    drones[1].spend(0.5)
    drones[1].lease.end(drones[1].request(state=ENDED))
    for drone in drones[2:] * 8:
        drone.sync()
    assert drones[2].lease.held.mean() == pytest.approx((0.98 - 0.098) / 3, abs=0.01)


def test_a_drone_at_one_wall_takes_nothing_from_a_drone_at_another(any_ledger):
    walls = np.zeros((2, PAGES, WIDTH))
    walls[0, 1, 5] = walls[1, 1, 6] = 1
    drones = [Spender(any_ledger, "west"), Spender(any_ledger, "east")]
    for drone, wall in [*zip(drones, walls, strict=True)] * 10:
        drone.sync(wall)
        drone.spend()
    assert min(drone.used.max() for drone in drones) > 0.97


def test_a_drone_of_a_large_fleet_seldom_reads_and_still_gives_a_small_spare_back(any_ledger):
    idle, worker, reads = Spender(any_ledger, "idle"), Spender(any_ledger, "worker"), []
    idle.sync(0.01)
    idle.lease.fleet_size, read = 100, idle.lease.store.database.read
    idle.lease.store.database.read = lambda *query: reads.append(query) or read(*query)
    for _ in range(10):
        assert idle.sync(0.01) == pytest.approx(0.01)
    assert len(reads) == 2
    for _ in range(12):
        worker.sync()
        worker.spend()
    for _ in range(10):
        idle.sync(0.01)
    assert 0 < idle.lease.held.max() < 0.008
    assert total([idle, worker]).max() <= 1


@pytest.mark.parametrize("count", [1, 5, 300])
def test_the_claims_of_others_are_bounded_and_exact_where_a_page_is_crowded(any_ledger, count):
    rng, store, pages = np.random.default_rng(count), Store(any_ledger), 2 * np.arange(count)
    store.database.connect(create=True)
    store.create()
    claims = rng.integers(64, size=(4, count, WIDTH)) / 256 * (rng.random((4, count, 1)) < 0.8)
    for number, claim in enumerate(claims):
        session = Session(number, 1, str(number), None, FLYING, 0.0, 0.0, NOON + number)
        store.publish(session, pages, claim, 0 * claim, np.empty((0, 6)))
    since, crowded = rng.choice([-np.inf, NOON + 1.5], count), rng.random(count) - 0.2
    counted = claims[1:] * (NOON + np.arange(1, 4)[:, None] > since)[:, :, None]
    bound = counted.max(axis=2).sum(axis=0)[:, None]
    expected = np.where(bound > crowded[:, None], counted.sum(axis=0), bound)
    assert (store.others(0, pages, since, crowded) == expected).all()
    store.database.close()


def test_what_a_lost_drone_held_counts_as_spent_until_its_sound_no_longer_counts(any_ledger):
    lost = Spender(any_ledger, "one")
    held = lost.sync().copy()
    lost.die()
    again = Spender(any_ledger, "one")
    for _ in range(8):
        again.sync(date=NOON + 500, since=NOON + 99)
        again.spend()
    assert 0.97 < (held + again.used).max() <= 1
    assert (held + again.sync(date=NOON + 500, since=NOON + 101)).min() > 1.2


def test_no_order_of_lost_late_and_repeated_writes_hands_out_a_share_twice(any_ledger):
    """Between any two statements of one drone, others make whole exchanges and old writes arrive."""
    rng, drones, busy, sent = np.random.default_rng(0), [], [], []
    courier = Spender(any_ledger, "courier")
    courier.sync(0.0)

    def meddle():
        assert total(drones).max() <= 1 + 1e-12
        if sent and rng.random() < 0.3:
            courier.lease.store.database.write(sent[rng.integers(max(0, len(sent) - 12), len(sent))])
        if len(busy) < 3 and rng.random() < 0.3:
            turn()

    def enlist(name):
        drones.append(drone := Spender(any_ledger, name))
        drone.sync(0.0)
        database = drone.lease.store.database
        write, read = database.write, database.read

        def faulty_write(statements):
            meddle()
            sent.append(statements)
            fate = rng.choice(["made", "lost", "unanswered"], p=[0.7, 0.15, 0.15])
            if fate != "lost":
                write(statements)
            if fate != "made":
                raise Unreachable(fate)

        database.write, database.read = faulty_write, lambda *query: (meddle(), read(*query), meddle())[1]

    def turn():
        busy.append(drone := rng.choice([each for each in drones if each not in busy]))
        # With all of the room on offer, only the check after the write keeps two drones apart.
        request = drone.request(rng.random((PAGES, 1)) * rng.choice([0.01, 2]))._replace(fair=1.0)
        with suppress(Unreachable):
            drone.lease.exchange(request, lambda lower: np.maximum(lower, drone.used))
        drone.spend(0.05 * rng.random())
        busy.pop()

    for name in "abcd":
        enlist(name)
    for _ in range(40):
        turn()
        meddle()
    assert total(drones).max() > 0.5


def test_drones_that_found_the_ledger_at_the_same_moment_all_join_and_keep_the_limit(any_ledger):
    drones, gate = [Spender(any_ledger, str(number)) for number in range(6)], threading.Barrier(6)

    def fly(drone):
        gate.wait()
        for _ in range(8):
            drone.sync()
            drone.spend()

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(fly, drones))
    assert total(drones).max() <= 1
    for drone in drones:
        drone.sync()
        drone.spend()
    assert 0.9 < sum(drone.used for drone in drones).max() <= 1


def test_a_name_in_the_air_is_refused_until_its_process_is_killed(any_ledger):
    code = f"from test_fleet_leases import *; d = Spender({any_ledger!r}, 'x'); d.sync(); print(); input()"
    command = [sys.executable, "-uc", f"import sys; sys.path[:0] = {sys.path!r}; {code}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        twin = Spender(any_ledger, "x")
        with pytest.raises(InputError, match="a drone called x is already connected"):
            twin.sync()
        process.kill()
    deadline = time.monotonic() + 10
    while not twin.lease.has_joined and time.monotonic() < deadline:
        with suppress(InputError):
            twin.sync()
    assert twin.lease.held.max() == pytest.approx(0.245)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"map": "a city"}, "another map. There: a town. Here: a city"), ({"limits": "60 dB"}, "other limits")],
)
def test_other_terms_are_refused_until_the_ledger_is_reset(any_ledger, change, words):
    (first := Spender(any_ledger, "first")).sync()
    other = Spender(any_ledger, "other", CHARTER._replace(**change))
    with pytest.raises(InputError, match=words) as refusal:
        other.sync()
    assert PASSWORD not in str(refusal.value)
    first.lease.store.reset()
    assert other.sync().min() == pytest.approx(0.49)


def test_a_ledger_of_a_later_version_is_refused(any_ledger):
    (first := Spender(any_ledger, "first")).sync()
    first.lease.store.database.write([("UPDATE noise_schema SET version = 2", ())])
    with pytest.raises(InputError, match="has version 2, and this release reads version 1"):
        Spender(any_ledger, "second").sync()


def test_a_ledger_that_was_restored_from_a_backup_is_told_the_whole_lease_again(tmp_path, caplog):
    path, drone = tmp_path / "ledger.db", Spender(f"sqlite:///{tmp_path}/ledger.db", "one")
    drone.sync(0.0)
    (tmp_path / "backup").write_bytes(path.read_bytes())
    drone.sync(0.4)
    (tmp_path / "backup").replace(path)
    drone.sync(0.4)
    assert "has lost writes" in caplog.text
    assert Spender(f"sqlite:///{path}", "two").sync().max() == pytest.approx(0.29)


def test_a_file_that_is_locked_or_gone_is_unreachable_and_is_not_made_anew(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "PATIENCE", 0.01)
    path, drone = tmp_path / "a ledger?#%.db", Spender(f"sqlite:///{tmp_path}/a ledger?#%.db", "one")
    drone.sync()
    blocker = sqlite3.connect(path)
    blocker.execute("BEGIN EXCLUSIVE")
    with pytest.raises(Unreachable, match="locked"):
        drone.sync()
    blocker.close()
    drone.sync()
    path.unlink()
    for _ in range(2):
        with pytest.raises(Unreachable):
            drone.sync()
    assert not path.exists()


def test_a_file_that_is_no_database_is_refused_and_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("my notes\n" * 100)
    with pytest.raises(InputError, match=r"notes\.txt cannot be used as a ledger: file is not a database"):
        Spender(f"sqlite:///{path}", "one").sync()
    assert path.read_text() == "my notes\n" * 100


def test_leases_outlive_a_crash_of_postgresql(postgres):
    url = postgres.new_ledger()
    first, second = Spender(url, "first"), Spender(url, "second")
    held = first.sync().copy()
    postgres.crash()
    try:
        for drone in (first, second):
            with pytest.raises(Unreachable):
                drone.sync()
    finally:
        postgres.start()
    assert (first.lease.held == held).all()
    assert second.sync().max() == pytest.approx(0.245)
    assert 0.3 < first.sync().max() < 0.4


def test_a_link_that_hangs_is_given_up_and_holds_up_nobody_else(postgres, monkeypatch):
    url, radio = postgres.new_ledger(), Radio(postgres)
    far = Spender(radio.address(url), "far")
    far.sync()
    radio.clear.clear()
    with monkeypatch.context() as patch, pytest.raises(Unreachable):
        patch.setattr(postgresql, "DEADLINE", 0.2)
        far.sync()
    assert Spender(url, "near").sync().max() == pytest.approx(0.245)
    radio.clear.set()
    assert 0.3 < far.sync().max() < 0.4
    radio.close()


def test_a_drone_that_is_dropped_without_leaving_frees_its_name(postgres):
    url = postgres.new_ledger()
    Spender(url, "one").sync()
    gc.collect()
    again, deadline = postgresql.PostgreSQL(url), time.monotonic() + 30
    again.connect(create=False)
    while not again.hold("one"):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    again.close()


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("fleet:swordfish@{}/postgres", "password authentication failed"),
        ("fleet@{}/postgres?password=swordfish", "password authentication failed"),
        (f"fleet:{PASSWORD}@{{}}/nowhere", '"nowhere" does not exist'),
        ("fleet:sword%fish@{}/postgres", "cannot be read"),
        ("fleet:sword@fish@{}/postgres", "cannot be read"),
        ("fleet:sword/fish@{}/postgres", "cannot be read"),
        ("fleet@{}/postgres?password=sword&fish", "cannot be read"),
    ],
)
def test_a_refusal_by_postgresql_names_the_cause_and_never_the_password(postgres, address, words):
    with pytest.raises(InputError, match=words) as refusal:
        Spender("postgresql://" + address.format(f"127.0.0.1:{postgres.port}"), "one").sync()
    assert not [
        secret
        for secret in ("sword", "fish", PASSWORD)
        if secret in str(refusal.value).replace("password", "")
    ]
    assert refusal.value.__cause__ is None


def test_a_server_that_is_down_is_unreachable():
    pytest.importorskip("psycopg")
    with pytest.raises(Unreachable, match="refused"):
        Spender(f"postgresql://fleet@127.0.0.1:{free_port()}/postgres", "one").sync()


def test_a_missing_psycopg_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(InputError, match=r"noise_cbf_ros\[fleet\]"):
        Spender("postgresql://127.0.0.1/fleet", "one")
