"""`noise-cbf demo`: the closed loop through separate node processes."""

import json
import os
import signal
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from ros_harness import DEADLINE, Process
from shared_files import SHARED, referee

from noise_cbf_ros.cli.main import main
from noise_cbf_ros.config.examples import example_path
from noise_cbf_ros.ros.demo.isolation import isolated_environment
from noise_cbf_ros.ros.demo.recording import Recording

pytestmark = pytest.mark.ros
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
PAPER = example_path("paper.yaml")


@contextmanager
def demo(*arguments, **environment):
    command = [sys.executable, "-m", "noise_cbf_ros.cli.main", "demo", *map(str, arguments)]
    process = Process(command, os.environ | environment)
    try:
        yield process
    finally:
        process.stop()


def wait_for(condition, what):
    deadline = time.monotonic() + DEADLINE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"never saw {what}"
        time.sleep(0.05)
    return value


def command_line(pid):
    """Empty for a process that has ended."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/cmdline").read_text().split("\0")[:-1]
    return []


def all_nodes(process):
    """Wait until the demo has started its nodes, and return the process id of each."""
    wait_for(lambda: "noise_markers" in children(process) or process.popen.poll() is not None, "the nodes")
    nodes = children(process)
    assert nodes.keys() == {"quadrotor_sim", "goal_planner", "safety_filter", "noise_markers"}, process.output
    return nodes


def children(process):
    found = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == process.popen.pid:
                found[command_line(stat.parent.name)[3]] = int(stat.parent.name)
    return found


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def track_of(folder):
    return np.genfromtxt(folder / "trajectory.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")


@pytest.fixture(scope="module")
def paper_flight(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo")
    with demo("--out", out) as process:
        assert process.wait() == 0, process.output
    return out


def test_the_papers_case_is_flown_within_its_limit(paper_flight):
    summary, track = summary_of(paper_flight), track_of(paper_flight)
    assert 0 < summary["max_dose"] <= summary["max_bound"] <= summary["limit"] == 0.2
    assert summary["min_clearance"] > 0
    assert summary["arrival_time"] < 10
    assert track["t"][[0, -1]].tolist() == [0, 10]
    assert (track["x"][0], track["y"][0]) == (3, 3)
    assert track["command_x"][0] < 0  # no time is lost to nodes that have yet to connect
    assert {"free", "limiting"} <= set(track["status"])
    assert track["status"][-1] == "free"
    if SHARED.is_dir():
        verdict = referee(PAPER, paper_flight / "trajectory.csv")
        assert verdict["ok"]
        assert summary["max_dose"] == pytest.approx(verdict["dose"], rel=0.01)


def test_the_results_are_those_of_sim_and_a_bag(paper_flight, tmp_path):
    assert main(["sim", str(PAPER), "--out", str(tmp_path)]) == 0
    assert set(os.listdir(paper_flight)) == {*os.listdir(tmp_path), "bag", "nodes.log"}
    assert summary_of(paper_flight).keys() == summary_of(tmp_path).keys()


def test_audit_and_replay_read_the_bag(paper_flight, tmp_path):
    assert list((paper_flight / "bag").glob("*.mcap"))
    for command in ("audit", "replay"):
        arguments = [paper_flight / "bag", "--config", PAPER, "--out", tmp_path / command]
        assert main([command, *map(str, arguments)]) == 0
    flown = summary_of(paper_flight)["max_dose"]
    assert summary_of(tmp_path / "audit")["max_dose"] == pytest.approx(flown, rel=1e-3)


def test_overrides_reach_every_node_and_a_broken_limit_exits_1(tmp_path):
    settings = [
        "flight.start=[15, 5]",
        "flight={start: [14, 4], goal: [20, 4], duration: 3e1}",
        "flight.start=[12, 0.5]",  # the drone
        "flight.goal=[9, 0.5]",  # the planner
        "map.buildings=[{name: \"a:='ü' #\", polygon: [[10, 0], [11, 0], [11, 1], [10, 1]]}]",  # the filter
        "filter.method=obstacle_only",
        "filter.alpha1=null",
        "filter.alpha_obstacle=1",  # this method stops short only if the machine stalls for under 1 / alpha
        "flight.duration=2",
    ]
    config = tmp_path / "a: 'b' #ü.yaml"
    config.write_bytes(PAPER.read_bytes())
    with demo(config, *(f"--set={setting}" for setting in settings), "--out", tmp_path) as process:
        assert process.wait() == 1, process.output
    summary, track = summary_of(tmp_path), track_of(tmp_path)
    assert (summary["worst_building"], summary["max_bound"]) == ("a:='ü' #", None)
    assert summary["share_of_limit"] > 1 and summary["min_clearance"] >= 0
    assert track["x"][0] == 12 and 11 < track["x"][-1] < 11.5  # held by the building that was moved
    assert track["y"] == pytest.approx(0.5, abs=0.01)


@needs_proc
def test_a_node_that_dies_is_named_and_earlier_results_stay(tmp_path):
    (tmp_path / "summary.json").write_text("earlier")
    with demo("--set", "flight.duration=600", "--out", tmp_path) as process:
        nodes = all_nodes(process)
        wait_for(lambda: "Flying" in process.output, "the flight begin")
        os.kill(nodes["goal_planner"], signal.SIGKILL)
        assert process.wait() == 3
    assert "the node goal_planner ended" in process.output
    assert not any(map(command_line, nodes.values()))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@needs_proc
@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_no_node_outlives_the_demo(tmp_path, number, status):
    with demo("--set", "flight.duration=600", "--out", tmp_path / "out", TMPDIR=str(tmp_path)) as process:
        nodes = all_nodes(process)
        if number == signal.SIGINT:  # the others come while the nodes still start
            wait_for(lambda: "Flying" in process.output, "the flight begin")
        assert process.stop(number) == status, process.output
    wait_for(lambda: not any(map(command_line, nodes.values())), "the nodes end")
    assert "Traceback" not in process.output
    assert not (tmp_path / "out").exists()


def test_the_track_starts_before_a_first_command_that_the_recorder_missed():
    heard = Recording()
    for step in range(60):
        heard.poses.add(step / 10, max(0, step - 20) / 10, 0, 0, 0)
        heard.references.add(step / 10, 1 if step < 30 else 5, 0, 0)
    heard.commands.add(2.5, 1, 0, 0)
    heard.commands.add(4.0, 1, 0, 0)
    for second in range(2, 6):
        heard.reports.add(second + 0.05, second, second > 3)
    log = heard.log(3.0, has_bound=True)
    assert log.track.position[:, 0] == pytest.approx(log.track.time)
    assert log.track.time[[0, -1]].tolist() == [0, 3]
    assert (log.bound >= 2 + log.track.time - 0.05).all()
    assert (log.status[10], log.status[-1]) == ("free", "limiting")


def test_each_user_of_isolation_gets_a_loopback_domain_of_its_own(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.2")
    with ExitStack() as stack:
        environments = [stack.enter_context(isolated_environment()) for _ in range(40)]
    assert len({environment["ROS_DOMAIN_ID"] for environment in environments}) == 40
    assert environments[0]["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert "ROS_STATIC_PEERS" not in environments[0]


def test_humble_gets_the_only_setting_for_loopback_that_it_knows(monkeypatch):
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "0")
    monkeypatch.setenv("ROS_DISTRO", "humble")
    with isolated_environment() as environment:
        assert environment["ROS_LOCALHOST_ONLY"] == "1"
    monkeypatch.delenv("ROS_DISTRO")
    monkeypatch.setitem(sys.modules, "service_msgs", None)
    with isolated_environment() as environment:
        assert environment["ROS_LOCALHOST_ONLY"] == "1"
