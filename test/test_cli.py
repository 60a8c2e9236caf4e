"""`noise-cbf sim`: its files, its exit status, and what it leaves in the results folder."""

import errno
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from flights import run, summary, track, write_config
from shared_files import ROOT, SHARED, needs_shared, referee

from noise_cbf_ros.cli import common
from noise_cbf_ros.cli.out_folder import staged
from noise_cbf_ros.config import load_config
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs.track import FlightLog

PAPER = ROOT / "config" / "paper.yaml"


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def visible(folder):
    return {name: text for name, text in contents(folder).items() if not name.startswith(".")}


def save(out, files, inputs=()):
    with staged(out, inputs) as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)


def test_sim_writes_every_result(tmp_path, capsys):
    assert run("sim", PAPER, "--out", tmp_path) == 0
    figures, said = summary(tmp_path), capsys.readouterr()
    assert 0 < figures["max_dose"] <= figures["max_bound"] <= figures["limit"] == 0.2
    assert figures["share_of_limit"] == figures["max_dose"] / 0.2
    assert (figures["worst_building"], figures["arrival_time"]) == ("box", pytest.approx(4.6, abs=0.4))
    assert sum(figures["status_seconds"].values()) == pytest.approx(10)
    rows = np.genfromtxt(tmp_path / "trajectory.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert rows.dtype.names[:5] == ("t", "x", "y", "z", "yaw")
    assert len(rows) == 101
    assert {"map.png", "dose.png", "report.html", "buildings.csv"} <= {p.name for p in tmp_path.iterdir()}
    assert said.out.startswith("Every noise limit was kept.")
    assert "Flying" in said.err


def test_a_broken_limit_is_status_1(tmp_path):
    assert run("sim", PAPER, "--set", "filter.method=obstacle_only", "--out", tmp_path) == 1
    assert summary(tmp_path)["max_bound"] is None
    assert summary(tmp_path)["over_limit"][0]["name"] == "box"


@needs_shared
def test_the_referee_confirms_a_real_map(tmp_path):
    case = SHARED / "cases" / "louvain_pass.yaml"
    assert run("sim", case, "--out", tmp_path) == 0
    verdict = referee(case, tmp_path / "trajectory.csv")
    assert verdict["ok"]
    assert summary(tmp_path)["max_dose"] == pytest.approx(verdict["dose"], rel=0.01)


def test_an_unreachable_goal_is_said_plainly(tmp_path, capsys):
    flight = {"start": [10, -80], "goal": [10, -0.5], "duration": 2, "planner": "route"}
    assert run("sim", write_config(tmp_path, flight=flight), "--out", tmp_path / "out") == 0
    assert "The planner" in capsys.readouterr().err
    assert summary(tmp_path / "out")["arrival_time"] is None


def test_time_spent_unprotected_is_said(tmp_path, caplog):
    flown = track((0, 0, -40), (1, 0, -40), (3, 0, -40))
    log = FlightLog(flown, status=("free", "unprotected", "free"))
    assert common.finish(load_config(write_config(tmp_path)), log, tmp_path / "out", command="demo") == 0
    assert "unprotected for 2.00 s, first at 1.00 s" in caplog.text
    assert "unprotected for 2.00 s" in (tmp_path / "out" / "report.html").read_text()


def test_a_drone_that_arrives_and_leaves_again_is_not_said_to_stay(tmp_path, capsys):
    config = load_config(write_config(tmp_path, flight={"start": [0, -90], "goal": [0, -60], "duration": 9}))
    common.finish(config, FlightLog(track((0, 0, -90), (5, 0, -60), (9, 0, -70))), tmp_path, command="sim")
    assert "at 5.0 s, but did not stay: it ended 10.00 m away" in capsys.readouterr().out


def test_bad_input_is_status_2_and_makes_no_folder(tmp_path, capsys):
    (tmp_path / "file").touch()
    for arguments, message in [
        ([tmp_path / "nowhere.yaml"], "nowhere.yaml"),
        ([PAPER, "--set", "drone.max_sped=1"], "max_speed"),
        ([write_config(tmp_path)], "flight.start"),
        ([PAPER, "--out", tmp_path / "file" / "out"], "is not a folder"),
    ]:
        assert run("sim", "--out", tmp_path / "out", *arguments) == 2
        assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_fault_of_ours_is_not_taken_for_a_broken_limit(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(common, "save_pictures", lambda *arguments: 1 / 0)
    assert run("sim", PAPER, "--out", tmp_path) == 3
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert not contents(tmp_path)


def test_ctrl_c_ends_with_130_and_leaves_earlier_results(tmp_path):
    save(tmp_path, {"summary.json": "earlier"})
    command = [sys.executable, "-m", "noise_cbf_ros.cli.main", "sim", PAPER, "--out", tmp_path]
    with subprocess.Popen(
        [*command, "--set", "flight.duration=80000"],
        stderr=subprocess.PIPE,
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        said = b""
        while b"Flying" not in said and (more := process.stderr.read1()):
            said += more
        process.send_signal(signal.SIGINT)
        said += process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert b"Traceback" not in said
    assert visible(tmp_path) == {"summary.json": "earlier"}


def test_stale_results_go_and_other_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "report.html").write_text("mine too")
    save(tmp_path, {"report.html": "1", "recorded.csv": "1", "height.png": "1", "bag/a.mcap": "1"})
    (tmp_path / "height.png").write_text("edited")
    save(tmp_path, {"report.html": "2"})
    expected = {
        "notes.txt": "mine",
        "report.kept-1.html": "mine too",
        "height.png": "edited",
        "report.html": "2",
    }
    assert visible(tmp_path) == expected


def test_a_result_that_is_the_next_input_is_kept(tmp_path):
    save(tmp_path, {"trajectory.csv": "1", "bag/a.mcap": "1"})
    save(tmp_path, {"trajectory.csv": "2"}, [tmp_path / "trajectory.csv", tmp_path / "bag" / "a.mcap"])
    assert visible(tmp_path) == {"trajectory.kept-1.csv": "1", "trajectory.csv": "2", "bag/a.mcap": "1"}


@pytest.mark.parametrize("failing", range(6))
def test_a_failure_while_replacing_leaves_the_earlier_results_whole(tmp_path, monkeypatch, failing):
    save(tmp_path, {"a": "1", "b": "1"})
    before, rename, calls = contents(tmp_path), Path.rename, iter(range(99))

    def flaky(source, target):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", flaky)
    with pytest.raises(InputError, match="No space left"):
        save(tmp_path, {"a": "2", "c": "2"})
    assert contents(tmp_path) == before
