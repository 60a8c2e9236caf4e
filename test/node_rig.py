"""The filter node between a planner and a drone that the test plays, beside one long wall."""

import math
import time
from collections import deque

import numpy as np
from ros_harness import ros_fixture  # noqa: F401  (first, since it skips where ROS is missing)

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Twist, TwistStamped, Vector3
from live_rig import ERROR, NEAR, OK, ORIGIN, RATE, WALL, WARN, ZERO, write_site  # noqa: F401
from nav_msgs.msg import Odometry
from pyproj import Geod
from rclpy.qos import qos_profile_sensor_data as BEST_EFFORT
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix, NavSatStatus
from transforms3d.euler import euler2quat

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.config import load_config
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.logs.track import Track


def attitude(roll=0.0, pitch=0.0, yaw=0.0):
    w, x, y, z = euler2quat(roll, pitch, yaw).tolist()
    return Quaternion(x=x, y=y, z=z, w=w)


def pose(x, y=0.0, z=0.0, frame="map", **angles):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position = Point(x=float(x), y=float(y), z=float(z))
    message.pose.orientation = attitude(**angles)
    return message


def odometry(*position, body_velocity=ZERO, **more):
    source = pose(*position, **more)
    message = Odometry(header=source.header, child_frame_id="base_link")
    message.pose.pose = source.pose
    message.twist.twist = twist(*body_velocity)
    return message


def fix_at(x, y, status=NavSatStatus.STATUS_FIX):
    bearing, distance = math.degrees(math.atan2(x, y)), math.hypot(x, y)
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(
        ORIGIN["longitude"], ORIGIN["latitude"], bearing, distance
    )
    return NavSatFix(
        status=NavSatStatus(status=status), latitude=latitude, longitude=longitude, altitude=93.0
    )


def twist(x=0.0, y=0.0, z=0.0, turn=0.0):
    return Twist(linear=Vector3(x=float(x), y=float(y), z=float(z)), angular=Vector3(z=float(turn)))


def stamped(*velocity, **turn):
    return TwistStamped(twist=twist(*velocity, **turn))


def velocity_of(command):
    linear = getattr(command, "twist", command).linear
    return linear.x, linear.y, linear.z


def is_close(a, b, tolerance=1e-9):
    return math.dist(a, b) <= tolerance


class Rig:
    """Starts the node, and collects its commands and diagnostics."""

    def __init__(self, ros, config, parameters=None, *, kind=TwistStamped, output="cmd_vel", **options):
        self.ros, self.config = ros, config
        self.commands = ros.listen(kind, output)
        self._reports = ros.listen(DiagnosticArray, "/diagnostics")
        self.parameters, self._options = {"config": config} | (parameters or {}), options
        self.restart()

    def restart(self):
        options = {"name": "safety_filter"} | self._options
        self.node = self.ros.start(parameters=self.parameters, **options)

    def feed(self, place, reference):
        """Publish on the default topics, best effort and with stamps of zero."""
        self.pose = self.ros.repeat(Odometry, "odom", place, qos=BEST_EFFORT)
        self.reference = self.ros.repeat(TwistStamped, "cmd_vel_ref", reference, qos=BEST_EFFORT)
        return self

    def command(self, wanted, what=None):
        """Wait for a new command with this velocity, or whose velocity passes this test."""
        test = wanted if callable(wanted) else lambda velocity: is_close(velocity, wanted)
        return self._next(
            self.commands, lambda command: test(velocity_of(command)), what or f"the command {wanted}"
        )

    def more_commands(self, count):
        start = len(self.commands)
        self.ros.wait_for(lambda: len(self.commands) >= start + count, f"{count} commands")
        return [velocity_of(command) for command in self.commands[start : start + count]]

    def report(self, level=None, text="", where=lambda report: True, **values):
        """Wait for new diagnostics of this kind, and return their level, message and values."""

        def matches(message):
            report = _flat(message)
            same = all(report[key] == value for key, value in values.items())
            return level in (None, report["level"]) and text in report["message"] and same and where(report)

        return _flat(self._next(self._reports, matches, f"diagnostics with {level=}, {text=}, {values}"))

    @property
    def reports(self):
        return [_flat(message) for message in self._reports]

    def dose(self):
        return self.report()["max_bound"]

    def dose_grows(self):
        before = self.dose()
        self.report(where=lambda report: report["max_bound"] > before + RATE / 4)

    def _next(self, messages, test, what):
        start = len(messages)
        return self.ros.wait_for(lambda: next(filter(test, messages[start:]), None), what)


def _flat(message):
    (status,) = message.status
    values = {pair.key: pair.value for pair in status.values}
    numbers = {key: float(values[key]) for key in ("share_of_limit", "max_bound", "step_time_ms")}
    about = {"name": status.name, "message": status.message, "level": status.level[0]}
    return values | numbers | about | {"stamp": Time.from_msg(message.header.stamp).nanoseconds / 1e9}


class SimulatedClock:
    """Publishes /clock. It runs in steps of one period up to `until`, and there it pauses."""

    def __init__(self, ros, start=100.0):
        self.time, self.until = start, math.inf
        self._ros, self._set = ros, deque()
        ros.repeat(Clock, "/clock", self._step)

    def _step(self):
        # Rounded as the message is, so that `time` is never behind what the node has heard.
        self.time = self._set.popleft() if self._set else min(round(self.time + 0.02, 9), self.until)
        return Clock(clock=Time(nanoseconds=round(self.time * 1e9)).to_msg())

    def jump(self, to):
        self._set.append(to)
        self._ros.wait_for(lambda: not self._set, "the clock to jump")


class StandIn:
    """A lagging drone in real time. Like an autopilot, it stops `timeout` after the last command."""

    def __init__(self, start, *, timeout=1.0, yaw=0.0):
        self.drone = SimulatedDrone(start, response_time=0.1)
        self.yaw, self.timeouts = yaw, 0
        self._timeout, self._expiry = timeout, math.inf
        self._began = time.monotonic()
        self._track = []

    def obey(self, velocity):
        self.fly()
        self.drone.command(velocity)
        self._expiry = self.drone.time + self._timeout

    def fly(self):
        now = time.monotonic() - self._began
        if now > self._expiry:
            self.drone.advance(self._expiry - self.drone.time)
            self.drone.command(ZERO)
            self._expiry, self.timeouts = math.inf, self.timeouts + 1
        self.drone.advance(now - self.drone.time)
        self._track.append((now, *self.drone.position))
        return self.drone.position

    def odometry(self):
        """With the twist in body axes."""
        position, (x, y, z) = self.fly(), self.drone.velocity
        along = complex(x, y) * np.exp(-1j * self.yaw)
        return odometry(*position, yaw=self.yaw, body_velocity=(along.real, along.imag, z))

    def verdict(self, config, shift=ZERO):
        """Judge the whole flight by its true dose."""
        rows = np.array(list(self._track))
        return judge(
            load_config(config), Track(rows[:, 0], rows[:, 1:] + shift, np.full(len(rows), self.yaw))
        )


# What a StandIn needs the filter to allow for: its lag, and the delays of a busy test machine.
LAGGING = {"response_time": 0.1, "latency": 0.2}
