"""CSV tracks give the same flight however they were saved, and faulty stamps lose no dose."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from flights import ORIGIN, block, site, write_csv
from hypothesis import given, settings
from hypothesis import strategies as st

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs import read_log

SITE = site(block(0, 0, 20, 10), dimensions=3)
SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=60)
FLIGHT = [[0, -1200.5, 3, 10], [1.5, -1198.25, 3, 10]]


def read(folder, text, encoding="utf-8"):
    (folder / "flight.csv").write_bytes(text.encode(encoding))
    return read_log(folder / "flight.csv", SITE)


def table(recording):
    return np.column_stack([recording.track.time, recording.track.position])


@SEEDED
@given(
    position=st.lists(st.tuples(*[st.floats(-5000, 5000)] * 3), min_size=2, max_size=6),
    dialect=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("\t", "."), (", ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Vol d'été, 3 mai\n\n", "sep=;\n", "# "]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    clock=st.sampled_from(
        [None, "%Y-%m-%dT%H:%M:%S.%fZ", "%d.%m.%Y %H:%M:%S.%f", "%m/%d/%y %I:%M:%S.%f %p", "%H:%M:%S.%f"]
    ),
    order=st.permutations(range(4)),
)
def test_a_track_is_the_same_however_it_is_saved(
    tmp_path_factory, position, dialect, encoding, line_end, title, case, clock, order
):
    delimiter, mark = dialect
    expected = np.column_stack([0.75 * np.arange(len(position)), np.round(position, 4)])
    rows = [[case(name) for name in ("time", "x", "y", "z")]]
    for row in expected:
        rows.append([f"{value:.4f}".replace(".", mark) for value in row])
        if clock:
            rows[-1][0] = (datetime(2025, 3, 4, 23, 59, 59) + timedelta(seconds=row[0])).strftime(clock)
    text = title + line_end.join(delimiter.join(row[i] for i in order) for row in rows)
    assert table(read(tmp_path_factory.getbasetemp(), text, encoding)) == pytest.approx(expected)


@SEEDED
@given(st.lists(st.sampled_from([*'0123456789,,,;.-:"e\n\n #x', "nan", "1e308", "\n1,2,3\n", "12:00:01"])))
def test_any_text_gives_a_sound_track_or_an_input_error(tmp_path_factory, pieces):
    try:
        rows = table(read(tmp_path_factory.getbasetemp(), "t,x,y\n0,0,0\n" + "".join(pieces)))
    except InputError as error:
        assert "flight.csv" in str(error)
    else:
        assert np.isfinite(rows).all()
        assert (np.diff(rows[:, 0]) > 0).all()


@pytest.mark.parametrize(
    "text",
    [
        't,x,y,z\n0,"-1,200.5",3,10\n1.5,"-1,198.25",3,10',
        "t;x;y;z\n0;-1.200,5;3;10\n1,5;\u22121 198,25;3;10\n;;;",
        "t (ms),x [cm],y_m,Z (km)\n0,-120050,3,0.01\n1500,-119825,3,0.01",
        "t,x,y,z\nms,m,m,m\n0,-1200.5,3,10\n1500,-1198.25,3,10\nTotal,-2398.75,6,20",
        "# t x y z\n7  -1200.5 3 10\n# halfway\n8.5 -1198.25 3 10",
        "timestamp,x,y,z\n1750000000000,-1200.5,3,10\n1750000001500,-1198.25,3,10",
        "time,x,y,z\n45720.5,-1200.5,3,10\n45720.50001736111,-1198.25,3,10",
        "date,time,x,y,z\n31/03/2025,23:59:59,-1200.5,3,10\n01/04/2025,00:00:00.5,-1198.25,3,10",
        "t,x,y,z\n2025-03-30T01:59:59+01:00,-1200.5,3,10\n2025-03-30T03:00:00.5+02:00,-1198.25,3,10",
        "%time,field.pose.position.x,field.pose.position.y,field.pose.position.z,field.pose.orientation.x\n"
        "1750000000000000000,-1200.5,3,10,0\n1750000001500000000,-1198.25,3,10,0",
    ],
)
def test_other_spellings_give_the_same_flight(tmp_path, text):
    assert table(read(tmp_path, text)) == pytest.approx(np.array(FLIGHT), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "t,x,y,z"),
        ("t,x,why\n0,1,2", "t,x,why"),
        ("t,x,y\n0,1,2", "needs two"),
        ("t,x,y\n0,1,2\n0,2,2", "same time"),
        ("t,x,y,x\n0,1,2,3", "both 'x'"),
        ("t,x,y\n0,1,2\n1,abc,2", "line 3, column 'x'"),
        ("t,x,y\n0,1,2\n#REF!,1,2", "line 3, column 't'"),
        ("t,x,y\n0,1,2\n1,2\n2,1,2", "line 3 has 2 values"),
        ("t,x,y\n0,0,1,5,2,5", "semicolons"),
        ('t,x,y\n0,"1,234",2\n1,"1,235",2', "decimal mark"),
        ('t,x,y,note\n0,1,2,"open\n1,1,2,b\n2,1,2,c', "quotation"),
        ("t,x (yards),y\n0,1,2\n1,1,2", "unknown unit"),
        ("t,x,y\n0,1,2\n5000000,1,2", "name the unit"),
    ],
)
def test_a_wrong_file_is_refused_with_its_mend(tmp_path, text, message):
    with pytest.raises(InputError, match=f"flight.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("column", "altitudes", "heights", "warning"),
    [
        ("alt", [80, 80, 110], [0, 0, 30], "taken as the ground"),
        ("alt", [30, 30, 30], [30, 30, 30], "no take-off"),
        ("alt", [430, 430, 425], [0, 0, 0], "raised to ground level"),
        ("height", [80, 80, 110], [80, 80, 110], ""),
        ("height", [480, 480, 510], [480, 480, 510], "above sea level"),
        ("height", [10, "", 30], [10, 20, 30], "no height"),
        ("speed", [1, 2, 3], [0, 0, 0], "no heights"),
    ],
)
def test_what_an_altitude_was_taken_for_is_said(tmp_path, column, altitudes, heights, warning):
    rows = [(5 * t, ORIGIN.latitude, ORIGIN.longitude, altitude) for t, altitude in enumerate(altitudes)]
    recording = read_log(write_csv(tmp_path, rows, f"time,Lat,Lon,{column}"), SITE)
    assert recording.track.position == pytest.approx(np.array([[0, 0, z] for z in heights]), abs=1e-6)
    assert warning in " ".join(recording.warnings) if warning else not recording.warnings


STEADY = np.column_stack([np.arange(100) / 10, np.arange(100) / 2, np.zeros((100, 2))])


def restamped(rows, change):
    faulty = STEADY.copy()
    faulty[rows, 0] += change
    return faulty


@pytest.mark.parametrize(
    ("faulty", "warning"),
    [
        (STEADY[[*range(40), 41, 40, *range(42, 100)]], "1 backward stamp"),
        (STEADY[[*range(50, 100), *range(50)]], "1 backward stamp"),
        (STEADY[np.random.default_rng(0).permutation(100)], "backward stamps"),
        (STEADY[::-1], "newest first"),
        (np.repeat(STEADY, 2, axis=0), "100 repeated stamps"),
        (restamped([41], -0.1), "1 repeated stamp"),
        (restamped([40], 1e6), "1 stray stamp"),
        (restamped([40, 41], -3), "2 stray stamps"),
        (restamped(slice(50, None), -5), "jumps backward"),
        (restamped(slice(50, None), -1e9), "jumps backward"),
    ],
)
def test_faulty_stamps_are_mended_and_reported(tmp_path, faulty, warning):
    recording = read_log(write_csv(tmp_path, faulty), SITE)
    assert table(recording) == pytest.approx(STEADY, abs=0.051 if "1 repeated" in warning else 1e-4)
    assert warning in " ".join(recording.warnings)


def test_the_same_flight_twice_on_a_reset_clock_counts_twice(tmp_path):
    recording = read_log(write_csv(tmp_path, np.vstack([STEADY, STEADY])), SITE)
    assert recording.track.time[-1] == pytest.approx(19.9)
    assert "position jumps 1 time" in " ".join(recording.warnings)


def test_gaps_and_invalid_poses_are_reported(tmp_path):
    rows = STEADY.copy()
    rows[[0, *range(40, 60)], 1] = np.nan
    first, second = read_log(write_csv(tmp_path, rows), SITE).warnings
    assert "21 poses" in first
    assert "No dose is counted for 0.10 s" in first
    assert "1 gap, 2.10 s" in second


def test_degrees_under_the_names_x_and_y_are_doubted(tmp_path):
    rows = [(t, ORIGIN.longitude + t / 1e4, ORIGIN.latitude, 10) for t in range(3)]
    assert "look like degrees" in " ".join(read_log(write_csv(tmp_path, rows), SITE).warnings)


def test_plotjuggler_s_titles_are_understood(tmp_path):
    titles = ["__time", *(f"/odom/pose/pose/position/{axis}" for axis in "xyz"), "/odom/twist/twist/linear/x"]
    path = write_csv(tmp_path, [[*row, 7] for row in FLIGHT], ",".join(titles))
    assert table(read_log(path, SITE)).tolist() == FLIGHT


def test_whole_ten_millionths_of_a_degree_are_known_by_their_size(tmp_path):
    rows = "t,lat,lon,height\n0,{0}7000000,{1}1800000,5\n9,{0}7001000,{1}1800000,5\n"
    plain, whole = (table(read(tmp_path, rows.format(*parts))) for parts in (("48.", "2."), ("48", "2")))
    assert whole == pytest.approx(plain, abs=1e-6)
    assert plain[1, 2] == pytest.approx(11.1, abs=0.1)


@pytest.mark.parametrize("title", ["h", "baro_m", "Z pos"])
def test_a_column_that_may_be_a_height_is_named(tmp_path, title):
    assert repr(title) in " ".join(read(tmp_path, f"t,x,y,{title}\n0,-9,0,5\n1,-8,0,6\n").warnings)


def test_zeros_end_a_short_table_but_within_it_they_are_damage(tmp_path):
    text = "t,x,y,z\n" + "".join(f"{t},-9,0,5\n" for t in range(600))
    assert "cut short" in read(tmp_path, text[:26] + "\0" * 512).warnings[0]
    with pytest.raises(InputError, match="damaged at line 602"):
        read(tmp_path, text + "\0" * 512 + "600,-9,0,5\n")


@pytest.mark.parametrize(("last", "rows"), [("20", 7), ("20.0", 7), ("2", 6), ("-", 6)])
def test_a_short_last_number_is_a_cut_only_if_it_breaks_the_track(tmp_path, last, rows):
    lines = [f"{t},{t},0,{19.4 + t / 10:.4f}" for t in range(6)]
    recording = read(tmp_path, "\n".join(["t,x,y,z", *lines, f"6,6,0,{last}"]))
    assert len(recording.track.time) == rows
    assert ("cut short" in " ".join(recording.warnings)) == (rows == 6)
