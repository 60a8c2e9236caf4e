"""Every format gives the same flight, whatever its file is called; cut or damaged, as much as is left."""

import gzip
import subprocess
import sys
from functools import partial
from pathlib import Path

import log_files as files
import numpy as np
import pytest
from flights import block, site
from log_files import START
from pymavlink.DFReader import DFReader_binary
from pyulog.ulog2csv import convert_ulog2csv
from shared_files import SHARED, needs_shared

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.logs import read_log, source, sphere
from noise_cbf_ros.logs.dataflash_records import Records

SITE, FLOWN = site(block(0, 0, 20, 10), dimensions=3), files.flight()
# Each writer, the format's name, and whether it says when the motors ran.
FORMATS = {
    "ulog": (files.write_ulog, "ULog", True),
    "dataflash": (files.write_dataflash, "dataflash", True),
    "tlog": (files.write_tlog, "telemetry", True),
    "tlog 1": (partial(files.write_tlog, version=1, restart_at=5), "telemetry", True),
    "px4_msgs": (files.write_px4_bag, "bag", True),
    "px4_msgs defined": (partial(files.write_px4_bag, defined=True), "bag", True),
    "gpx": (files.write_gpx, "GPX", False),
    "dji": (files.write_dji, "DJI", True),
    "airdata": (files.write_airdata, "Airdata", False),
    "tum": (files.write_tum, "TUM", False),
    "euroc": (files.write_euroc, "EuRoC", False),
    "table": (files.write_table, "CSV", False),
}
ONE_FILE_EACH = [name for name in FORMATS if name not in ("tlog 1", "px4_msgs defined")]


def written(folder, name):
    path = FORMATS[name][0](folder / "flight", FLOWN)
    return (next(path.glob("*.db3")) if path.is_dir() else path).rename(folder / "log.dat")


def assert_is_flown(track, rows=slice(None), lift=0.0):
    assert track.time == pytest.approx(FLOWN.time[rows], abs=1e-3)
    assert track.position == pytest.approx(FLOWN.position[rows] + [0, 0, lift], abs=0.02)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_flight_its_date_and_its_motors(tmp_path, name):
    _, title, has_motors = FORMATS[name]
    recording = read_log(written(tmp_path, name), SITE)
    assert title in recording.format
    assert_is_flown(track := recording.track)
    assert track.date == pytest.approx(START, abs=0.5)
    if has_motors:
        assert track.running[FLOWN.armed].all()
        assert track.running.sum() <= FLOWN.armed.sum() + 2
    assert len(recording.warnings) == (name == "gpx")


@pytest.mark.parametrize("name", ONE_FILE_EACH)
@pytest.mark.parametrize("zeros", [0, 5000])  # which a card is left with when the power fails
def test_a_log_that_is_cut_short_is_read_up_to_the_cut(tmp_path, name, zeros):
    path = written(tmp_path, name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4 + 11] + bytes(zeros))
    recording = read_log(path, SITE)
    assert recording.track.time[-1] > 30
    assert_is_flown(recording.track, slice(len(recording.track.time)))
    assert "cut short" in " ".join(recording.warnings)


@pytest.mark.parametrize("name", ["ulog", "dataflash", "tlog"])
def test_zeros_after_a_cut_do_not_complete_the_last_pose(tmp_path, name):
    path = written(tmp_path, name)
    whole = path.read_bytes()
    for more in range(0, 160, 6):
        path.write_bytes(whole[: len(whole) * 3 // 4 + more] + bytes(5000))
        recording = read_log(path, SITE)
        assert_is_flown(recording.track, slice(len(recording.track.time)))
        assert "cut short" in " ".join(recording.warnings)


@pytest.mark.parametrize("name", ONE_FILE_EACH)
def test_damage_gives_an_error_or_a_track_that_loses_no_time_in_silence(tmp_path, capfd, name):
    path, random = written(tmp_path, name), np.random.default_rng(0)
    whole = path.read_bytes()
    for at in [0, 20, *random.integers(len(whole) - 200, size=6).tolist()]:
        path.write_bytes(whole[:at] + random.bytes(40) + whole[at + 40 :])
        try:
            recording = read_log(path, SITE)
        except InputError as error:
            assert path.name in str(error)
        else:
            assert np.isfinite(recording.track.position).all()
            assert recording.track.time[-1] > 59 or recording.warnings
    assert capfd.readouterr() == ("", "")


def test_a_dataflash_log_is_read_past_an_unknown_message_and_as_pymavlink_reads_it(tmp_path):
    path = written(tmp_path, "dataflash")
    with DFReader_binary(str(path)) as reader:
        theirs = [message.to_dict() for message in iter(partial(reader.recv_match, type="GPS"), None)]
    ours = Records(source.Source(path))["GPS"]
    for field in ("TimeUS", "Lat", "Alt", "GWk"):
        assert ours[field] == pytest.approx([message[field] for message in theirs], rel=1e-12)
    whole = path.read_bytes()
    at = whole.index(b"\xa3\x95\x84", len(whole) // 2)
    path.write_bytes(whole[:at] + b"\xa3\x95\x07" + whole[at + 3 :])
    assert_is_flown((recording := read_log(path, SITE)).track)
    assert "damaged" in recording.warnings[0]


def test_ulog2csv_s_exports_are_north_east_down_in_microseconds(tmp_path):
    convert_ulog2csv(str(files.write_ulog(tmp_path / "a.ulg", FLOWN)), None, str(tmp_path), ",", None, None)
    recording = read_log(tmp_path / "a_vehicle_local_position_0.csv", SITE)
    assert_is_flown(recording.track, lift=files.PX4_GROUND)
    assert_is_flown(recording.rivals[0].track)
    assert_is_flown(track := read_log(tmp_path / "a_vehicle_gps_position_0.csv", SITE).track)
    assert track.date == pytest.approx(START)


@pytest.mark.parametrize(
    ("name", "types"),
    [("a.bin", "POS"), ("a.bin", "GPS"), ("a.bin", "XKF1"), ("a.tlog", "GLOBAL_POSITION_INT,HEARTBEAT")],
)
def test_mavlogdump_s_exports_are_read(tmp_path, name, types):
    log = (files.write_tlog if name == "a.tlog" else files.write_dataflash)(tmp_path / name, FLOWN)
    tool = [sys.executable, Path(sys.executable).with_name("mavlogdump.py"), "--format", "csv"]
    (tmp_path / "a.csv").write_bytes(subprocess.check_output([*tool, "--types", types, log]))
    assert_is_flown(track := read_log(tmp_path / "a.csv", SITE).track)
    assert (track.running is not None) == ("HEARTBEAT" in types)


def test_two_drones_on_one_link_are_not_mixed(tmp_path):
    other = FLOWN._replace(position=FLOWN.position * 2)
    parts = [files.write_tlog(tmp_path / "a", f, system=n).read_bytes() for n, f in ((1, other), (7, FLOWN))]
    (tmp_path / "both").write_bytes(b"".join(parts))
    with pytest.raises(InputError, match="system 1 and 7"):
        read_log(tmp_path / "both", SITE)
    assert_is_flown(read_log(tmp_path / "both", SITE, topic="7").track)


def test_px4_s_metres_lie_on_a_sphere():
    longitude, latitude = sphere.to_geographic(0, 10, [1e4, 0], [0, 1e4])
    degrees = np.degrees(1e4 / 6_371_000)
    assert (longitude, latitude) == (pytest.approx([10 + degrees, 10]), pytest.approx([0, degrees]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"t,x,y\n0,0,0\n1,0,0", mtime=0), "gzip -dk"),
        (b'<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">', "KML.*gpsbabel"),
        (b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n", "NMEA.*gpsbabel"),
        (b"FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n", "ArduPilot.*mavlogdump"),
        (b'<gpx><wpt lat="1" lon="2"/></gpx>', "no track points"),
        (b'<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        (bytes(range(256)) * 4, "no known format"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, content, message):
    (tmp_path / "log").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / "log", SITE)


@pytest.mark.parametrize("name", ["ulog", "dataflash", "tlog", "table"])
def test_a_file_past_the_limit_of_size_is_refused_unread(tmp_path, name):
    with (path := written(tmp_path, name)).open("r+b") as file:
        file.truncate(source.BINARY_BYTES + 1)  # sparse
    with pytest.raises(InputError, match="larger than the limit"):
        read_log(path, SITE)


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(InputError, match=r"pyulog.*noise_cbf_ros\[logs\]"):
        read_log(written(tmp_path, "ulog"), SITE)


@needs_shared
@pytest.mark.parametrize(
    ("name", "origin", "seconds", "highest", "year"),
    [
        ("logs/px4_zurich.ulg", (47.3565761, 8.5189110), 39.4, 16.7, 2019),
        ("logs/px4_sitl_takeoff.ulg", (47.3977418, 8.5455939), 31.1, 2.2, 2024),
        ("logs/arducopter_flight.tlog", (-35.3623302, 149.1657510), 985.5, 13.3, 2015),
        ("logs/arducopter_log171.bin", (-35.3623714, 149.165853), 208.9, 9.6, 2015),
        ("logs/dji_txtlog.csv", (18.071980, -65.798794), 305.6, 21.1, 2019),
        ("logs/solo_flighttrack.gpx", (51.1619418, 8.9059652), 378, 124.2, 2017),
        ("bags/px4_msgs_humble", (47.3979706, 8.5461638), 60.8, 27.0, 2025),
    ],
)
def test_other_people_s_logs_give_their_known_figures(name, origin, seconds, highest, year):
    track = read_log(
        SHARED / "data" / name, site(block(0, 0, 1, 1), dimensions=3, origin=Origin(*origin))
    ).track
    assert track.time[-1] == pytest.approx(seconds, rel=0.002)
    assert track.position[0, :2] == pytest.approx([0, 0], abs=0.2)
    assert track.position[:, 2].max() == pytest.approx(highest, abs=0.15)
    assert 1970 + track.date // (365.25 * 86_400) == year
