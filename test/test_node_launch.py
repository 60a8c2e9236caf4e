"""filter.launch.py, run by ROS's own launch system where that is installed."""

import shutil
import sys

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")

from node_rig import (
    NEAR,
    ORIGIN,
    ZERO,
    odometry,
    ros_fixture,  # noqa: F401
    twist,
    velocity_of,
    write_site,
)

# isort: split
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from shared_files import ROOT

pytestmark = [pytest.mark.ros, pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed")]

LAUNCH = ["ros2", "launch", ROOT / "launch" / "filter.launch.py"]


def test_a_preset_a_namespace_and_single_settings_reach_the_node(ros, tmp_path):
    commands = ros.listen(TwistStamped, "/uav1/mavros/setpoint_velocity/cmd_vel")
    ros.repeat(Odometry, "/uav1/odom", odometry(NEAR - 1))
    ros.repeat(Twist, "/uav1/planner/out", twist(-3))
    arguments = {
        "config": write_site(tmp_path, origin=ORIGIN),
        "autopilot": "mavros",
        "namespace": "uav1",
        "frame_offset": "[1, 0.5]",
        "reference_stamped": "false",
        "odom_topic": "odom",
        "cmd_vel_ref_topic": "planner/out",
        "drone.max_speed": "15e-1",
        "filter.cell_size": ".inf",
        "state_file": tmp_path / "a state: 1",
    }
    launch = ros.run([*LAUNCH, *(f"{name}:={value}" for name, value in arguments.items())])
    ros.wait_for(lambda: commands and velocity_of(commands[-1]) == (-1.5, 0, 0), "the filtered command")
    assert launch.stop() == 0
    ros.wait_for(lambda: velocity_of(commands[-1]) == ZERO, "a last zero")
    assert arguments["state_file"].is_file()
    assert "finished cleanly" in launch.output


def test_a_misspelt_argument_is_refused(ros, tmp_path):
    launch = ros.run([*LAUNCH, f"config:={write_site(tmp_path)}", "autopilt:=mavros"])
    assert launch.wait() != 0
    assert "did you mean autopilot" in launch.output


def parameter(ros, node, name):
    answer = ros.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=[name]))
    return parameter_value_to_python(answer.values[0]) if answer.values else None


def test_each_include_gets_its_own_arguments_and_its_parents(ros, tmp_path):
    (tmp_path / "nav2.yaml").write_text("amcl: {ros__parameters: {max_beams: 60}}")
    (parent := tmp_path / "two.launch.xml").write_text(f"""<launch>
      <arg name="map" default="office.yaml"/> <arg name="drone.name" default="Alpha"/>
      <arg name="params_file" default="{tmp_path}/nav2.yaml"/> <arg name="noise.limit" default="7"/>
      <include file="{LAUNCH[2]}">
        <arg name="config" value="{write_site(tmp_path)}"/> <arg name="namespace" value="one"/>
        <arg name="frame_offset" value="[1, 2]"/> <arg name="noise.limit" value="3"/>
        <arg name="drone.max_speed" value="1"/> <arg name="markers" value="true"/>
      </include>
      <include file="{LAUNCH[2]}">
        <arg name="config" value="{write_site(tmp_path)}"/> <arg name="namespace" value="two"/>
      </include>
    </launch>""")
    launch = ros.run(["ros2", "launch", parent])
    ros.wait_for(lambda: launch.output.count("filtering ") == 2, "both filters")
    names = ("noise.limit", "drone.max_speed", "frame_offset")
    one, two = ([parameter(ros, f"/{n}/safety_filter", name) for name in names] for n in ("one", "two"))
    assert (one[:2], list(one[2]), two) == ([3, 1], [1, 2], [7, 3, None])
    ros.wait_for(lambda: ros.node.count_publishers("/one/markers"), "the first drone's markers")
    assert not ros.node.count_publishers("/two/markers")
    assert launch.stop() == 0


def test_a_dump_of_the_parameters_starts_the_same_filter_and_arguments_overrule_it(ros, tmp_path):
    def dump(node):
        ros.wait_for(lambda: "filtering " in node.output, "the filter")
        process = ros.run(["ros2", "param", "dump", "--no-daemon", "--spin-time", "3", "/safety_filter"])
        assert process.wait() == 0 and node.stop() == 0
        return process.output

    first = dump(ros.start("safety_filter", {"noise.limit": 5}, config=write_site(tmp_path, origin=ORIGIN)))
    (path := tmp_path / "dump.yaml").write_text(first)
    node = [sys.executable, "-m", "noise_cbf_ros.ros.nodes.safety_filter"]
    assert dump(ros.run([*node, "--ros-args", "--params-file", path])) == first
    second = dump(ros.run([*LAUNCH, f"params_file:={path}", "noise.limit:=6"]))
    assert second == first.replace("limit: 5.0", "limit: 6.0") != first


@pytest.mark.parametrize("argument", ["noise.limit:=-1", "params_file:=absent.yaml", "autopilot:=px5"])
def test_a_filter_that_cannot_start_fails_the_launch(ros, tmp_path, argument):
    assert ros.run([*LAUNCH, f"config:={write_site(tmp_path)}", argument]).wait() == 1


def test_show_args_has_defaults_and_choices(ros):
    shown = ros.run([*LAUNCH, "--show-args"])
    assert shown.wait() == 0
    assert "'mavros', 'ardupilot'" in shown.output and "(default: '0.5')" in shown.output
