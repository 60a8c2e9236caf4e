"""`noise-cbf plan`, and the lawful versions that it finds."""

import json
import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from test_missions import as_plan, as_waypoints, item

from noise_cbf_ros import load_config
from noise_cbf_ros.analysis import preflight_wording
from noise_cbf_ros.analysis.preflight import Preflight, quiet_version
from noise_cbf_ros.cli.main import main
from noise_cbf_ros.cli.sound_so_far import preflight_of
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.snapshot import take_snapshot
from noise_cbf_ros.planning.profile import flown_as_given
from noise_cbf_ros.planning.quiet.sources import waypoints_of
from noise_cbf_ros.runtime.state_file import SavedState, write_state

SITE = """
map:
  dimensions: 3
  origin: {latitude: 50.5, longitude: 4.5}
  buildings:
    - {name: Barn, polygon: [[190, -150], [210, -150], [210, 150], [190, 150]], height: 10}
    - {name: House, polygon: [[410, -5], [420, -5], [420, 5], [410, 5]], height: 8}
noise: {kernel: acoustic, sound_power_db: 91, limits: [{lamax_db: 70}, {laeq_db: 40, window: 3600}]}
drone: {rotor_radius: 0.2, max_speed: 10, max_climb_speed: 3, max_altitude: 120}
flight:
  start_time: 2026-06-01T14:00:00Z
  start: [0, 0, 0]
  waypoints: [{at: [0, 0, 20]}, {at: [380, 0, 20]}, {at: [380, 0, 8], hold: 10}, {at: [380, 0, 20]}]
"""
POWER = 1e8  # the intensity at 1 m
LOW_PEAK = "noise.limits=[{lamax_db: 50}]"  # is passed within 31.6 m


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    return tmp_path / "site.yaml"


def plan(site, *arguments, out="out"):
    status = main(["plan", str(site), "--out", str(site.parent / out), *map(str, arguments)])
    return status, json.loads((site.parent / out / "summary.json").read_text())


def quieten(site, *overrides):
    """Return the search's result, and the flight of the plan that it wrote."""
    config = load_config(site, overrides)
    preflight = Preflight(config)
    given = flown_as_given(config, config.flight.start, waypoints_of(config, config.flight))
    judged = preflight.judge(given.track)
    assert not judged.ok
    quiet = quiet_version(preflight, config.flight, given, judged)
    if "quiet.plan" not in quiet.files:
        return quiet, None
    (site.parent / "quiet.plan").write_text(quiet.files["quiet.plan"])
    kept = [each for each in overrides if not each.startswith("flight.")]
    flight = load_config(site, [*kept, "flight.mission=quiet.plan"]).flight
    assert preflight.judge(flown_as_given(config, flight.start, flight.waypoints).track).ok
    return quiet, flight


def places(flight):
    return np.array([waypoint.at for waypoint in flight.waypoints])


def test_flights_fit_on_top_of_earlier_ones(site):
    status, summary = plan(site)
    # A pass at the distance d and the speed v gives pi P / (d v); the far ends of the line are missing.
    assert summary["flights_that_fit"] == 11 == int(1e4 * 3600 / (math.pi * POWER / 100 * 0.97))
    assert (status, summary["quiet"]) == (0, None)
    assert summary["binding"] == {"place": "Barn", "rule": "LAeq 40 dB over any 3600 s"}
    flown = site.parent / "out/trajectory.csv"
    status, summary = plan(site, "--earlier", *[flown] * 4, out="later")
    assert (status, summary["flights_that_fit"]) == (0, 7)
    assert (site.parent / "later/trajectory.csv").read_text() == flown.read_text()


def test_a_loud_mission_gets_a_plan_that_passes(site, capsys):
    peak = "noise.limits=[{lamax_db: 52}]"
    status, summary = plan(site, "--set", peak)
    assert (status, summary["flights_that_fit"], summary["quiet"]["file"]) == (1, 0, "quiet.plan")
    assert "the leg to flight.waypoints[1] is raised to 35.5 m" in capsys.readouterr().out
    written = site.parent / "out/quiet.plan"
    entries = json.loads(written.read_text())["mission"]["items"]
    assert [entry["doJumpId"] for entry in entries] == list(range(1, len(entries) + 1))
    assert all(len(entry["params"]) == 7 and entry["autoContinue"] is True for entry in entries)
    status, summary = plan(site, "--set", peak, "--set", f"flight.mission={written}")
    assert (status, summary["flights_that_fit"]) == (0, None)
    assert 0 < summary["levels"][0]["margin_db"] < 0.3
    assert list(written.parent.glob("quiet*.plan"))  # its input is not lost


def test_a_slow_leg_is_only_sped_up(site):
    _, flight = quieten(site, "flight.waypoints=[{at: [0, 0, 20]}, {at: [380, 0, 20], speed: 0.5}]")
    assert places(flight) == pytest.approx(np.array([[0, 0, 20], [380, 0, 20]]), abs=0.01)
    assert 0.85 < flight.waypoints[1].speed < 1.3


@pytest.mark.parametrize("written", [as_plan, as_waypoints])
def test_stops_and_actions_stay_and_a_return_is_raised(site, written):
    items = [item(22, (0, 0, 15)), item(16, (300, 0, 15), 4), item(211, None, 1), item(2000), item(20)]
    (site.parent / "given").write_text(written(items))
    quiet, flight = quieten(site, LOW_PEAK, "flight.mission=given")
    commands = [entry["command"] for entry in json.loads(quiet.files["quiet.plan"])["mission"]["items"]]
    assert [command for command in commands if command not in (16, 178)] == [22, 211, 2000, 20]
    (stop,) = [waypoint for waypoint in flight.waypoints if waypoint.hold]
    assert (*stop.at, stop.hold) == pytest.approx((300, 0, 15, 4), abs=0.01)
    assert 41.6 < places(flight)[:, 2].max() < 43


def test_a_survey_is_raised_as_one(site):
    rows = [(x, y, 20) for y, xs in ((0, (100, 300)), (200, (300, 100))) for x in xs]
    parts = json.loads(as_plan([item(16, at) for at in rows]))["mission"]["items"]
    survey = {"type": "ComplexItem", "TransectStyleComplexItem": {"Items": parts}}
    (site.parent / "given").write_text(as_plan([item(22, (0, 0, 20)), survey, item(20)]))
    quiet, flight = quieten(site, LOW_PEAK, "flight.mission=given")
    assert places(flight)[1:5] == pytest.approx(np.add(rows, [0, 0, 22]), abs=0.6)
    assert "scale of its pictures" in quiet.changes[0]


@pytest.mark.parametrize("course", ["", "{at: [200, 0, 20]}, "])
def test_under_a_low_ceiling_the_leg_goes_round(site, course):
    legs = f"flight.waypoints=[{{at: [0, 0, 20]}}, {course}{{at: [340, 0, 20]}}]"
    _, flight = quieten(site, LOW_PEAK, "drone.max_altitude=30", legs)
    assert 170 < np.abs(places(flight)[:, 1]).max() < 200
    assert places(flight)[:, 2].max() <= 30


def test_a_leg_through_a_tower_is_moved_rather_than_raised(site):
    tower = "map.buildings=[{name: Tower, polygon: [[190, -5], [200, -5], [200, 5], [190, 5]], height: 90}]"
    _, flight = quieten(site, tower)
    assert places(flight)[:, 2].max() == pytest.approx(20)
    assert 8 < np.abs(places(flight)[:, 1]).max() < 12


def test_a_stop_that_is_too_loud_alone_is_named_with_what_would_do(site):
    def course(x=400.0, y=0.0, z=8.0, hold=100.0):
        waypoints = [{"at": [0, 0, 60]}, {"at": [x, y, 60]}, {"at": [x, y, z], "hold": hold}]
        return f"flight.waypoints={json.dumps(waypoints)}"

    quiet, _ = quieten(site, course())
    (stop,) = quiet.stops
    assert not quiet.files
    assert stop.fraction == pytest.approx(POWER / 100 * 100 / 3.6e7, rel=0.02)
    text = preflight_wording.stop_text(load_config(site), stop)
    assert "flight.waypoints[2] alone breaks LAeq 40 dB over any 3600 s at House, by 4.4 dB" in text
    for advised in (course(hold=stop.shorter_hold), course(z=8 + stop.higher), course(*stop.elsewhere)):
        config = load_config(site, [advised])
        track = flown_as_given(config, config.flight.start, config.flight.waypoints).track
        assert 0.7 < Preflight(config).judge(track).share <= 1


def test_without_an_origin_the_lawful_version_is_waypoints(site):
    quiet, _ = quieten(site, "noise.limits=[{lamax_db: 52}]", "map.origin=null")
    flight = "".join(f"  {line}\n" for line in quiet.files["quiet.yaml"].splitlines())
    site.write_text(SITE[: SITE.index("  start:")] + flight)
    assert places(load_config(site).flight)[:, 2] == pytest.approx([35.5, 35.5, 8, 20])


def test_advice_on_a_stop_counts_the_roof_beneath_it(site):
    def course(z):
        return f"flight.waypoints=[{{at: [0, 0, 9]}}, {{at: [200, 99, {z}], hold: 3}}, {{at: [200, 99, 60]}}]"

    (stop,) = quieten(site, course(5))[0].stops  # inside the barn, which is loudest at its wall
    config = load_config(site, [course(5 + stop.higher)])
    track = flown_as_given(config, config.flight.start, config.flight.waypoints).track
    assert 0.7 < Preflight(config).judge(track).share <= 1


def test_a_budget_that_is_already_full_is_blamed_and_no_stop(site):
    config = load_config(site)
    preflight = Preflight(config, used={(1, config.rules[1]): 1.02, (0, config.rules[0]): 5.0})
    given = flown_as_given(config, config.flight.start, config.flight.waypoints)
    judged = preflight.judge(given.track)
    assert not judged.ok and judged.together.ok
    (text,) = preflight_wording.quiet_text(config, quiet_version(preflight, config.flight, given, judged))
    assert text.endswith("already filled LAeq 40 dB over any 3600 s at House.")


def test_a_state_file_counts_until_its_window_has_passed(site, capsys):
    config, path = load_config(site), site.parent / "dose"
    ledger = DoseLedger(config, config.start_time.timestamp() - 600)
    ledger.charge((200, 0, 20), (200, 0, 20), 18.0)  # half of the barn's limit
    write_state(path, SavedState(ledger.fingerprint, take_snapshot(ledger), 1.0, None, True))
    status, summary = plan(site, "--state-file", path)
    assert (status, summary["flights_that_fit"]) == (0, 5)  # of 11
    later = replace(config, start_time=config.start_time + timedelta(hours=1))
    mission = flown_as_given(config, config.flight.start, config.flight.waypoints).track
    assert not any(preflight_of(later, mission, [], path, False)[0].used.values())
    assert main(["plan", str(site), "--state-file", str(path), "--set", "noise.sound_power_db=80"]) == 2
    assert "belongs to another map, kernel" in capsys.readouterr().err
