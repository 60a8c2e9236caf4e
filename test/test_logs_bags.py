"""Bags give the same track however they were stored, or a message that names the mend."""

import math
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from flights import COVARIANT, FIX, ODOMETRY, ORIGIN, POSE, block, make_bag, site, track
from rosbags.typesys import Stores, get_typestore

from noise_cbf_ros.analysis.bag_writer import write_bag
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs import read_log
from noise_cbf_ros.logs.track import FlightLog

SITE = site(block(0, 0, 20, 10), dimensions=3)
ROWS = [(100 + i / 10, 100 + i / 10, i / 2, -20, 5, 0.3) for i in range(24)]


def one_topic(path, rows=ROWS, kind=POSE, **storage):
    return make_bag(path, {"/pose": (kind, rows)}, **storage)


def assert_is_the_flight(recording):
    flown = recording.track
    expected = np.array(ROWS)[:, 1:] - [100, 0, 0, 0, 0]
    assert np.column_stack([flown.time, flown.position, flown.yaw]) == pytest.approx(expected)


def said(recording):
    return " ".join(recording.warnings)


@pytest.mark.parametrize("kind", [ODOMETRY, POSE, COVARIANT])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_every_pose_type_reads_from_every_storage(tmp_path, kind, storage):
    recording = read_log(one_topic(tmp_path / "flight.bag", kind=kind, storage=storage), SITE)
    assert_is_the_flight(recording)
    assert (recording.topic, recording.clock, recording.warnings) == ("/pose", "header", ())


@pytest.mark.parametrize("compression", [None, "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_reads_packed_bare_and_without_metadata(tmp_path, storage, compression):
    bag = one_topic(tmp_path / "bag", storage=storage, compression=compression).rename(tmp_path / "50% #1?")
    assert_is_the_flight(read_log(bag, SITE))
    (bag / "metadata.yaml").write_text("{broken")
    assert_is_the_flight(read_log(bag, SITE))
    (bag / "metadata.yaml").unlink()
    assert_is_the_flight(read_log(bag, SITE))
    (file,) = bag.iterdir()
    assert_is_the_flight(read_log(file, SITE))
    assert_is_the_flight(read_log(file.rename(tmp_path / "no suffix"), SITE))


def test_all_parts_of_a_split_bag_are_read_in_order_whatever_the_metadata_lists(tmp_path):
    bag = one_topic(tmp_path / "bag", ROWS[:2])
    for part in range(1, 12):
        source = one_topic(tmp_path / str(part), ROWS[2 * part : 2 * part + 2])
        next(source.glob("*.mcap")).rename(bag / f"bag_{part}.mcap")
    recording = read_log(bag, SITE)
    assert_is_the_flight(recording)
    assert len(recording.warnings) == 1
    assert "out of date" in said(recording)
    assert "split bag" in said(read_log(bag / "bag_3.mcap", SITE))


def test_two_recordings_in_one_folder_are_not_mixed(tmp_path):
    for name in ("monday.bag", "friday.bag"):
        one_topic(tmp_path / name, storage="ROS1")
    with pytest.raises(InputError, match=r"friday\.bag, monday\.bag"):
        read_log(tmp_path, SITE)


def test_an_mcap_file_that_lost_its_end_is_read_with_a_warning(tmp_path):
    file = next(one_topic(tmp_path / "bag").glob("*.mcap"))
    file.write_bytes(cut := file.read_bytes()[:-100])
    recording = read_log(file, SITE)
    assert_is_the_flight(recording)
    assert "cut short" in said(recording)
    assert file.read_bytes() == cut


def test_messages_left_in_the_write_ahead_log_are_read(tmp_path):
    file = next(one_topic(tmp_path / "bag", storage="SQLITE3").glob("*.db3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 10").fetchall()
        database.execute("DELETE FROM messages WHERE id > 10")
        database.execute("PRAGMA journal_mode=WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        crashed = shutil.copytree(file.parent, tmp_path / "crashed")
    assert_is_the_flight(read_log(crashed, SITE))


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_a_damaged_bag_gives_a_track_or_an_input_error(tmp_path, storage):
    bag = one_topic(tmp_path / "flight.bag", storage=storage)
    file = bag if bag.is_file() else next(bag.glob("flight*"))
    whole, random, refused = file.read_bytes(), np.random.default_rng(0), 0
    for trial in range(30):
        at = int(random.integers(len(whole))) if trial else 0
        file.write_bytes(whole[:at] + (random.bytes(40) + whole[at + 40 :]) * (trial % 2))
        try:
            assert np.isfinite(read_log(file, SITE).track.position).all()
        except InputError as error:
            assert file.name in str(error)
            refused += 1
    assert refused


def test_topics_are_listed_and_only_the_chosen_one_must_decode(tmp_path):
    topics = {"/a": (POSE, ROWS), "/b": (ODOMETRY, ROWS), "/custom": (POSE, ROWS), "/empty": (POSE, [])}
    bag = make_bag(tmp_path / "bag", topics, "SQLITE3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")), isolation_level=None)) as database:
        database.execute("UPDATE topics SET type = 'acme/msg/State' WHERE name = '/custom'")
        database.execute("UPDATE messages SET data = x'00010000' WHERE topic_id = 2")
        database.execute("DELETE FROM message_definitions")
    assert_is_the_flight(read_log(bag, SITE, topic="a"))
    for topic, message in {
        None: r"--topic:\n  /a .*\n  /b [^\n]*$",
        "/b": "no message on /b decodes",
        "/custom": "acme/msg/State.*no definition",
        "/empty": "has no messages",
        "/c": "is not in the bag",
    }.items():
        with pytest.raises(InputError, match=message):
            read_log(bag, SITE, topic=topic)


def test_clocks_that_disagree_are_reported_and_either_can_be_chosen(tmp_path):
    bag = one_topic(tmp_path / "bag", [(4 * row[0], *row[1:]) for row in ROWS])
    assert_is_the_flight(by_header := read_log(bag, SITE))
    assert "--clock bag" in said(by_header)
    assert read_log(bag, SITE, clock="bag").track.time[-1] == pytest.approx(4 * 2.3)


@pytest.mark.parametrize("unstamped", [range(24), [0], [5, 6, 23]])
def test_stamps_of_zero_take_the_time_of_the_bag(tmp_path, unstamped):
    rows = [(row[0], 0 if i in unstamped else row[1], *row[2:]) for i, row in enumerate(ROWS)]
    assert_is_the_flight(recording := read_log(one_topic(tmp_path / "bag", rows), SITE))
    assert "bag's own time" in said(recording)


def test_simulated_time_may_start_at_zero(tmp_path):
    bag = one_topic(tmp_path / "bag", [(row[0], row[1] - 100, *row[2:]) for row in ROWS])
    assert_is_the_flight(recording := read_log(bag, SITE))
    assert not recording.warnings


def test_fixes_land_on_the_map_and_the_ground_is_the_first_altitude_unless_given(tmp_path):
    east, north = ORIGIN.longitude, ORIGIN.latitude
    rows = [(1, 1, east, north, 210), (2, 2, 9, 9, 9, -1), (3, 3, 0, 0, 0), (4, 4, east, north + 1e-4, 240)]
    bag = one_topic(tmp_path / "bag", rows, FIX)
    recording = read_log(bag, SITE)
    assert recording.track.position == pytest.approx(np.array([[0, 0, 0], [0, 11.12, 30]]), abs=0.01)
    assert "2 poses" in said(recording)
    assert "210.0 m, was taken as the ground" in said(recording)
    assert read_log(bag, SITE, ground_altitude=200).track.position[:, 2] == pytest.approx([10, 40])
    with pytest.raises(InputError, match=r"map\.origin"):
        read_log(bag, site(block(0, 0, 1, 1), origin=None))


def test_a_written_flight_reads_back(tmp_path):
    flown = track((0, 1, 2, 3, -3), (0.05, 1.1, 2, 3, math.pi / 2), (0.1, 1.2, 2.1, 3, 3))
    write_bag(tmp_path / "bag", FlightLog(flown, np.ones((3, 3)), np.ones((3, 3))))
    recording = read_log(tmp_path / "bag", SITE)
    assert (recording.topic, recording.warnings) == ("/odom", ())
    for field in ("time", "position", "yaw"):
        assert getattr(recording.track, field) == pytest.approx(getattr(flown, field))


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_a_recorder_whose_clock_is_set_back_loses_none_of_the_flight(tmp_path, storage):
    times = [100 + i / 10 - 9.97 * (i >= 100) for i in range(200)]
    hover = [(time, time, 5, -20, 5) for time in times]
    recording = read_log(one_topic(tmp_path / "flight.bag", hover, storage=storage), SITE)
    assert recording.track.time[-1] == pytest.approx(19.9)
    assert "jumps backward" in said(recording)


def test_parts_that_are_missing_or_empty_are_reported(tmp_path):
    (bag := tmp_path / "bag").mkdir()
    for part in (2, 3):
        source = one_topic(tmp_path / str(part), ROWS[12 * part - 24 : 12 * part - 12])
        next(source.glob("*.mcap")).rename(bag / f"bag_{part}.mcap")
    (bag / "bag_4.mcap").touch()
    recording = read_log(bag, SITE)
    assert_is_the_flight(recording)
    assert "lacks 2 parts" in said(recording)
    assert "bag_4.mcap is empty" in said(recording)


def test_a_bag_cut_before_its_first_pose_says_that_it_is_cut(tmp_path):
    file = next(one_topic(tmp_path / "bag").glob("*.mcap"))
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(InputError, match="cut short"):
        read_log(file, SITE)


def add_messages(bag, topic, kind, messages):
    """Add (bag time, serialised message) to an SQLite bag."""
    with closing(sqlite3.connect(next(bag.glob("*.db3")), isolation_level=None)) as database:
        number = database.execute(
            "INSERT INTO topics SELECT NULL, ?, ?, 'cdr', '', ''", (topic, kind)
        ).lastrowid
        rows = [(number, round(time * 1e9), bytes(data)) for time, data in messages]
        database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)


def add_transforms(bag, topic, rows):
    """Add rows of (time, parent, child, x, y, z, yaw)."""
    store = get_typestore(Stores.ROS2_JAZZY)

    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    def message(time, parent, child, x, y, z, yaw):
        header = make(
            "std_msgs/Header", make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9)), parent
        )
        turn = make("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        transform = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", x, y, z), turn)
        return make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header, child, transform)])

    kind = "tf2_msgs/msg/TFMessage"
    add_messages(bag, topic, kind, [(row[0], store.serialize_cdr(message(*row), kind)) for row in rows])


def test_tf_takes_poses_to_the_map(tmp_path):
    """The frame `odo` is turned a quarter and drifts east, in one that lies 7 m south of the map's zero."""
    rows = [(t, t, y + 7, (t - 100) - x, z - 1, yaw - math.pi / 2) for t, _, x, y, z, yaw in ROWS]
    bag = make_bag(tmp_path / "bag", {"/pose": (POSE, rows)}, "SQLITE3", frame="odo")
    add_transforms(bag, "/tf", [(t, "site", "odo", t - 100, 0, 1, math.pi / 2) for t in (99, 101, 103)])
    add_transforms(bag, "/tf_static", [(0, "map", "site", 0, -7, 0, 0), (0, "earth", "map", 4e6, 0, 4e6, 1)])
    assert_is_the_flight(recording := read_log(bag, SITE))
    assert not recording.warnings


def test_a_bag_with_only_tf_gives_the_track_of_base_link(tmp_path):
    bag = one_topic(tmp_path / "bag", [], storage="SQLITE3")
    add_transforms(bag, "/tf", [(t, "odom", "base_link", x - 3, y, z, yaw) for t, _, x, y, z, yaw in ROWS])
    add_transforms(bag, "/tf_static", [(0, "world", "odom", 5, 0, 0, 0), (0, "world", "map", 2, 0, 0, 0)])
    assert_is_the_flight(read_log(bag, SITE))


def test_a_frame_named_ned_is_north_east_down(tmp_path):
    rows = [(t, t, y, x, -z, math.pi / 2 - yaw) for t, _, x, y, z, yaw in ROWS]
    assert_is_the_flight(
        read_log(make_bag(tmp_path / "bag", {"/pose": (POSE, rows)}, frame="odom_ned"), SITE)
    )


def test_mavros_s_state_says_when_the_motors_ran(tmp_path):
    bag = one_topic(tmp_path / "bag", [(t, t, 0, -20, 0) for t in range(100, 110)], storage="SQLITE3")
    header = b"\0\1\0\0" + bytes(8) + b"\1\0\0\0\0"
    states = [(t + 0.5, header + bytes([1, t >= 105, 0, 0])) for t in range(100, 110)]
    add_messages(bag, "/mavros/state", "mavros_msgs/msg/State", states)
    assert read_log(bag, SITE).track.running.tolist() == [False] * 5 + [True] * 5


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_a_bag_that_is_cut_among_its_poses_is_read_up_to_the_cut(tmp_path, storage):
    bag = one_topic(tmp_path / "a.bag", [(t, t, t, -20, 5) for t in range(1, 2000)], storage=storage)
    file = bag if bag.is_file() else next(bag.glob("a.*"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    recording = read_log(file, SITE)
    assert 700 < len(recording.track.time) < 1300
    assert recording.track.position[:, 0] == pytest.approx(recording.track.time + 1)
    assert "cut short" in said(recording)
