"""No flight passes because its log was misread."""

from dataclasses import replace
from datetime import datetime, timezone
from zoneinfo import ZoneInfo

import log_files as files
import numpy as np
import pytest
from flights import ORIGIN, block, site, write_csv

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.cli.log_doubts import settled
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.logs import read_log

SITE, FLOWN = site(block(0, 0, 20, 10), dimensions=3), files.flight(rate=1)
TIME, (X, Y, Z), (LONGITUDE, LATITUDE) = FLOWN.time, FLOWN.position.T, FLOWN.degrees()
# The ground rises 1 m in 5 towards the east.
SLOPE = replace(
    SITE, site=replace(SITE.site, terrain=Terrain(-100, -100, 200, np.array([[-20.0, 20]] * 2), 156))
)


def read(folder, columns, config=SITE, **options):
    rows = zip(*(np.broadcast_to(column, len(TIME)).tolist() for column in columns.values()), strict=True)
    return read_log(write_csv(folder, rows, ",".join(columns)), config, **options)


def on_globe(**more):
    return {"time": TIME, "lat": LATITUDE, "lon": LONGITUDE, **more}


def said(recording):
    return " ".join(recording.warnings)


@pytest.mark.parametrize("elevation", [9, 60, 590, -30])
@pytest.mark.parametrize("filler", [0, -9999])
@pytest.mark.parametrize("rows", [slice(3), slice(25, 28), slice(-2, None)])
def test_a_placeholder_is_no_altitude(tmp_path, elevation, filler, rows):
    altitude = Z + elevation + 0.5
    altitude[rows] = filler
    recording = read(tmp_path, on_globe(altitude=altitude))
    assert recording.track.position[:, 2] == pytest.approx(Z)
    assert "placeholder" in said(recording) or "no height" in said(recording)


def test_an_altitude_that_changes_its_zero_is_not_flown(tmp_path):
    recording = read(tmp_path, on_globe(alt=Z + np.where(TIME < 5, 0.99, 590)))
    assert recording.track.position[:, 2] == pytest.approx(Z)


@pytest.mark.parametrize(
    "times",
    [
        {"timestamp": files.START + TIME, "T": 1000 * TIME + 11_737},
        {"t": 1000 * TIME, "time (s)": TIME},
        {"T": 21.5, "timestamp": files.START + TIME},
        {"time_ms": 1000 * TIME, "timestamp": files.START + TIME},
    ],
)
def test_of_two_columns_of_time_that_with_a_plain_unit_is_used(tmp_path, times):
    assert read(tmp_path, {**times, "x": X, "y": Y}).track.time == pytest.approx(TIME)


def test_two_columns_of_time_that_disagree_are_both_named(tmp_path):
    with pytest.raises(InputError, match=r"'T' spans 60,000\.0 s and 'timestamp' spans 60\.0 s"):
        read(tmp_path, {"timestamp": TIME, "T": 1000 * TIME, "x": X, "y": Y})


@pytest.mark.parametrize(
    "columns",
    [
        {"Height AGL (ft)": Z / 0.3048},
        {"Altitude (ft AGL)": Z / 0.3048, "max_altitude": 120},
        {"altitudeMSL": Z + 80},
        {"GPS Altitude [m]": Z + 80, "Height above take-off [cm]": Z * 100},
        {"Flughöhe": Z},
        {"baro_alt_m": Z, "ground_elevation": 80},
        {"height": 0, "rel_alt": Z, "agl": ""},
        {"ekf height": Z},
    ],
)
def test_whatever_looks_like_a_height_is_read(tmp_path, columns):
    assert read(tmp_path, on_globe(**columns)).track.position[:, 2] == pytest.approx(Z)


def test_a_column_that_is_not_taken_for_the_height_is_named(tmp_path):
    assert "'target_alt'" in said(read(tmp_path, on_globe(target_alt=Z)))


@pytest.mark.parametrize("origin", [ORIGIN, Origin(-35.36, 149.17), Origin(45.1, 45.2)])
def test_swapped_degrees_are_refused(tmp_path, origin):
    with pytest.raises(InputError, match="swapped"):
        columns = {"time": TIME, "lat": origin.longitude + X / 1e5, "lon": origin.latitude + Y / 1e5}
        read(tmp_path, columns, site(block(0, 0, 20, 10), origin=origin))


@pytest.mark.parametrize("columns", [on_globe(lon=-LONGITUDE), {"t": TIME, "x": X + 44e4, "y": Y + 54e5}])
def test_a_log_from_elsewhere_is_refused(tmp_path, columns):
    with pytest.raises(InputError, match="km from everything"):
        read(tmp_path, columns)


@pytest.mark.parametrize(
    "columns",
    [
        {"t": TIME, "north": Y, "east": X, "down": -Z},
        {"timestamp": (TIME + 9) * 1e6, "xy_valid": 1, "x": Y, "y": X, "z": -Z},
    ],
)
def test_north_east_down_is_read_as_such(tmp_path, columns):
    track = read(tmp_path, columns).track
    assert np.column_stack([track.time, track.position]) == pytest.approx(np.c_[TIME, FLOWN.position])


BY_THE_HOUSE = site(block(200, 0, 220, 10, limit=10**6.4), dimensions=3)
BESIDE = {"x": 210 + TIME / 100, "y": -8.0, "z": 6.0}  # a minute beside the house, which breaks its limit
BESIDE_IN_DEGREES = files.LocalFrame(ORIGIN).to_geographic(BESIDE["x"], np.full(len(TIME), -8.0))


@pytest.mark.parametrize(
    ("columns", "premise"),
    [
        (
            {**BESIDE, "y": -300, "lon": BESIDE_IN_DEGREES[0], "lat": BESIDE_IN_DEGREES[1]},
            "latitude and longitude",
        ),
        ({"x": BESIDE_IN_DEGREES[0], "y": BESIDE_IN_DEGREES[1], "z": 6}, "degrees"),
        ({"x": -8, "y": 210, "z": -np.minimum(TIME, 6)}, "north-east-down"),
        ({**BESIDE, "z": np.where(TIME < 2, 0, 140)}, "jumps of its height"),
    ],
)
def test_the_worse_reading_is_taken_when_the_verdict_hangs_on_it(tmp_path, columns, premise):
    config = BY_THE_HOUSE
    recording = read(tmp_path, {"t": TIME, **columns}, config)
    assert judge(config, recording.track).ok
    (recording,) = settled(config, [recording])
    assert not judge(config, recording.track).ok
    assert premise in recording.warnings[0]


def test_a_doubt_that_changes_nothing_leaves_the_likelier_reading(tmp_path):
    recording = read(tmp_path, {"t": TIME, "x": X - 500, "y": Y, "alt": 30})
    assert recording.rivals
    assert settled(SITE, [recording]) == [recording]


def test_altitudes_that_pass_only_as_heights_are_refused_until_the_ground_is_given(tmp_path):
    columns = {"t": TIME, "x": BESIDE["x"], "y": -8, "altitude": 90}
    with pytest.raises(InputError, match="--ground-altitude"):
        settled(BY_THE_HOUSE, [read(tmp_path, columns, BY_THE_HOUSE)])
    assert not read(tmp_path, columns, ground_altitude=0).rivals


def test_a_time_without_a_zone_is_local_unless_it_fails_only_as_utc(tmp_path):
    night = Rule("lamax_db", 45, start=22 * 3600, end=6 * 3600)
    config = replace(
        site(block(200, 0, 220, 10, limit=np.inf)), rules=(night,), time_zone=ZoneInfo("Europe/Paris")
    )
    clock = np.array([f"2025-06-01 21:30:{second:05.2f}" for second in TIME / 2])
    recording = read(tmp_path, {"time": clock, **BESIDE}, config)
    assert recording.track.date == files.START - 7200
    assert settled(config, [recording])[0].track.date == files.START
    assert read(tmp_path, {"time (utc)": clock, **BESIDE}, config).track.date == files.START


def test_the_same_flight_in_two_logs_is_named(tmp_path):
    logs = [write(tmp_path / write.__name__, FLOWN) for write in (files.write_tlog, files.write_dataflash)]
    assert "same flight" in said(settled(SITE, [read_log(log, SITE) for log in logs])[1])


def test_a_drone_that_flies_is_loud_whatever_the_log_says_of_its_motors(tmp_path):
    recording = read(tmp_path, on_globe(height=Z, armed=0))
    assert recording.track.running[Z > 5].all()
    assert not recording.track.running[:10].any()
    assert "motors are off" in said(recording)


@pytest.mark.parametrize("axis", "xyz")
def test_a_jump_on_any_axis_is_reported(tmp_path, axis):
    columns = {"t": TIME, "x": X, "y": Y, "z": Z}
    assert not read(tmp_path, columns).warnings
    assert "jumps 1 time" in said(read(tmp_path, columns | {axis: columns[axis] + 40 * (TIME > 30)}))


def test_a_drone_that_is_faster_than_configured_does_not_jump(tmp_path):
    assert not read(tmp_path, {"t": TIME, "x": 30 * TIME, "y": 50, "z": 30}).warnings


def test_a_frozen_position_is_reported_and_flown_across(tmp_path):
    recording = read(
        tmp_path, {"t": TIME, "x": 5 * np.where((TIME > 20) & (TIME < 40), 20, TIME), "y": 50, "z": 9}
    )
    assert "frozen 1 time" in said(recording)
    assert recording.track.position[:, 0] == pytest.approx(5 * TIME)


def test_options_that_contradict_the_log_are_warned_of(tmp_path):
    config = replace(SITE, start_time=datetime(2026, 1, 1, tzinfo=timezone.utc))
    recording = read(
        tmp_path, on_globe(time=files.START + TIME, alt=Z + 156), config, ground_altitude=0, topic="a"
    )
    assert recording.track.date == files.START
    for warning in ("--topic did nothing", "take off from 156.0 m", "flight.start_time was not used"):
        assert warning in said(recording)


@pytest.mark.parametrize(
    ("columns", "z"),
    [
        ({"agl": Z}, Z + X / 5),
        ({"relative_alt": Z + (X + 10) / 5}, Z + X / 5),
        ({"altitude": Z + X / 5 + 156}, Z + X / 5),
        ({"altitude": Z + X / 5 + 156 + 47}, Z + X / 5),  # above the ellipsoid, whatever its title says
        ({"altitude": 156 + 30}, 30 + 0 * X),  # no take-off
        ({"altitude": 30}, 30 + X / 5),  # far below the land, so above the ground
    ],
)
def test_heights_are_tied_to_the_terrain(tmp_path, columns, z):
    assert read(tmp_path, on_globe(**columns), SLOPE).track.position[:, 2] == pytest.approx(z, abs=1e-3)


@pytest.mark.parametrize(
    "write", [files.write_ulog, files.write_dataflash, files.write_tlog, files.write_dji]
)
def test_an_autopilot_s_height_counts_from_the_ground_at_its_take_off(tmp_path, write):
    uphill = FLOWN._replace(position=np.c_[X, Y, Z + (X + 10) / 5])
    assert read_log(write(tmp_path / "log", uphill), SLOPE).track.position[:, 2] == pytest.approx(
        Z + X / 5, abs=0.01
    )
