"""Filters that share a ledger, judged by the true sound of all their tracks together."""

import threading
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
import shapely
from shared_files import ROOT

from benchmarks.fleet import hostile_fleet
from noise_cbf_ros import InputError, SafetyFilter, load_config
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.model import FleetSettings
from noise_cbf_ros.fleet.holdings import opened, read_holdings
from noise_cbf_ros.fleet.pages import Pages
from noise_cbf_ros.sim.fleet import fly_fleet
from noise_cbf_ros.sim.loop import fly_together, make_sortie

STREET = ROOT / "config" / "fleet.yaml"
NEAR, FAR = (0.0, -10.0, 20.0), (-400.0, 0.0, 60.0)


@pytest.fixture(scope="module")
def street():
    return load_config(STREET)


def join(config, ledger, name, later=0.0):
    config = replace(config, fleet=FleetSettings(ledger, name))
    return SafetyFilter(config, config.start_time + timedelta(seconds=later))


def sortie(config, ledger, name, **flight):
    config = replace(config, flight=replace(config.flight, **flight))
    return make_sortie(config, safety=join(config, ledger, name))


def holdings(config, ledger, later=0.0):
    with opened(ledger) as store:
        return read_holdings(store, config, config.start_time.timestamp() + later)


def stay(safety, place, start, end):
    for time in range(start, end):
        safety.observe(time, place)


def test_six_drones_at_one_wall_together_keep_the_limit_that_each_alone_would_fill(street, file_ledger):
    logs = fly_fleet([sortie(street, file_ledger, str(n), start=(-170.0, 6.0 * n, 20.0)) for n in range(6)])
    assert 0.6 < judge(street, [log.track for log in logs]).share_of_limit <= 1
    assert not [log for log in logs if "unprotected" in log.status]
    (alone,) = fly_together([make_sortie(street)])
    assert judge(street, [alone.track] * 6).share_of_limit > 3


def test_drones_at_the_two_ends_of_one_long_building_hardly_compete(street, file_ledger):
    block = replace(street.site.buildings[0], footprint=shapely.box(-100, 12, 100, 22))
    config = replace(street, site=replace(street.site, buildings=(block,)))
    flights = [{"start": (x, -110.0, 20.0), "goal": (x, 4.0, 6.0)} for x in (-90.0, 90.0)]
    logs = fly_fleet([sortie(config, file_ledger, str(n), **flight) for n, flight in enumerate(flights)])
    assert min(judge(config, log.track).share_of_limit for log in logs) > 0.55
    assert judge(config, [log.track for log in logs]).share_of_limit <= 1


@pytest.mark.parametrize("seed", (2, 3))
def test_a_hostile_fleet_with_partitions_and_kills_keeps_every_limit(seed):
    trial = hostile_fleet(seed, drones=3)
    assert 0.2 < trial.share <= 1
    assert trial.clearance > 0
    assert not trial.unprotected


def test_lawful_flights_are_flown_in_a_fleet_as_they_are_alone(street, file_ledger):
    config = replace(street, rules=(Rule("laeq_db", 55),), flight=replace(street.flight, duration=30))
    (alone,) = fly_together([make_sortie(config)])
    for log in fly_fleet([sortie(config, file_ledger, name) for name in "abcd"]):
        assert np.allclose(log.track.position, alone.track.position, atol=0.05)


def test_a_drone_has_no_budget_until_it_has_reached_the_ledger(street, tmp_path):
    safety = join(street, f"sqlite:///{tmp_path}/not yet/ledger.db", "one")
    assert not safety.sync()
    assert "unable to open" in safety.sync_error
    assert not safety.has_backup(street.flight.start)
    (tmp_path / "not yet").mkdir()
    assert safety.sync()
    assert safety.has_backup(street.flight.start)
    assert not safety.sync_error


def test_a_step_does_not_wait_for_a_late_answer_and_what_was_spent_meanwhile_stays_leased(
    street, file_ledger
):
    safety, asked, answered = join(street, file_ledger, "late"), threading.Event(), threading.Event()
    safety.observe(0, NEAR)
    safety.sync()
    safety.observe(0.01, FAR)  # so that the next exchange means to give all of it back
    store = safety._member._lease.store
    read = store.others
    store.others = lambda *query: (asked.set(), answered.wait(60), read(*query))[2]
    (thread := threading.Thread(target=safety.sync)).start()
    assert asked.wait(60)
    stay(safety, NEAR, 1, 20)
    safety.step(20, FAR, (0, 0, 0))
    assert thread.is_alive()
    answered.set()
    thread.join()
    used = safety.ledger.used().max()
    assert 0.1 < used <= holdings(street, file_ledger).taken.max()


def test_a_drone_gives_back_its_spare_when_it_flies_off_lands_or_leaves(street, file_ledger):
    safety = join(street, file_ledger, "one")

    def spare():
        safety.sync()
        found = holdings(street, file_ledger)
        return (found.taken - found.spent).max()

    stay(safety, NEAR, 0, 3)
    assert spare() > 0.3
    stay(safety, FAR, 3, 5)
    assert 0.005 < spare() < 0.05
    safety.charging = False
    stay(safety, (-400, 0, 0), 5, 7)
    assert spare() < 0.006
    assert not safety.has_backup((-200, 0, 0))
    safety.charging = True
    stay(safety, (-400, 0, 0), 7, 8)
    assert spare() > 0.005
    assert safety.close()
    assert spare() == 0
    assert holdings(street, file_ledger).spent.max() == pytest.approx(safety.ledger.used().max())
    assert join(street, file_ledger, "one").sync()


def test_a_lost_lease_counts_until_its_last_flight_has_left_the_window_and_then_lets_nobody_fly(
    street, file_ledger
):
    lost, endurance = join(street, file_ledger, "lost"), street.drone.endurance
    lost.sync()
    assert holdings(street, file_ledger, 2 * endurance + 3600).spent.max() > 0.01
    assert holdings(street, file_ledger, 2 * endurance + 3620).taken.max() == 0
    lost.charging = False
    lost.observe(0, street.flight.start)
    lost.observe(endurance - 1, street.flight.start)
    assert lost.has_backup(street.flight.start)
    lost.charging = True
    lost.observe(endurance + 1, street.flight.start)
    assert not lost.has_backup(street.flight.start)
    assert lost.sync()
    assert lost.has_backup(street.flight.start)


@pytest.mark.parametrize(
    ("rule", "now", "since"),
    [
        (Rule("laeq_db", 55, 6 * 3600, 22 * 3600), "02T14:00", "02T06:00"),
        (Rule("laeq_db", 55, 6 * 3600, 22 * 3600), "02T23:00", "02T23:00"),
        (Rule("laeq_db", 40, 22 * 3600, 6 * 3600), "02T03:00", "01T22:00"),
        (Rule("laeq_db", 40, 22 * 3600, 6 * 3600, 3600), "02T03:00", "02T02:00"),
        (Rule("lden_db", 45), "02T23:30", "02T00:00"),
    ],
)
def test_sound_counts_from_the_start_of_its_period_or_window(street, rule, now, since):
    now, since = (datetime.fromisoformat(f"2026-06-{text}+02:00").timestamp() for text in (now, since))
    pages = Pages(replace(street, rules=(rule, Rule("lamax_db", 60))), 1)
    assert pages.since(now).tolist() == [since]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("map.dimensions=2", "another map"),
        ("noise.limits=[{laeq_db: 37, window: 3600}]", "other limits. There: LAeq 36 dB .* Here: LAeq 37 dB"),
        ("noise.time_zone=UTC", "other limits.*Europe/Berlin.*UTC"),
        ("noise.floor_db=20", "other limits.*all sound counts.*floor 20 dB"),
        ("filter.cell_size=3", "filter.cell_size"),
        ("drone.max_speed=5", "called first is already connected"),
    ],
)
def test_a_drone_that_does_not_fit_the_fleet_is_refused_with_the_cause(street, file_ledger, change, words):
    first = join(street, file_ledger, "first")
    assert first.sync()
    with pytest.raises(InputError, match=words):
        join(load_config(STREET, [change]), file_ledger, "first").sync()
    with pytest.raises(InputError, match="cannot change its limits"):
        first.set_limits(street)


def test_the_name_of_a_drone_that_has_hung_for_a_minute_is_free(street, any_ledger):
    hung = join(street, any_ledger, "first")
    assert hung.sync()
    assert join(street, any_ledger, "first", 61).sync()


def test_a_newcomer_deletes_only_the_leases_that_ended_long_ago_and_no_longer_count(any_ledger):
    config = load_config(STREET, ["noise.limit_db=90", "flight.start_time=2025-06-01T12:00:00+02:00"])
    early = join(config, any_ledger, "early")
    early.sync()
    stay(early, FAR, 0, 2500)  # more poses than one exchange takes
    early.close()
    before = holdings(config, any_ledger).spent.max(axis=0)
    for days, pages in ((6, 2), (8, 1)):
        assert join(config, any_ledger, str(days), days * 86_400).sync()
        with opened(any_ledger) as store:
            session = store.sessions()[0].session
            assert len(store.poses(session)) == 2500
            assert len(list(store.lease(session))) == pages
    assert holdings(config, any_ledger).spent.max(axis=0)[0] == before[0] > 0


@pytest.mark.parametrize("change", ["noise.limits=[{lamax_db: 60}]", "filter.method=obstacle_only"])
def test_a_fleet_with_nothing_to_share_still_flies(file_ledger, change):
    config = load_config(STREET, [change])
    safety = join(config, file_ledger, "one")
    assert safety.sync()
    assert safety.has_backup(FAR)
    assert safety.close()
    assert not holdings(config, file_ledger).taken.any()


def test_a_louder_drone_may_join_and_a_dropped_filter_frees_its_name(street, any_ledger):
    assert join(street, any_ledger, "first").sync()
    loud = join(load_config(STREET, ["noise.sound_power_db=96"]), any_ledger, "first")
    assert loud.sync()
    assert len(holdings(street, any_ledger).holders) == 2
    loud.close()


def test_a_page_s_dates_do_not_depend_on_what_was_asked_before(street):
    config = replace(street, rules=(Rule("laeq_db", 50, 22 * 3600, 6 * 3600), Rule("lden_db", 55)))
    pages, rng = Pages(config, 1), np.random.default_rng(0)
    for date in 1.8e9 + 1800 * np.cumsum(rng.integers(-3, 6, 200)):
        assert (pages.since(date) == Pages(config, 1).since(date)).all()
        assert (pages.before(date) == Pages(config, 1).before(date)).all()
