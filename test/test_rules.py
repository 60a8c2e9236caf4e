"""The filter under limits as the law writes them: budgets that come back, and clocks that lie."""

import dataclasses
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
import shapely
from sites import BERLIN, HOUSE, fly, ruled, site, steadily, towards

from benchmarks.trials import rule_flight
from noise_cbf_ros import InputError, SafetyFilter
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.planning.planner import DirectPlanner
from noise_cbf_ros.planning.profile import flown_as_given
from noise_cbf_ros.sim.drones import make_drone
from noise_cbf_ros.sim.loop import fly_together
from noise_cbf_ros.sim.sortie import Sortie

HOUR = 3600
DAY, NIGHT = Rule("laeq_db", 55, 6 * HOUR, 22 * HOUR), Rule("laeq_db", 40, 22 * HOUR, 6 * HOUR, HOUR)
NIGHT_PEAK = Rule("lamax_db", 60, 22 * HOUR, 6 * HOUR)
GARDEN = (-20, 0, 5)


def hover(safety, since, seconds, step=1.0):
    """Let somebody else hold the drone in the garden."""
    for time in np.arange(since, since + seconds + step / 2, step):
        safety.observe(time, GARDEN)


def rest(safety, since, until):
    """Stop the motors between two times."""
    safety.charging = False
    safety.observe(since, GARDEN)
    safety.observe(until, GARDEN)


def level(safety):
    return max((dose.level_db for dose in safety.doses()), default=-np.inf)


def at(start, *rules, **keys):
    config = ruled(HOUSE, rules=rules, start=start, height=8, **keys)
    return SafetyFilter(config, config.start_time)


# In the last two, a backup's feedback meets a jumping pose error at the floor and at the ceiling.
@pytest.mark.parametrize("seed", [*range(12), 1555, 1575])
def test_no_pilot_breaks_any_kind_of_rule(seed):
    outcome = rule_flight(seed)[2]
    assert not outcome.failed
    assert outcome.share > 0.5


@pytest.mark.parametrize(
    ("rule", "start", "seconds"),
    [
        (DAY, "2026-06-01T12:00", 16 * HOUR),
        (NIGHT, "2026-06-01T23:00", HOUR),
        (Rule("lden_db", 50), "2026-06-01T20:00", 24 * HOUR / 10**0.5),
        (Rule("dnl_db", 50), "2026-06-01T03:00", 24 * HOUR / 10),
        (Rule("laeq_db", 50, 22 * HOUR, 6 * HOUR), "2026-03-28T23:00", 7 * HOUR),  # the short night
        (Rule("laeq_db", 50, 22 * HOUR, 6 * HOUR), "2026-10-24T23:00", 8 * HOUR),  # the long one adds nothing
    ],
)
def test_a_hover_gives_the_textbook_level(rule, start, seconds):
    safety = at(start, rule, position_error=0.0, preset=None)
    hover(safety, 0, 100, 0.05)
    textbook = 100 - 11 - 20 * np.log10(20) + 10 * np.log10(100 / seconds)
    assert textbook <= level(safety) < textbook + 0.3


def test_a_period_gives_its_budget_back_when_it_is_over_and_no_sooner():
    safety = at("2026-06-01T21:00", DAY)
    hover(safety, 0, 60)
    heard = level(safety)
    rest(safety, 60, HOUR - 1)
    assert level(safety) >= heard
    rest(safety, HOUR - 1, HOUR + 1)
    assert safety.doses() == []


def test_a_window_forgets_late_but_never_early_and_across_midnight():
    safety = at("2026-06-01T23:30", NIGHT)
    hover(safety, 0, 60)
    heard = level(safety)
    rest(safety, 60, HOUR + 59)
    assert level(safety) >= heard
    rest(safety, HOUR + 59, HOUR + 60 + HOUR / 12)
    assert safety.doses() == []


def test_an_unset_clock_applies_every_rule_and_frees_nothing():
    config = ruled(HOUSE, rules=[DAY, NIGHT], height=8)
    safety = SafetyFilter(config, datetime(1970, 1, 1, 12, tzinfo=timezone.utc))
    hover(safety, 0, 60)
    assert {dose.rule for dose in safety.doses()} == {str(DAY), str(NIGHT)}
    rest(safety, 60, 72 * HOUR)
    assert str(DAY) in {dose.rule for dose in safety.doses()}


@pytest.mark.parametrize("rule", [DAY, Rule("laeq_db", 50, window=600)])
@pytest.mark.parametrize("hours", [-30, -5, 5, 30])
def test_a_date_that_jumps_frees_nothing(rule, hours):
    safety = at("2026-06-01T12:00", rule)
    hover(safety, 0, 60)
    heard = level(safety)
    safety.set_date(datetime(2026, 6, 1, 12, tzinfo=BERLIN) + timedelta(hours=hours))
    hover(safety, 60, 2)
    assert level(safety) >= heard


@pytest.mark.parametrize("rule", [NIGHT, Rule("laeq_db", 40, 22 * HOUR, 6 * HOUR), Rule("lden_db", 50)])
def test_a_flight_under_a_wrong_date_is_counted_again_under_the_right_one(rule):
    wrong, right = at("2026-06-01T14:00", rule), at("2026-06-01T23:00", rule)
    for safety in (wrong, right):
        hover(safety, 0, 60)
    for _ in range(2):
        wrong.set_date(datetime(2026, 6, 1, 14, tzinfo=BERLIN))
        wrong.set_date(datetime(2026, 6, 1, 23, 1, tzinfo=BERLIN))
        assert level(wrong) == pytest.approx(level(right), abs=0.05)


@pytest.mark.parametrize(("end", "hours"), [(2, 4), (2.5, 5.5), (3, 6)])
def test_a_rule_that_ends_in_the_repeated_hour_lasts_until_its_second_run(end, hours):
    night = datetime(2026, 10, 24, 23, tzinfo=BERLIN).timestamp()
    (span,) = Rule("lamax_db", 40, 22 * HOUR, round(end * HOUR)).spans(night, night, BERLIN)
    assert span.end - span.start == hours * HOUR


def test_a_planned_leg_through_a_bank_is_a_contact_at_any_speed():
    bank = Terrain(-102, -100, 2, np.tile(4.0 * (np.arange(100) == 25), (100, 1)))
    config = ruled(HOUSE, rules=[DAY], height=8, terrain=bank)
    flight = flown_as_given(config, (-60, 0, 1), [Waypoint((-40, 0, 1), speed=1)])
    assert judge(config, flight.track).touched


def test_a_clock_that_jumps_in_flight_frees_nothing():
    safety = at("2026-06-01T21:00", DAY)
    hover(safety, 0, 60)
    heard = level(safety)
    hover(safety, 2 * HOUR, 2)
    assert level(safety) >= heard


@pytest.mark.parametrize("trouble", ["restart", "new rules"])
def test_a_date_that_was_lost_between_two_flights_is_not_trusted(trouble):
    config = ruled(HOUSE, rules=[NIGHT_PEAK], start="2026-06-01T12:00", height=8, max_altitude=120)
    safety, far = SafetyFilter(config, config.start_time), (-200, 0, 20)
    for time in (1000, 1000.05, 1000.1 if trouble == "restart" else 1100):
        safety.observe(time, far)
    if trouble == "new rules":
        safety.set_limits(dataclasses.replace(config, rules=(NIGHT_PEAK, DAY)))
    safety.charging = False
    safety.observe(0 if trouble == "restart" else 12 * HOUR, far)
    assert not safety.has_backup(GARDEN)
    safety.set_date(config.start_time)
    assert safety.has_backup(GARDEN)


@pytest.mark.parametrize("preset", ["px4", "ardupilot"])
def test_a_drone_in_a_garden_at_one_minute_to_ten_is_gone_in_time(preset):
    rules = [DAY, NIGHT, NIGHT_PEAK]
    config = ruled(HOUSE, rules=rules, start="2026-06-01T21:59", height=8, preset=preset, max_altitude=120)
    log, verdict = fly(config, (-8, 0, 7), towards(-8, 0, 7), 90)
    assert verdict.ok
    assert "unprotected" not in log.status
    assert np.abs(log.track.position[log.track.time < 30] - (-8, 0, 7)).max() < 0.5


def test_the_reason_names_the_building_and_the_rule():
    config = ruled(HOUSE, rules=[DAY, NIGHT_PEAK], start="2026-06-01T23:00")
    safety = SafetyFilter(config, config.start_time)
    fly(config, (-80, 0), steadily(5, 0), 25, safety=safety)
    assert safety.reason == ("noise", "b0", str(NIGHT_PEAK))
    assert shapely.distance(shapely.points(safety.backup_path()[:, :2]), HOUSE).min() > 28


def test_limits_change_in_flight_and_the_dose_stays():
    config = ruled(HOUSE, rules=[DAY], height=8)
    safety = SafetyFilter(config, config.start_time)
    hover(safety, 0, 60)
    heard = level(safety)
    safety.set_limits(
        dataclasses.replace(config, rules=(dataclasses.replace(DAY, level_db=heard - 1), NIGHT))
    )
    assert [dose.level_db for dose in safety.doses() if "06:00 to" in dose.rule] == [pytest.approx(heard)]
    assert safety.step(60.05, GARDEN, (0, 0, 0), (0, 0, 0)).status == "unprotected"
    with pytest.raises(InputError, match="not the map"):
        safety.set_limits(ruled(HOUSE.buffer(1), rules=[DAY], height=8))


def test_a_flight_past_its_endurance_is_unprotected():
    config = ruled(HOUSE, rules=[DAY], endurance=20)
    safety = SafetyFilter(config, config.start_time)
    log, _ = fly(config, (-80, 0), steadily(0, 0), 25, safety=safety)
    assert 20 < log.track.time[log.status.index("unprotected")] < 22
    assert [breach.bound for breach in safety.breaches] == ["drone.endurance"]


@pytest.mark.parametrize("preset", ["px4", "ardupilot"])
@pytest.mark.parametrize("band", [{}, {"min_altitude": 10, "max_altitude": 40}])
def test_a_level_reference_is_led_over_a_hill_within_the_band(preset, band):
    east = np.arange(-100, 900, 10.0)
    terrain = Terrain(-100.0, -50.0, 10.0, np.tile(60 * np.exp(-(((east - 300) / 120) ** 2)), (11, 1)))
    config = site(shapely.box(0, 900, 9, 909), height=8, terrain=terrain, preset=preset, period=0.05, **band)
    log, _ = fly(config, (0, 0, 20), steadily(8, 0, 0), 110)
    x, y, z = log.track.position.T
    height = z - terrain.height(x, y)
    assert "unprotected" not in log.status
    assert x[-1] > 550
    assert band.get("min_altitude", 0.5) < height.min() < height.max() < band.get("max_altitude", np.inf)


@pytest.mark.parametrize("preset", ["px4", "ardupilot"])
def test_where_no_stay_can_be_paid_for_the_backup_is_a_landing(preset):
    town = [shapely.box(x, y, x + 15, y + 15) for x in range(-690, 700, 70) for y in range(-690, 700, 70)]
    keys = {"height": 6, "preset": preset, "max_altitude": 25, "endurance": 3000}
    config, home = ruled(*town, rules=[Rule("laeq_db", 31, 6 * HOUR, 22 * HOUR)], **keys), (52, 52, 0)
    safety, drone = SafetyFilter(config, config.start_time), make_drone(config, home)
    sortie = Sortie(config, DirectPlanner(config, (52, 90, 15)), drone, safety, 400)
    (log,) = fly_together([sortie])
    assert sortie.forced_down
    assert log.track.time[-1] > 45
    assert np.linalg.norm(drone.position - home) < 4
    assert "unprotected" not in log.status
    assert judge(config, log.track).ok


def test_the_papers_forms_refuse_rules():
    with pytest.raises(InputError, match=r"filter\.form continuous"):
        SafetyFilter(ruled(HOUSE, rules=[DAY], form="continuous"))


def test_a_backup_that_passed_by_day_is_not_trusted_once_the_date_says_night():
    safety = at("2026-06-01T12:00", DAY, NIGHT_PEAK)
    assert safety.step(0, GARDEN, (0, 0, 0), (0, 0, 0)).status == "free"
    safety.set_date(datetime(2026, 6, 1, 23))
    assert safety.step(0.05, GARDEN, (0, 0, 0), (0, 0, 0)).status == "unprotected"
