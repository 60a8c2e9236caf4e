"""The live view finds real filters, and shows their own dose."""

import pytest
from node_rig import NEAR, odometry, ros_fixture, stamped, write_site  # noqa: F401

# isort: split
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from noise_cbf_ros import load_config
from noise_cbf_ros.analysis.view.scenery import scenery_of
from noise_cbf_ros.ros.live_view import Watcher

pytestmark = pytest.mark.ros


def test_view_shows_a_filter_that_starts_and_says_when_it_falls_silent(ros, tmp_path):
    config = write_site(tmp_path)
    watcher = Watcher(ros.node, scenery_of(load_config(config)))
    assert watcher.look()[1] == {}
    ros.repeat(Odometry, "/uav1/odom", odometry(NEAR))
    ros.repeat(TwistStamped, "/uav1/cmd_vel_ref", stamped(-9))
    node = ros.start("safety_filter", config=config, remap={"__ns": "/uav1"})

    def shown():
        shares, drones = watcher.look()
        drone = drones.get("uav1")
        return shares[0] > 0 and drone.command is not None and drone.command[0] < 0 and drone

    drone = ros.wait_for(shown, "the dose and the command")
    assert drone.position == pytest.approx((NEAR, 0, 0))
    assert (drone.reference[0], drone.command[0]) == pytest.approx((-9, -3), abs=0.2)
    node.stop()
    ros.wait_for(lambda: "NOT HEARD" in watcher.look()[1]["uav1"].status, "the silence to show")
