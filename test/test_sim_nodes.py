"""quadrotor_sim and goal_planner as real processes, and how the simulation's nodes end."""

import math
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from ros_harness import ros_fixture  # noqa: F401  (first, because it skips this module without ROS)

# isort: split
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.qos import ReliabilityPolicy

from noise_cbf_ros.config.examples import example_path
from noise_cbf_ros.ros.map_messages import LATCHED, as_array, as_point, as_vector, nanoseconds
from noise_cbf_ros.ros.rotations import yaw_of

pytestmark = pytest.mark.ros
PAPER = example_path("paper.yaml")
NODES = ["quadrotor_sim", "goal_planner", "noise_markers"]
BLOCK = [[-10, -10], [10, -10], [10, 10], [-10, 10]]
TOWN = {
    "map": {"dimensions": 3, "buildings": [{"name": "block", "polygon": BLOCK, "height": 60}]},
    "noise": {"kernel": "acoustic", "sound_power_db": 75, "floor_db": 40, "limit_db": 58},
    "drone": {
        "rotor_radius": 0.2,
        "max_speed": 8,
        "max_climb_speed": 3,
        "min_altitude": 2,
        "max_altitude": 40,
    },
    "flight": {"start": [-40, 0, 15], "goal": [40, 0, 20], "duration": 30},
}


def written(folder, content):
    path = folder / "site.yaml"
    path.write_text(yaml.safe_dump(content))
    return path


def twist(*velocity, yaw_rate=0.0):
    message = TwistStamped()
    message.twist.linear, message.twist.angular.z = as_vector(velocity), yaw_rate
    return message


def odometry(*position):
    message = Odometry()
    message.pose.pose.position = as_point(position)
    return message


def goal(*position, frame="map"):
    message = PoseStamped()
    message.header.frame_id, message.pose.position = frame, as_point(position)
    return message


def time_of(message):
    return nanoseconds(message.header.stamp) / 1e9


def position_of(message):
    return as_array(message.pose.pose.position)


def wait_for_reference(ros, references, *expected):
    def matches():
        return references and np.allclose(as_array(references[-1].twist.linear), expected)

    ros.wait_for(matches, f"the reference {expected}")


def test_odometry_is_true_to_its_stamps_across_a_stall(ros):
    poses = ros.listen(Odometry, "odom", 1000)
    node = ros.start("quadrotor_sim", config=PAPER)
    ros.wait_for(lambda: poses, "odometry")
    assert position_of(poses[0]).tolist() == [3, 3, 0]
    assert (poses[0].header.frame_id, poses[0].child_frame_id) == ("map", "base_link")
    ros.repeat(TwistStamped, "cmd_vel", twist(1.0, -2.0, 0.5, yaw_rate=0.3))
    ros.wait_for(lambda: poses[-1].twist.twist.angular.z, "the drone to move")
    before = poses[-1]
    node.popen.send_signal(signal.SIGSTOP)
    ros.wait_for(lambda: ros.node.get_clock().now().nanoseconds / 1e9 > time_of(poses[-1]) + 0.5, "a gap")
    count = len(poses)
    node.popen.send_signal(signal.SIGCONT)
    ros.wait_for(lambda: len(poses) > count + 5, "odometry after the stall")

    after = poses[-1]
    seconds = (nanoseconds(after.header.stamp) - nanoseconds(before.header.stamp)) / 1e9
    assert seconds > 0.5
    assert position_of(after) - position_of(before) == pytest.approx(
        seconds * np.array([1, -2, 0.5]), abs=1e-9
    )
    yaw = yaw_of(after.pose.pose.orientation)
    assert math.remainder(
        yaw - yaw_of(before.pose.pose.orientation) - 0.3 * seconds, math.tau
    ) == pytest.approx(0, abs=1e-9)
    in_body = [math.cos(yaw) - 2 * math.sin(yaw), -math.sin(yaw) - 2 * math.cos(yaw), 0.5]
    assert as_array(after.twist.twist.linear) == pytest.approx(in_body)


def test_the_drone_has_the_configured_lag_and_delay(ros, tmp_path):
    config = written(tmp_path, TOWN | {"drone": TOWN["drone"] | {"response_time": 0.4, "latency": 0.2}})
    poses = ros.listen(Odometry, "odom", 1000)
    ros.start("quadrotor_sim", config=config)
    ros.wait_for(lambda: poses, "odometry")
    sent = ros.node.get_clock().now().nanoseconds / 1e9
    commands = ros.repeat(TwistStamped, "cmd_vel", twist(2.0, 0.0, 0.0))
    ros.wait_for(lambda: poses[-1].twist.twist.linear.x > 1.5, "the drone to speed up")

    rising = [pose for pose in list(poses) if 0 < pose.twist.twist.linear.x < 1.9]
    onsets = [time_of(pose) + 0.4 * math.log(1 - pose.twist.twist.linear.x / 2) for pose in rising]
    assert np.ptp(onsets) < 1e-5  # all on one curve 2 (1 - exp(-t / 0.4))
    # The node publishes a pose as each command arrives, so one was stamped just a latency earlier.
    assert onsets[0] - 0.2 >= sent
    assert min(abs(time_of(pose) + 0.2 - onsets[0]) for pose in list(poses)) < 1e-5

    commands.message = twist(math.nan, 0.0, 0.0)
    ros.wait_for(lambda: abs(poses[-1].twist.twist.linear.x) < 0.5, "a NaN command to stop the drone")
    assert np.isfinite(position_of(poses[-1])).all()


def test_the_planner_sends_goal_minus_position_and_takes_new_goals(ros):
    references = ros.listen(TwistStamped, "cmd_vel_ref")
    node = ros.start("goal_planner", config=PAPER)
    ros.repeat(Odometry, "odom", odometry(3, 3, 0))
    wait_for_reference(ros, references, -5, -4, 0)
    goals = ros.repeat(PoseStamped, "goal_pose", goal(3, 103, 0))
    wait_for_reference(ros, references, 0, 10, 0)

    for message, complaint in (
        (goal(9, 9, 0, frame="camera"), "'camera'"),
        (goal(math.nan, 0, 0), "not finite"),
    ):
        goals.message = message
        ros.wait_for(lambda complaint=complaint: complaint in node.output, "the goal to be refused")
    count = len(references)
    ros.wait_for(lambda: len(references) > count + 2, "more references")
    assert as_array(references[-1].twist.linear) == pytest.approx([0, 10, 0])


def test_a_goal_from_rviz_keeps_the_height_and_others_keep_to_the_band(ros, tmp_path):
    references, current = (
        ros.listen(TwistStamped, "cmd_vel_ref"),
        ros.listen(PoseStamped, "current_goal", LATCHED),
    )
    ros.start("goal_planner", config=written(tmp_path, TOWN))
    ros.repeat(Odometry, "odom", odometry(-40, 0, 19))
    goals = ros.repeat(PoseStamped, "goal_pose", goal(-40, 2, 0))
    wait_for_reference(ros, references, 0, 2, 1)
    goals.message = goal(-40, 3, 500)
    ros.wait_for(
        lambda: current and as_array(current[-1].pose.position).tolist() == [-40, 3, 40], "the ceiling"
    )


def test_without_a_flight_the_planner_waits_for_a_goal_and_the_drone_refuses(ros, tmp_path):
    config = written(tmp_path, {name: section for name, section in TOWN.items() if name != "flight"})
    drone = ros.start("quadrotor_sim", config=config)
    assert drone.wait() == 2
    assert "flight" in drone.output and str(config) in drone.output and "Traceback" not in drone.output

    references = ros.listen(TwistStamped, "cmd_vel_ref")
    ros.repeat(Odometry, "odom", odometry(-40, 0, 19))
    planner = ros.start("goal_planner", config=config)
    ros.wait_for(lambda: "waiting for a goal" in planner.output, "the planner to start")
    ros.repeat(PoseStamped, "goal_pose", goal(-39, 0, 0))
    ros.wait_for(lambda: references, "a reference")
    assert as_array(references[0].twist.linear).tolist() == [1, 0, 0]


def test_a_route_is_published_and_an_unreachable_goal_is_named(ros, tmp_path):
    config = written(tmp_path, TOWN | {"flight": TOWN["flight"] | {"planner": "route"}})
    plans = ros.listen(PathMessage, "plan", LATCHED)
    ros.repeat(Odometry, "odom", odometry(-40, 0, 15))
    node = ros.start("goal_planner", config=config)
    ros.wait_for(lambda: plans, "a route")
    route = np.array([as_array(pose.pose.position) for pose in plans[0].poses])
    assert plans[0].header.frame_id == "map"
    assert route[[0, -1]] == pytest.approx(np.array([[-40, 0, 15], [40, 0, 20]]))
    assert shapely.LineString(route[:, :2]).disjoint(shapely.Polygon(BLOCK))

    publisher = ros.node.create_publisher(PoseStamped, "goal_pose", 1)
    ros.wait_for(publisher.get_subscription_count, "the planner to listen")
    (listener,) = ros.wait_for(lambda: ros.node.get_subscriptions_info_by_topic("/goal_pose"), "the graph")
    assert listener.qos_profile.reliability == ReliabilityPolicy.RELIABLE  # or a single goal can be lost
    publisher.publish(goal(0, 0, 0))
    ros.wait_for(lambda: "cannot be reached" in node.output, "word that the goal is inside the block")


def test_ctrl_c_does_not_wait_for_a_route(ros):
    endless = "lambda *_: print('planning', flush=True) or time.sleep(3600)"
    script = (
        "import sys, time; from noise_cbf_ros.planning.planner import DirectPlanner; "
        "from noise_cbf_ros.ros.nodes.goal_planner import main; "
        f"DirectPlanner.reference = {endless}; sys.exit(main())"
    )
    node = ros.run([sys.executable, "-c", script, "--ros-args", "-p", f"config:={PAPER}"])
    ros.repeat(Odometry, "odom", odometry(3, 3, 0))
    ros.wait_for(lambda: "planning" in node.output, "planning to begin")
    assert node.stop() == 0
    assert "Traceback" not in node.output


def start_executable(ros, name):
    """Start a node as its console script does."""
    script = f"import sys; from noise_cbf_ros.ros.executables import {name}; sys.exit({name}())"
    return ros.run([sys.executable, "-c", script, "--ros-args", "-p", f"config:={PAPER}"])


@pytest.mark.parametrize("name", NODES)
def test_ctrl_c_ends_a_running_node_with_status_zero(ros, name):
    node = start_executable(ros, name)
    ros.wait_for(
        lambda: ros.node.count_subscribers("cmd_vel") + ros.node.count_subscribers("goal_pose"), name
    )
    assert node.stop() == 0
    assert "Traceback" not in node.output


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("name", [*NODES, "safety_filter"])
def test_ctrl_c_during_the_imports_ends_a_node_with_status_zero(ros, name):
    node = start_executable(ros, name)
    ros.wait_for(lambda: "numpy" in Path(f"/proc/{node.popen.pid}/maps").read_text(), "the imports to begin")
    assert node.stop() == 0
    assert "Traceback" not in node.output
