"""sim.launch.py, replay.launch.py and the RViz configuration."""

import json
import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros_harness import ros_fixture  # noqa: F401  (first, because it skips this module without ROS)

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock
from shared_files import ROOT
from test_sim_nodes import PAPER, TOWN, goal, position_of, twist, written
from visualization_msgs.msg import MarkerArray

from noise_cbf_ros import load_config
from noise_cbf_ros.analysis.bag_writer import write_bag
from noise_cbf_ros.logs.track import FlightLog, Track
from noise_cbf_ros.ros.viz.rviz_view import fitted_view

pytestmark = pytest.mark.ros
needs_launch = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")), reason="launch_ros is not installed"
)
RVIZ = ROOT / "rviz" / "noise_cbf.rviz"


def launch(ros, name, *arguments, env=None):
    return ros.run([shutil.which("ros2"), "launch", "-n", ROOT / "launch" / name, *arguments], env)


def stand_in(program):
    """Make a program that writes its arguments to the returned file, and then waits."""
    program.parent.mkdir(parents=True, exist_ok=True)
    program.write_text(
        f"#!{sys.executable}\nimport json, os, signal, sys, time\n"
        "signal.signal(signal.SIGINT, lambda *_: os._exit(0))\n"
        "with open(sys.argv[0] + '.new', 'w') as file: json.dump(sys.argv[1:], file)\n"
        "os.rename(sys.argv[0] + '.new', sys.argv[0] + '.json')\ntime.sleep(600)\n"
    )
    program.chmod(0o755)
    return program.with_suffix(".json")


def test_rviz_shows_the_topics_that_the_nodes_use(ros):
    manager = yaml.safe_load(RVIZ.read_text())["Visualization Manager"]
    topics = {
        part["Class"].partition("/")[2]: part["Topic"]["Value"]
        for part in manager["Displays"] + manager["Tools"]
        if "Topic" in part
    }
    assert manager["Global Options"]["Fixed Frame"] == "map"
    ros.start("goal_planner", config=PAPER)
    ros.start("noise_markers", config=PAPER)
    for kind in ("MarkerArray", "Path"):
        [peer] = ros.wait_for(lambda kind=kind: ros.node.get_publishers_info_by_topic(topics[kind]), kind)
        assert peer.topic_type.endswith(f"/{kind}")
    ros.wait_for(lambda: ros.node.count_subscribers(topics["SetGoal"]), "a listener for goals")


@pytest.mark.parametrize(("flight", "centre", "span"), [(True, [500, 0], 1000), (False, [0, 0], 28)])
def test_the_view_is_fitted_to_the_flight_or_else_the_map(tmp_path, flight, centre, span):
    far = {"flight": {"start": [0, 30, 15], "goal": [1000, -30, 15], "duration": 9}} if flight else {}
    site = {name: section for name, section in TOWN.items() if name != "flight"} | far
    settings = yaml.safe_load(fitted_view(RVIZ, load_config(written(tmp_path, site))))
    view = settings["Visualization Manager"]["Views"]["Current"]
    assert [view["Focal Point"]["X"], view["Focal Point"]["Y"]] == centre
    assert span < view["Distance"] < 4 * span


@needs_launch
def test_sim_launch_flies_the_papers_case_and_ends_cleanly(ros):
    poses, markers = ros.listen(Odometry, "odom"), ros.listen(MarkerArray, "markers")
    process = launch(ros, "sim.launch.py", "rviz:=false")
    ros.wait_for(lambda: poses and np.allclose(position_of(poses[-1]), (-2, -1, 0), atol=0.05), "the goal")
    ros.wait_for(lambda: markers, "markers")
    assert process.stop() == 0
    assert process.output.count("process has finished cleanly") == 4, process.output


@needs_launch
def test_sim_launch_opens_rviz_on_the_configured_site(ros, tmp_path):
    (tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (tmp_path / "share/ament_index/resource_index/packages/rviz2").touch()
    called = stand_in(tmp_path / "lib/rviz2/rviz2")
    prefixes = {"AMENT_PREFIX_PATH": f"{tmp_path}{os.pathsep}{ros.env['AMENT_PREFIX_PATH']}"}
    launch(ros, "sim.launch.py", f"config:={written(tmp_path, TOWN)}", env=prefixes)
    ros.wait_for(called.exists, "RViz to start")
    option, path = json.loads(called.read_text())[:2]
    assert option == "-d"
    assert (
        yaml.safe_load(Path(path).read_text())["Visualization Manager"]["Views"]["Current"]["Distance"] > 80
    )


@needs_launch
def test_a_bad_file_ends_the_launch_with_its_message(ros, tmp_path):
    config = written(tmp_path, TOWN | {"drone": TOWN["drone"] | {"max_sped": 3}})
    process = launch(ros, "sim.launch.py", f"config:={config}")
    assert process.wait() == 1
    assert "max_sped" in process.output and "Traceback" not in process.output


@needs_launch
def test_replay_launch_leaves_a_bag_that_it_cannot_open_to_ros2_bag_play(ros, tmp_path):
    called = stand_in(tmp_path / "bin/ros2")  # the test plays the bag's part itself
    commands, markers = ros.listen(TwistStamped, "/replay/cmd_vel"), ros.listen(MarkerArray, "/markers")
    arguments = ["bag:=my flight", f"config:={PAPER}", "rviz:=false", "frame_offset:=[20, 0.5]"]
    arguments += ["pose_topic:=/where", "pose_source:=pose", "reference_topic:=/cmd_vel"]
    path = {"PATH": f"{called.parent}{os.pathsep}{ros.env['PATH']}"}
    launch(ros, "replay.launch.py", *arguments, "reference_stamped:=false", env=path)
    ros.wait_for(called.exists, "the player to start")
    played = json.loads(called.read_text())
    assert played[:4] == ["bag", "play", "my flight", "--clock"]
    assert played[-6:] == [
        *("--topics", "/where", "/cmd_vel"),
        *("--remap", "/where:=/replay/pose", "/cmd_vel:=/replay/cmd_vel_ref"),
    ]

    clock = Clock()

    def tick():
        stamp = clock.clock
        stamp.sec, stamp.nanosec = divmod(stamp.sec * 10**9 + stamp.nanosec + 10**7, 10**9)
        return clock

    ros.repeat(Clock, "/clock", tick, period=0.01)
    ros.repeat(PoseStamped, "/replay/pose", goal(0, 0, 0))
    ros.repeat(Twist, "/replay/cmd_vel_ref", twist(0.25, 0, 0).twist)
    ros.wait_for(lambda: commands and commands[-1].twist.linear.x == 0.25, "the reference to pass")
    assert commands[-1].header.stamp.sec <= clock.clock.sec
    assert not ros.node.count_publishers("/cmd_vel")
    ros.wait_for(
        lambda: markers and any(m.ns == "rotors" and m.pose.position.x > 19 for m in markers[-1].markers),
        "the drone to be drawn at its offset",
    )


@needs_launch
def test_sim_launch_gives_every_node_the_namespace_and_the_overrides(ros):
    poses = ros.listen(Odometry, "/uav/odom")
    process = launch(
        ros, "sim.launch.py", "rviz:=false", "namespace:=uav", "flight.start:=[4, 5]", "noise.limit:=0.1"
    )
    ros.wait_for(lambda: poses and "filtering /uav/" in process.output, "the drone and the filter")
    assert np.allclose(position_of(poses[0]), (4, 5, 0), atol=0.5)
    for node in ("safety_filter", "noise_markers"):
        request = GetParameters.Request(names=["noise.limit"])
        assert ros.call(GetParameters, f"/uav/{node}/get_parameters", request).values[0].double_value == 0.1


@needs_launch
def test_replay_launch_ends_with_the_bag_and_fails_without_its_topic(ros, tmp_path):
    arguments = [f"bag:={hover_bag(tmp_path)}", f"config:={PAPER}", "rviz:=false"]
    commands = ros.listen(TwistStamped, "/replay/cmd_vel")
    assert launch(ros, "replay.launch.py", *arguments).wait() == 0
    assert commands
    wrong = launch(ros, "replay.launch.py", *arguments, "pose_topic:=/where")
    assert wrong.wait() == 1
    assert "no Odometry on /where" in wrong.output


def hover_bag(folder):
    """Write two seconds 0.8 m from the paper's wall, where the dose rises by 0.276 a second."""
    time = np.arange(101) * 0.02
    track = Track(time, np.tile([1.8, 0.5, 0.0], (101, 1)), np.zeros(101))
    write_bag(folder / "bag", FlightLog(track, reference=np.zeros((101, 3))))
    return folder / "bag"


def test_player_waits_for_the_filter_and_gives_it_every_step(ros, tmp_path):
    # The statuses reach the player only through the test, which so hears all, however late DDS connects it.
    topic, statuses = "/replay/safety_filter/status", []
    onward = ros.node.create_publisher(DiagnosticStatus, topic, 10)

    def relay(status):
        statuses.append(status)
        onward.publish(status)

    ros.node.create_subscription(DiagnosticStatus, "/status", relay, 1000)
    played = [hover_bag(tmp_path), "/odom", "/cmd_vel_ref", "100"]
    player = ros.run([sys.executable, "-m", "noise_cbf_ros.ros.bag_player", *played])
    settings = {"config": PAPER, "use_sim_time": True, "noise.limit": 10, "filter.period": 0.02}
    ros.start("safety_filter", settings, remap={"__ns": "/replay", topic: "/status"})
    assert player.wait() == 0, player.output
    steps = [{pair.key: pair.value for pair in status.values} for status in statuses]
    assert float(steps[-1]["stamp"]) > 2.99
    assert len({step["stamp"] for step in steps if float(step["stamp"])}) == 101
    assert float(steps[-1]["max_bound"]) == pytest.approx(2 * 0.276, rel=0.05)
