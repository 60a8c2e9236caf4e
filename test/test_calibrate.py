"""`noise-cbf calibrate`: its bounds hold on other flights, are not timid, and rest on what was flown."""

import math
from dataclasses import replace
from functools import cache

import log_files
import numpy as np
import pytest
import yaml
from drone_tests import PATTERN, ramps, record, steps, write_motion
from flights import run, write_config
from scipy.ndimage import maximum_filter1d
from shared_files import ROOT, SHARED, needs_shared

from noise_cbf_ros.analysis.calibration.bounds import calibrate
from noise_cbf_ros.analysis.calibration.envelope import envelope
from noise_cbf_ros.analysis.calibration.response import ACROSS, UPRIGHT, respond
from noise_cbf_ros.analysis.calibration.samples import sample
from noise_cbf_ros.config import load_config
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.core.vehicle.presets import PRESETS
from noise_cbf_ros.logs.formats import read_motion
from noise_cbf_ros.logs.poses import Remarks
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.runtime.bounds_check import check_bounds
from noise_cbf_ros.sim.drones import AUTOPILOTS, ArduCopter, Ground, Wind

RECORDINGS = SHARED / "data" / "ardupilot"
ALOFT = [0, 0, 50]


@cache
def flown(model="ardupilot", wind=0):
    return record(AUTOPILOTS[model](ALOFT, Wind(wind)), steps())


def bounds_of(motion, wind=None):
    return calibrate(motion, Remarks(), wind).bounds


def used(bounds, motion, windy):
    """Return the largest share of an error bound that a flight needs, as far as it keeps to `max_speed`."""
    samples, shares = sample(motion, Remarks()), []
    covered = samples.valid & (
        maximum_filter1d(np.hypot(*samples.command.T[:2]), 100) <= bounds["max_speed"] + 0.01
    )
    drift = bounds["velocity_error"] + windy * bounds["wind_drift"] * bounds["max_wind"]
    times = bounds["latency"], bounds["response_time"]
    for axes, error, sure_speed in (
        (ACROSS, drift, bounds["max_airspeed"] - windy * bounds["max_wind"]),
        (UPRIGHT, bounds["vertical_velocity_error"], math.inf),
    ):
        unlimited = respond(samples, axes, samples.command[:, axes], *times)
        excess = envelope(samples, unlimited, 1e6, *times, sure_speed).excess(bounds["overshoot"])
        shares.append(excess[covered].max() / error)
    return max(shares)


def test_a_known_lag_is_bounded_closely():
    bounds = bounds_of(record(SimulatedDrone(ALOFT, 0.6, 0.25), steps()))
    assert 0.6 <= bounds["response_time"] <= 0.75
    assert 0.25 <= bounds["latency"] <= 0.4
    assert [bounds[f"max_{name}speed"] for name in ("", "climb_", "descent_")] == [8, 2, 1.5]


def test_ardupilots_limits_are_found_from_abrupt_commands():
    bounds = bounds_of(flown())
    assert 1.8 <= bounds["max_acceleration"] <= 2.2
    assert 0.7 <= bounds["max_vertical_acceleration"] <= 0.9
    assert 0.6 <= bounds["response_time"] + bounds["latency"] <= 1.2


@pytest.mark.parametrize("model", AUTOPILOTS)
@pytest.mark.parametrize("wind", [None, 4])
def test_the_bounds_hold_on_other_flights_in_calm_and_in_the_wind_that_they_promise(model, wind):
    bounds = bounds_of(flown(model, wind or 0), wind)
    assert bounds["max_wind"] >= 4
    for seed, strength in enumerate([0, bounds["max_wind"]]):
        other = record(AUTOPILOTS[model](ALOFT, Wind(strength, seed=seed)), ramps(bounds, seed))
        assert used(bounds, other, strength > 0) < 1
        assert used(bounds | {"response_time": 0.05, "latency": 0.0}, other, False) > 1


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "steps_calm.csv",
        "steps_wind.csv",
        "ramps_calm.csv",
        "ramps_wind.csv",
        "guided_at_wall.bin",
        "guided_at_wall.tlog",
    ],
)
def test_bounds_from_one_recording_of_arducopter_hold_on_the_ramped_ones(name):
    bounds = bounds_of(read_motion(Source(RECORDINGS / name)))
    assert 1.6 <= bounds["max_acceleration"] <= 2.2
    assert 0.6 <= bounds["response_time"] + bounds["latency"] <= 1.2
    assert bounds["velocity_error"] <= 0.3
    assert used(bounds, read_motion(Source(RECORDINGS / "ramps_calm.csv")), False) < 1
    assert used(bounds, read_motion(Source(RECORDINGS / "ramps_wind.csv")), True) < 1


@pytest.mark.parametrize("model", AUTOPILOTS)
def test_the_section_loads_and_a_node_before_that_autopilot_accepts_it(tmp_path, capsys, model):
    assert run("calibrate", write_motion(tmp_path / "test.csv", flown(model)), "--out", tmp_path / "out") == 0
    assert (tmp_path / "out" / "fit.png").read_bytes().startswith(b"\x89PNG")
    text = (tmp_path / "out" / "drone.yaml").read_text()
    said = capsys.readouterr()
    assert text in said.out
    assert not said.err
    assert "NOT MEASURED" in next(line for line in text.splitlines() if "rotor_radius" in line)
    config = load_config(write_config(tmp_path, map={"dimensions": 3}, **yaml.safe_load(text)))
    assert check_bounds(config, [model], stock=True) == ""


@pytest.mark.parametrize("kind", ["ulog", "dataflash", "tlog", "px4_bag"])
def test_each_format_gives_the_same_drone(tmp_path, kind):
    motion = flown()
    log = log_files.Flown(motion.time, motion.position, motion.velocity, motion.command, motion.time >= 0)
    path = getattr(log_files, f"write_{kind}")(tmp_path / "log", log)
    bounds, expected = bounds_of(read_motion(Source(path))), bounds_of(motion)
    expected["latency"] += 0.075 * (kind in ("ulog", "dataflash"))  # they do not show the link
    assert bounds == pytest.approx(expected, rel=0.05, abs=0.015)


def spoilt():
    motion, rng = flown(), np.random.default_rng(0)
    place, blind = motion.position, replace(motion, velocity=None)
    glitch = np.where(np.arange(len(place))[:, None] == 500, 20, motion.velocity)
    slow = (motion.time[::4], place[::4], motion.velocity[::4], motion.time[::4], motion.command[::4], "")
    return {
        "no velocity": blind,
        "velocity left at zero": replace(motion, velocity=0 * place),
        "velocity in NED": replace(motion, velocity=motion.velocity[:, [1, 0, 2]] * [1, 1, -1]),
        "one wild velocity": replace(motion, velocity=glitch),
        "noisy positions": replace(blind, position=place + rng.normal(0, 0.05, place.shape)),
        "repeated positions": replace(blind, position=np.repeat(place[::4], 4, axis=0)),
        "a jump": replace(blind, position=place + np.outer(motion.time > 40, [3, 0, 0])),
        "5 Hz": type(motion)(*slow),
        "a pause in the commands": replace(
            motion, command_time=np.where(abs(motion.time - 42) < 3, np.nan, motion.time)
        ),
        "from the ground and back": record(
            ArduCopter([0, 0, 0], None, Ground()),
            steps([(0, 0, 0, 3), (0, 0, 2, 5), *PATTERN, (0, 0, -1, 25)]),
        ),
    }


def test_flaws_of_a_log_leave_the_bounds_much_as_they_are():
    clean = bounds_of(flown())
    for flaw, motion in spoilt().items():
        bounds = bounds_of(motion)
        assert bounds.pop("position_error") == pytest.approx(3 if flaw == "a jump" else 0.8, abs=0.05), flaw
        assert bounds == pytest.approx({name: clean[name] for name in bounds}, rel=0.2, abs=0.1), flaw


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: {"command": m.command[:, [1, 0, 2]]}, "did not follow its level commands"),
        (lambda m: {"command": m.command * [1, 1, -1]}, "did not follow its vertical commands"),
        (lambda m: {"position": 0 * m.position, "velocity": None}, "did not follow"),
        (lambda m: {"command_time": m.time + 1.5}, "before its level commands"),
        (lambda m: {"command": np.nan * m.command}, "under velocity commands"),
        (lambda m: {"flying": m.time < 0}, "under velocity commands"),
        (lambda m: {"time": m.time * 1000}, "too far to show a lag"),
        (lambda m: {"time": m.time % 50}, "jumps back"),
    ],
)
def test_a_log_that_cannot_tell_is_refused_with_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        bounds_of(replace(flown(), **change(flown())))


def test_a_hover_is_too_gentle_and_writes_nothing(tmp_path, capsys):
    log = write_motion(tmp_path / "hover.csv", record(ArduCopter(ALOFT, Wind(3)), steps(scale=0.03)))
    assert run("calibrate", log, "--out", tmp_path / "out") == 2
    assert "too gentle" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_mild_flight_gets_no_more_than_it_showed_and_a_warning(tmp_path):
    remarks = Remarks()
    found = calibrate(record(ArduCopter(ALOFT), steps(scale=0.1)), remarks)
    assert found.bounds["max_speed"] <= 0.8
    assert {"max_climb_speed", "max_vertical_acceleration"} <= found.guessed
    assert sum("too gentle" in warning for warning in remarks.warnings) == 2
    assert load_config(write_config(tmp_path, drone=found.bounds)).drone.max_wind < 0.5


def test_a_speed_that_the_autopilot_clamps_is_not_promised():
    bounds = bounds_of(record(AUTOPILOTS["px4"](ALOFT), steps(scale=2)))
    assert 10 <= bounds["max_speed"] <= 12
    assert 2.5 <= bounds["max_climb_speed"] <= 3
    assert 1.2 <= bounds["max_descent_speed"] <= 1.5


def test_a_feed_forward_does_not_pass_for_a_quick_drone():
    quick, remarks = record(SimulatedDrone(ALOFT, 0.1, 0), steps()), Remarks()
    assert calibrate(replace(quick, aided=quick.time >= 0), remarks).bounds["response_time"] >= 0.6
    assert "velocity commands alone" in remarks.warnings[0]
    assert bounds_of(replace(quick, aided=quick.time < 10))["response_time"] < 0.2


@needs_shared
def test_a_px4_log_of_a_position_mode_is_known_for_one():
    assert read_motion(Source(SHARED / "data" / "logs" / "px4_zurich.ulg")).aided.all()


def test_a_format_without_commands_and_a_bad_wind_are_named(tmp_path, capsys):
    track = log_files.write_gpx(tmp_path / "track.gpx", log_files.flight())
    assert run("calibrate", track, "--out", tmp_path / "out") == 2
    assert "holds no velocity commands" in capsys.readouterr().err
    assert run("calibrate", track, "--wind", "strong") == 2
    assert "--wind" in capsys.readouterr().err


def test_the_manual_lists_the_presets_as_they_are():
    rows = [line.split("|") for line in (ROOT / "docs" / "vehicle.md").read_text("utf-8").splitlines()]
    table = {row[1].strip(" `"): row for row in rows if len(row) == 7 and row[1].startswith(" `")}
    for name, column in (("px4", 2), ("ardupilot", 4)):
        assert {key: float(row[column]) for key, row in table.items() if row[column].strip()} == PRESETS[name]
