"""Each link as a real process over DDS: arm, take off, fly at a wall, lose the link, land."""

import math

import numpy as np
import pytest
from node_rig import ERROR, WARN, ZERO, Rig, odometry, pose, ros_fixture, stamped  # noqa: F401

# isort: split
import autopilot_messages as packages
from dds_autopilots import PX4_WRITER, ArduPilot, Mavros, Px4
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from live_rig import BLOCK, verdict_of, write_block, write_site
from node_rig import attitude

from noise_cbf_ros import load_config
from noise_cbf_ros.ros.map_messages import LATCHED

pytestmark = pytest.mark.ros

START = (BLOCK - 32, 4, 0)
ZERO_AT = (-900, 300, -8)  # where the estimator started: far enough for its metres to be 3 m off


def start_filter(ros, folder, autopilot, preset, *names, px4=None, **parameters):
    config = write_block(folder, preset)
    env = packages.installed(folder, *names, px4=px4)
    ros.start("safety_filter", parameters, config=config, autopilot=autopilot, use_sim_time=True, env=env)
    return load_config(config)


def fly_the_whole_flight(world, config, takes_off_itself):
    drone = world.drone
    world.reference = ZERO
    world.connect()
    world.run(1.5)
    assert drone.set_mode("external") and drone.arm()
    world.run(1.5)
    assert drone.drone.landed
    if takes_off_itself:
        assert drone.take_off(6)
    else:
        world.reference = (0, 0, 1.5)
    world.run(15, until=lambda: drone.position[2] > 5.5 and world.status["phase"] == "flying")

    world.reference = (5, 0, 0)
    world.run(13)
    offset = np.array([*map(float, world.status["frame_offset"].split(","))])
    assert float(world.status["share_of_limit"]) > 0.2
    assert (world.status["worst_building"], world.status["broken_bounds"]) == ("flats", "")
    world.reference = (-4, 0, 0)
    world.run(15, until=lambda: drone.position[0] < BLOCK - 35)

    world.linked = False
    world.run(1, until=lambda: "stale" in world.status["message"])
    world.run(6, until=lambda: math.hypot(*drone.velocity) < 0.5)  # its own timeout has stopped it
    world.linked, world.reference = True, ZERO
    world.run(1.5)
    assert drone.set_mode("external")
    world.reference = (0, 0, -1.5)
    world.run(40, until=lambda: world.status["phase"] == "parked")

    assert verdict_of(config, drone).ok
    assert [event for event in drone.events if "armed" in event] == ["armed", "disarmed"]
    assert world.phases[-3:] == ["landing", "ready", "parked"]
    return offset


@pytest.mark.parametrize("release", ["1.14", "1.17"])
def test_px4(ros, tmp_path, release):
    config = start_filter(ros, tmp_path, "px4", "px4", px4=release)
    world = Px4(ros, release, START, zero=ZERO_AT)
    fly_the_whole_flight(world, config, takes_off_itself=False)
    offset = [*map(float, world.status["frame_offset"].split(","))]
    assert world.drone.estimate()[0] + offset == pytest.approx(world.drone.position, abs=0.1)


def test_px4_s_flags_resets_headings_and_versions(ros, tmp_path):
    start_filter(ros, tmp_path, "px4", "px4", px4="1.16", reference_frame="body")
    world = Px4(ros, "1.16", (-50, 0, 10), zero=ZERO)
    world.drone.yaw, world.reference = math.pi / 2, (2, 0, 0)
    world.connect()
    world.run(2, until=lambda: world.drone.set_mode("external"))
    world.run(3)
    assert world.drone.velocity == pytest.approx((0, 2, 0), abs=0.4)
    world.drone.jump(np.array([0, 0, 1.5]))
    world.run(1, until=lambda: float(world.status["frame_offset"].split(",")[2]) < -1.4)
    world.valid = False
    world.run(1, until=lambda: "marked invalid" in world.status["message"])
    world.run(0.5)
    assert world.drone.setpoints[-1][1] == ZERO


def test_px4_msgs_that_are_missing_or_of_another_release_are_named(ros, tmp_path):
    config = write_block(tmp_path, "px4")
    bare = ros.start("safety_filter", config=config, autopilot="px4")
    assert (bare.wait(), "needs the package px4_msgs" in bare.output) == (2, True)
    rig = Rig(ros, config, {"autopilot": "px4"}, env=packages.installed(tmp_path, px4="1.15"))
    ros.node.create_publisher(
        packages.px4_msgs("1.17").VehicleStatus, "/fmu/out/vehicle_status_v1", PX4_WRITER
    )
    rig.report(ERROR, "PX4 publishes /fmu/out/vehicle_status_v1")


@pytest.mark.parametrize(
    ("prefix", "names"), [("/ap", ()), ("/ap/v1", ("ardupilot_msgs", "geographic_msgs"))]
)
def test_ardupilot(ros, tmp_path, prefix, names):
    config = start_filter(ros, tmp_path, "ardupilot", "ardupilot", *names)
    world = ArduPilot(ros, prefix, bool(names), START, zero=ZERO_AT)
    offset = fly_the_whole_flight(world, config, takes_off_itself=True)
    assert offset == pytest.approx(START, abs=0.5)  # home moved there on arming


def test_another_ardupilot_is_named_and_not_flown(ros, tmp_path):
    parameters = {"autopilot": "ardupilot", "frame_offset": [0, 0]}
    rig = Rig(ros, write_block(tmp_path, "ardupilot"), parameters, output="/ap/v7/cmd_vel")
    ros.repeat(PoseStamped, "/ap/v7/pose/filtered", pose(0, 0, 9))
    rig.report(ERROR, "/ap/v7/pose/filtered: set system_id")
    assert not rig.commands
    rig.node.stop()
    rig.parameters["system_id"] = 7
    rig.restart()
    rig.report(WARN, "no reference", phase="flying")
    rig.command(ZERO)


@pytest.mark.parametrize("firmware", ["px4", "ardupilot"])
def test_mavros(ros, tmp_path, firmware):
    config = start_filter(ros, tmp_path, "mavros", firmware, "mavros_msgs")
    world = Mavros(ros, firmware, START, zero=ZERO_AT)
    fly_the_whole_flight(world, config, takes_off_itself=firmware == "ardupilot")
    assert world.rates[32] >= 20


def test_poses_in_another_frame_are_placed_by_tf(ros, tmp_path):
    def edge(parent, child, x, yaw):
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.transform.translation.x = parent, x
        message.transform.rotation = attitude(yaw=yaw)
        return packages.tf2_msgs().TFMessage(transforms=[message])

    kind, env = packages.tf2_msgs().TFMessage, packages.installed(tmp_path, "tf2_msgs")
    rig = Rig(ros, write_site(tmp_path), {"map_frame": "map"}, env=env)
    rig.feed(odometry(1, frame="odom"), stamped(1)).report(ERROR, "TF does not connect")
    places = ros.listen(PoseStamped, "safety_filter/pose")
    commands = ros.listen(TwistStamped, "safety_filter/command")
    ros.node.create_publisher(kind, "/tf_static", LATCHED).publish(edge("map", "site", -3.0, math.pi / 2))
    ros.repeat(kind, "/tf", edge("site", "odom", 5.0, 0.0), 0.1)
    rig.command((1, 0, 0))
    ros.wait_for(
        lambda: places and commands and commands[-1].twist.linear.y > 0.99, "the command in map axes"
    )
    assert (places[-1].pose.position.x, places[-1].pose.position.y) == pytest.approx((-3, 6))
