"""The filter node's lifecycle, parameters, diagnostics and checks of its wiring."""

import itertools
import sys

import pytest
from node_rig import (
    BEST_EFFORT,
    ERROR,
    NEAR,
    OK,
    WARN,
    ZERO,
    Rig,
    odometry,
    ros_fixture,  # noqa: F401
    stamped,
    velocity_of,
    write_site,
)

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import ReliabilityPolicy
from shared_files import ROOT
from std_msgs.msg import Bool

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.runtime.parameters import PARAMETERS, ignored, read_settings

pytestmark = pytest.mark.ros


def test_it_commands_only_while_active_but_charges_always(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path), {"autostart": False}).feed(odometry(NEAR), None)

    def change(transition):
        request = ChangeState.Request(transition=Transition(id=transition))
        done = ros.call(ChangeState, "safety_filter/change_state", request).success
        return done, ros.call(GetState, "safety_filter/get_state").current_state.label

    rig.report(WARN, "no reference", status="inactive", worst_building="school")
    rig.reference.message = stamped(-1)
    rig.report(WARN, status="inactive", where=lambda report: "no reference" not in report["message"])
    assert change(Transition.TRANSITION_ACTIVATE) == (False, "unconfigured")
    assert change(Transition.TRANSITION_CONFIGURE) == (True, "inactive")
    rig.dose_grows()
    assert not rig.commands

    assert change(Transition.TRANSITION_ACTIVATE) == (True, "active")
    rig.command((-1, 0, 0))
    assert change(Transition.TRANSITION_DEACTIVATE) == (True, "inactive")
    before = rig.report(status="inactive")["max_bound"]
    count = len(rig.commands)
    assert change(Transition.TRANSITION_CLEANUP) == (True, "unconfigured")
    assert rig.dose() >= before
    assert (len(rig.commands), velocity_of(rig.commands[-1])) == (count, ZERO)

    change(Transition.TRANSITION_CONFIGURE)
    change(Transition.TRANSITION_ACTIVATE)
    rig.command((-1, 0, 0))
    assert change(Transition.TRANSITION_ACTIVE_SHUTDOWN) == (True, "finalized")
    rig.report(status="inactive")
    assert velocity_of(rig.commands[-1]) == ZERO


def test_parameters_are_described_applied_and_fixed(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path), {"noise.limit": 500, "drone.max_speed": 2, "pose_timeout": 5})
    rig.feed(odometry(NEAR), stamped(-3))
    rig.command((-2, 0, 0))
    assert ros.call(GetState, "safety_filter/get_state").current_state.label == "active"

    names = ros.call(ListParameters, "safety_filter/list_parameters").result.names
    assert {"config", "noise.limit", "filter.period", *PARAMETERS} <= set(names)
    values = ros.call(
        GetParameters, "safety_filter/get_parameters", GetParameters.Request(names=names)
    ).values
    values = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    assert (values["noise.limit"], values["pose_timeout"], values["reference_timeout"]) == (500, 5, 0.5)
    request = DescribeParameters.Request(names=["noise.limit", *PARAMETERS])
    described = ros.call(DescribeParameters, "safety_filter/describe_parameters", request).descriptors
    assert len(described) == len(request.names)
    assert all(descriptor.description for descriptor in described)

    changes = {
        "noise.limit": -9.0,
        "drone.max_speed": 1.0,
        "stamped": False,
        "config": "other.yaml",
        "use_sim_time": True,
    }
    request = SetParameters.Request(
        parameters=[Parameter(k, value=v).to_parameter_msg() for k, v in changes.items()]
    )
    results = ros.call(SetParameters, "safety_filter/set_parameters", request).results
    for name, result in zip(changes, results, strict=True):
        assert not result.successful
        assert name in result.reason
    assert rig.command((-2, 0, 0)).header.stamp.sec > 0


def test_diagnostics_come_each_second_and_the_log_only_on_change(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path), {"pose_timeout": 30, "reference_timeout": 30})
    rig.feed(odometry(NEAR), stamped(-1))
    rig.report(OK)
    rig.report(OK)
    log, start = rig.node.output, len(rig.reports)
    ros.wait_for(lambda: len(rig.reports) >= start + 4, "four reports")
    reports = rig.reports[start:]
    assert rig.node.output == log
    assert sorted(b["stamp"] - a["stamp"] for a, b in itertools.pairwise(reports))[1] == pytest.approx(
        1, abs=0.4
    )
    last = reports[-1]
    assert (last["name"], last["status"], last["worst_building"]) == (
        "safety_filter: noise filter",
        "free",
        "school",
    )
    assert last["share_of_limit"] == pytest.approx(last["max_bound"] / 1000, rel=1e-4)
    assert last["step_time_ms"] > 0
    (publisher,) = ros.node.get_publishers_info_by_topic("/cmd_vel")
    assert publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE

    rig.pose.message = odometry(9.95)
    rig.report(ERROR, status="unprotected")


def test_mistakes_in_the_wiring_are_reported_by_name(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path))
    ros.repeat(Twist, "cmd_vel_ref", Twist())
    ros.repeat(Bool, "motors_on", Bool(), qos=BEST_EFFORT)
    # One DDS participant cannot have two types on a topic, and the test's already listens to cmd_vel.
    other = (
        "import rclpy; from geometry_msgs.msg import Twist; rclpy.init(); node = rclpy.create_node('base');"
        "node.create_subscription(Twist, 'cmd_vel', lambda message: None, 1);"
        "node.create_publisher(Twist, 'cmd_vel', 1);"
        "rclpy.spin(node)"
    )
    ros.run([sys.executable, "-c", other])
    expected = [
        "/tester publishes geometry_msgs/msg/Twist on /cmd_vel_ref, where geometry_msgs/msg/TwistStamped",
        "/tester publishes /motors_on best effort",
        "/base listens for geometry_msgs/msg/Twist on /cmd_vel",
        "/base also publishes",
    ]
    rig.report(ERROR, where=lambda report: all(text in report["message"] for text in expected))
    ros.wait_for(lambda: all(text in rig.node.output for text in expected), "the log")


def test_bad_input_ends_the_node_with_status_2_and_the_mend(ros, tmp_path):
    config = write_site(tmp_path)
    cases = {
        "config:=FILE": {},
        "noise.limit": {"config": config, "noise.limt": 1.0},
        "frame_offset": {"config": config, "frame_offset": [1, 2.5]},  # ROS refuses a mixed array
        "mavros, ardupilot, nav2": {"config": config, "autopilot": "px5"},
    }
    nodes = {text: ros.start("safety_filter", parameters) for text, parameters in cases.items()}
    for text, node in nodes.items():
        assert node.wait() == 2
        assert text in node.output
        assert "Traceback" not in node.output


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("pose_timeout", 0),
        ("pose_timeout", float("nan")),
        ("reference_timeout", "soon"),
        ("stamped", "no"),
        ("command_frame", "ned"),
        ("frame_offset", [1.0]),
        ("frame_offset", "1, 2"),
        ("frame_offset", [0.0, float("inf")]),
        ("state_file", 3),
        ("system_id", 1.5),
        ("system_id", 256),
        ("state_fle", "dose"),
        ("nosie.limit_db", 40),
        ("Noise.limit_db", 40),
    ],
)
def test_a_bad_or_misspelt_parameter_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        read_settings({name: value})


@pytest.mark.parametrize("unset", [None, "null", []])
def test_an_offset_that_a_parameter_dump_left_unset_is_none(unset):
    assert read_settings({"frame_offset": unset}) == read_settings({})


def test_other_nodes_parameters_are_only_named():
    given = {"limit_db": 40, "map_file": "a.yaml", "noise.limit_db": 40, "use_sim_time": True}
    read_settings(given)
    assert ignored(given) == ["limit_db", "map_file"]


def test_the_manual_lists_every_parameter():
    manual = (ROOT / "docs" / "integration.md").read_text()
    assert [name for name in PARAMETERS if f"`{name}`" not in manual] == []


def test_it_reports_while_it_compiles_and_ctrl_c_then_gives_status_0(ros, tmp_path):
    node = ros.start("safety_filter", config=write_site(tmp_path), env={"NUMBA_CACHE_DIR": str(tmp_path)})
    reports = ros.listen(DiagnosticArray, "/diagnostics")
    ros.wait_for(
        lambda: len(reports) > 1 and "noise-cbf compile" in node.output, "the node to say that it compiles"
    )
    assert reports[-1].status[0].message.startswith("starting")
    assert node.stop() == 0
