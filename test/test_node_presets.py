"""The presets against stand-ins with each system's topics, types, QoS, frames and timeouts."""

import math

import pytest
from node_rig import (
    BEST_EFFORT,
    ERROR,
    LAGGING,
    OK,
    ORIGIN,
    ZERO,
    Rig,
    StandIn,
    fix_at,
    is_close,
    odometry,
    pose,
    ros_fixture,  # noqa: F401
    stamped,
    twist,
    velocity_of,
    write_site,
)

# isort: split
import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix, NavSatStatus

pytestmark = pytest.mark.ros


def offset_is(x, y, tolerance=0.01):
    return lambda report: is_close([*map(float, report["frame_offset"].split(","))], (x, y, 0), tolerance)


def lean_on_the_wall(rig, drone, shift=ZERO):
    """Wait until the wall's budget is mostly spent and the drone is sent back, and judge the flight."""
    rig.report(where=lambda report: report["share_of_limit"] > 0.6 and drone.drone.velocity[0] < 0)
    verdict = drone.verdict(rig.config, shift)
    assert verdict.ok
    assert verdict.share_of_limit > 0.2


def test_mavros_in_a_namespace_is_tied_to_the_map_by_its_fix(ros, tmp_path):
    home = (2.0, -7.0, 0.0)  # where it was switched on
    config = write_site(tmp_path, limit=1.5, origin=ORIGIN, **LAGGING)
    output = "/uav1/mavros/setpoint_velocity/cmd_vel"
    rig = Rig(ros, config, {"autopilot": "mavros"}, output=output, remap={"__ns": "/uav1"})
    drone = StandIn((0, 0, 5), timeout=1.0, yaw=2.0)
    ros.node.create_subscription(TwistStamped, output, lambda m: drone.obey(velocity_of(m)), BEST_EFFORT)
    ros.repeat(Odometry, "/uav1/mavros/local_position/odom", drone.odometry, 1 / 30, BEST_EFFORT)
    ros.repeat(TwistStamped, "/uav1/cmd_vel_ref", stamped(3))
    fix = ros.repeat(NavSatFix, "/uav1/mavros/global_position/global", None, 0.1, BEST_EFFORT)

    assert rig.report(ERROR, "frame_offset")["name"] == "uav1/safety_filter: noise filter"
    fix.message = fix_at(0, 0, NavSatStatus.STATUS_NO_FIX)
    rig.report(ERROR, "the receiver has no fix")
    fix.message = NavSatFix(latitude=ORIGIN["longitude"], longitude=ORIGIN["latitude"])
    rig.report(ERROR, "from map.origin")
    assert {velocity_of(command) for command in rig.commands} == {ZERO}

    fix.message = lambda: fix_at(*(drone.fly() + home)[:2])
    lean_on_the_wall(rig, drone, home)
    assert offset_is(*home[:2], tolerance=0.3)(rig.report())
    assert drone.timeouts == 0


def test_mavros_settings_and_topics_can_be_overridden_one_by_one(ros, tmp_path):
    parameters = {"autopilot": "mavros", "stamped": False, "pose_source": "pose", "reference_frame": "body"}
    output = "/mavros/setpoint_velocity/cmd_vel_unstamped"
    rig = Rig(ros, write_site(tmp_path), parameters, kind=Twist, output=output, remap={"pose": "mocap"})
    ros.repeat(PoseStamped, "mocap", pose(0, yaw=math.pi / 2, pitch=0.3))
    ros.repeat(Twist, "cmd_vel_ref", twist(1, 0, 0.5, turn=0.7))
    assert rig.command((0, 1, 0.5)).angular.z == 0.7


def ardupilot(ros, config, parameters=None):
    rig = Rig(ros, config, {"autopilot": "ardupilot"} | (parameters or {}), output="/ap/cmd_vel")
    return rig, ros.repeat(PoseStamped, "/ap/pose/filtered", None, 1 / 30, BEST_EFFORT)


def test_ardupilot_gets_commands_labelled_map_even_from_a_planner_in_body_axes(ros, tmp_path):
    home = (2.0, 3.0, 0.0)
    config = write_site(tmp_path, limit=1.5, origin=ORIGIN, **LAGGING)
    rig, poses = ardupilot(ros, config, {"frame_offset": [2, 3], "command_frame": "body", "stamped": False})
    drone = StandIn((0, 0, 5), timeout=3.0, yaw=math.pi / 2)

    def obey(command):
        if command.header.frame_id == "map":  # it drops any other label
            drone.obey(velocity_of(command))

    ros.node.create_subscription(TwistStamped, "/ap/cmd_vel", obey, BEST_EFFORT)
    poses.message = lambda: pose(*drone.fly(), frame="base_link", yaw=drone.yaw)
    ros.repeat(Twist, "cmd_vel_ref", twist(0, -3))  # to its right, which is east
    lean_on_the_wall(rig, drone, home)


def test_nav2_commands_are_in_body_axes_and_of_the_distribution_s_type(ros, tmp_path):
    is_kilted = hasattr(rclpy, "InitContextManager")  # which came after Jazzy
    kind, make = (TwistStamped, stamped) if is_kilted else (Twist, twist)
    rig = Rig(ros, write_site(tmp_path, limit=1.5, **LAGGING), {"autopilot": "nav2"}, kind=kind)
    drone = StandIn((2, 0, 0), yaw=-math.pi / 2)

    def obey(command):
        forward, left, up = velocity_of(command)
        drone.obey((left, -forward, up))

    ros.node.create_subscription(kind, "cmd_vel", obey, 1)
    ros.repeat(Odometry, "odom", drone.odometry)
    reference = ros.repeat(kind, "cmd_vel_ref", make(0.1, -0.2), 0.05)
    assert velocity_of(rig.command((0.1, -0.2, 0))) == (0.1, -0.2, 0)
    reference.message = make(0, 3)
    lean_on_the_wall(rig, drone)


def test_odometry_s_twist_is_turned_by_the_whole_attitude(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path, response_time=0.5))
    # Pitched nose down by a right angle, the body's z axis points east, at the wall.
    rig.feed(odometry(9.4, pitch=math.pi / 2, body_velocity=(3, 0, 0)), stamped())
    rig.report(OK, status="free")
    assert set(rig.more_commands(10)) == {ZERO}
    start = len(rig.commands)
    rig.pose.message = odometry(9.4, pitch=math.pi / 2, body_velocity=(0, 0, 3))
    ros.wait_for(lambda: any(velocity_of(command)[0] < -1 for command in rig.commands[start:]), "braking")


def test_nav2_s_docking_server_is_named_when_it_bypasses_the_filter(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path), {"autopilot": "nav2", "stamped": True})
    docking = rclpy.create_node("docking_server", context=ros.node.context)
    docking.create_publisher(TwistStamped, "cmd_vel", 1)
    rig.report(ERROR, "docking_server commands the drone on /cmd_vel")
    docking.destroy_node()
