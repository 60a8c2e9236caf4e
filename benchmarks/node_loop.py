"""A planner and a drone that keep the filter node busy, for the node's benchmarks. Linux only."""

import math
import os
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from node_rig import BEST_EFFORT, odometry, stamped, velocity_of
from ros_harness import private_ros

# isort: split
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

from noise_cbf_ros.config import load_config
from noise_cbf_ros.config.examples import example_path
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone

__all__ = ["PARAMETERS", "PERIOD", "Shuttle", "cpu_seconds", "private_ros", "resident_megabytes"]

PERIOD = 0.02
PARAMETERS = {"config": example_path("paper.yaml"), "filter.period": PERIOD}


class Shuttle:
    """Flies the paper's case there and back, over and over, with a fresh budget for each leg."""

    def __init__(self, ros, pose_rate):
        self._flight = load_config(PARAMETERS["config"]).flight
        self._drone = SimulatedDrone(self._flight.start)
        self._began, self._leg = time.monotonic(), 0
        self._reset = ros.node.create_client(Trigger, "safety_filter/reset_dose")
        self.flown = 0.0  # m
        self.poses = 0
        ros.node.create_subscription(TwistStamped, "cmd_vel", self._obey, BEST_EFFORT)
        ros.repeat(Odometry, "odom", self._odometry, 1 / pose_rate, BEST_EFFORT)
        ros.repeat(TwistStamped, "cmd_vel_ref", self._reference, PERIOD)

    def _fly(self):
        before = self._drone.position
        self._drone.advance(time.monotonic() - self._began - self._drone.time)
        self.flown += math.dist(before, self._drone.position)

    def _obey(self, command):
        self._fly()
        self._drone.command(velocity_of(command))

    def _odometry(self):
        self._fly()
        self.poses += 1
        return odometry(*self._drone.position, body_velocity=self._drone.velocity)

    def _reference(self):
        leg = int(self._drone.time / (self._flight.duration / 2))
        if leg != self._leg and self._reset.service_is_ready():
            self._leg = leg
            self._reset.call_async(Trigger.Request())
        return stamped(*((self._flight.start if leg % 2 else self._flight.goal) - self._drone.position))


def cpu_seconds(process):
    """User and system time of all its threads."""
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(process):
    pages = Path(f"/proc/{process.popen.pid}/statm").read_text().split()[1]
    return int(pages) * os.sysconf("SC_PAGE_SIZE") / 1e6
