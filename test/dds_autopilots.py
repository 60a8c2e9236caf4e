"""The stand-in autopilots over DDS, with each system's topics, types, QoS, frames and rates.

They fly on /clock, which they publish: a busy machine then slows the world down, not the drone's link.
"""

import math
import queue
import time
from collections import deque

import autopilot_messages as packages
import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from node_rig import BEST_EFFORT, odometry, pose, stamped, velocity_of
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix
from stand_in import ON_GROUND, STAND_INS
from std_msgs.msg import Bool

PERIOD = 0.05  # s, the filter's
PX4_WRITER = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


class World:
    """Steps in lockstep with the filter's status. Subclasses `report` the drone's state."""

    def __init__(self, ros, firmware, start, **options):
        self.ros, self.drone = ros, STAND_INS[firmware](start, **options)
        self.reference, self.linked = None, True
        self.status, self.phases, self.steps = {}, [], 0
        self._publishers, self._orders, self._statuses = {}, queue.SimpleQueue(), queue.SimpleQueue()
        ros.node.create_subscription(DiagnosticStatus, "safety_filter/status", self._statuses.put, 100)

    def publish(self, topic, message, qos=BEST_EFFORT):
        if topic not in self._publishers:
            self._publishers[topic] = self.ros.node.create_publisher(type(message), topic, qos)
        self._publishers[topic].publish(message)

    def obey(self, kind, topic, order):
        """Carry out each message before the next step, while the link is up."""
        self.ros.node.create_subscription(kind, topic, lambda m: self._orders.put((order, m)), BEST_EFFORT)

    def connect(self):
        """Wait, with the drone as it stands, until the filter has placed it and every topic is heard."""

        def is_connected():
            self.step(0.1)
            heard = all(publisher.get_subscription_count() for publisher in self._publishers.values())
            return heard and self.status.get("phase") and "holding, because" not in self.status["message"]

        self.ros.wait_for(is_connected, "the filter to hear the drone")

    def run(self, seconds, until=None):
        for _ in range(round(seconds / PERIOD)):
            self.step()
            if until and until():
                return
        output = "".join(process.output for process in self.ros.processes)
        assert until is None, f"it did not happen in {seconds} s: {self.status}\n{output}"

    def step(self, patience=5.0):
        while not self._orders.empty():
            order, message = self._orders.get()
            if self.linked:
                order(message)
        self.drone.advance(PERIOD)
        self.steps += 1
        now = 1000 + self.steps * PERIOD
        self.stamp = Time(nanoseconds=round(now * 1e9)).to_msg()
        if self.linked:
            self.report()
        if self.reference is not None:
            self.publish("cmd_vel_ref", stamped(*self.reference))
        self.publish("/clock", Clock(clock=self.stamp), 10)
        deadline = time.monotonic() + patience
        while float(self.status.get("stamp", 0)) < now - PERIOD / 2 and time.monotonic() < deadline:
            try:
                status = self._statuses.get(timeout=patience)
            except queue.Empty:
                return
            self.status = {pair.key: pair.value for pair in status.values} | {"message": status.message}
            if self.status["phase"] not in ("", *self.phases[-1:]):
                self.phases.append(self.status["phase"])

    def is_due(self, interval):
        return self.steps % round(interval / PERIOD) == 0

    def fix(self, position):
        latitude, longitude = self.drone.geographic(position)
        return NavSatFix(latitude=latitude, longitude=longitude)


class Px4(World):
    def __init__(self, ros, release, start, **options):
        super().__init__(ros, "px4", start, **options)
        self.valid, self._release, self._types = True, release, packages.px4_msgs(release)
        self.obey(self._types.TrajectorySetpoint, "/fmu/in/trajectory_setpoint", self._on_setpoint)
        self.obey(self._types.OffboardControlMode, "/fmu/in/offboard_control_mode", self._on_mode)

    def _on_setpoint(self, message):
        assert np.isnan([*message.position, *message.acceleration, message.yaw]).all()
        north, east, down = message.velocity
        self.drone.velocity_setpoint((east, north, -down), -message.yawspeed)

    def _on_mode(self, message):
        assert (message.position, message.velocity, message.acceleration) == (False, True, False)
        if message.timestamp:  # there is none before the first pose; old firmware takes that as stale
            assert abs(message.timestamp / 1e6 - self.drone.time) < 30
            self.drone.offboard_heartbeat()

    def report(self):
        drone, types, release = self.drone, self._types, self._release
        (east, north, up), (vy, vx, climb) = drone.estimate()
        message = types.VehicleLocalPosition(
            timestamp=round(drone.time * 1e6), x=north, y=east, z=-up, vx=vx, vy=vy, vz=-climb, eph=0.4
        )
        message.xy_valid = message.z_valid = message.v_xy_valid = message.v_z_valid = self.valid
        message.xy_global, (message.ref_lat, message.ref_lon, _) = True, drone.reference
        message.heading, message.z_reset_counter = math.pi / 2 - drone.yaw, drone.resets
        self.publish("/fmu/out/vehicle_local_position" + "_v1" * (release >= "1.17"), message, PX4_WRITER)
        if self.is_due(0.2):
            mode = {"external": 14, "takeoff": 17, "land": 18, "hold": 4}.get(drone.mode, 2)
            status = types.VehicleStatus(arming_state=2 if drone.armed else 1, nav_state=mode)
            self.publish("/fmu/out/vehicle_status" + "_v1" * (release >= "1.16"), status, PX4_WRITER)
        if self.is_due(0.2) and release != "1.14":
            landed = types.VehicleLandDetected(landed=drone.landed_state == ON_GROUND)
            self.publish("/fmu/out/vehicle_land_detected", landed, PX4_WRITER)


class ArduPilot(World):
    """Without its own packages it tells only through `motors_on` that it is armed, and its fixes are late."""

    def __init__(self, ros, prefix, has_packages, start, **options):
        super().__init__(ros, "ardupilot", start, **options)
        self._prefix, self._has_packages = prefix, has_packages
        self._past, self._home, self._was_armed = deque(maxlen=4), np.zeros(3), False
        self.obey(TwistStamped, f"{prefix}/cmd_vel", self._on_command)

    def _on_command(self, message):
        if message.header.frame_id == "map":  # it drops any other label
            self.drone.velocity_setpoint(velocity_of(message), message.twist.angular.z)

    def report(self):
        drone, local = self.drone, self.drone.estimate()[0]
        if drone.armed and not self._was_armed:
            self._home = local  # from which its poses count
        self._was_armed = drone.armed
        message: PoseStamped = pose(*(local - self._home), frame="base_link", yaw=drone.yaw)
        message.header.stamp = self.stamp
        self.publish(f"{self._prefix}/pose/filtered", message)
        self._past.append(drone.position)
        if self.is_due(0.2):
            self.publish(f"{self._prefix}/navsat", self.fix(self._past[0]))
        if not self._has_packages:
            self.publish("motors_on", Bool(data=drone.armed), 10)
        elif self.is_due(0.1):
            mode = {"external": 4, "land": 9}.get(drone.mode, 5)
            flying = drone.landed_state != ON_GROUND
            status = packages.ardupilot_msgs().Status(armed=drone.armed, mode=mode, flying=flying)
            self.publish(f"{self._prefix}/status", status)
            place = packages.geographic_msgs().GeoPoseStamped()
            place.pose.position.latitude, place.pose.position.longitude = drone.geographic(drone.position)
            self.publish(f"{self._prefix}/geopose/filtered", place)


class Mavros(World):
    """Like Copter's stock link, it sends no position and no landed state until it is asked."""

    def __init__(self, ros, firmware, start, **options):
        super().__init__(ros, firmware, start, **options)
        self.rates, self._firmware, self._types = {}, firmware, packages.mavros_msgs()
        self.obey(TwistStamped, "/mavros/setpoint_velocity/cmd_vel", self._on_command)
        ros.node.create_service(
            self._types.MessageInterval, "/mavros/set_message_interval", self._on_interval
        )
        self._publishers["odom"] = ros.node.create_publisher(
            Odometry, "/mavros/local_position/odom", BEST_EFFORT
        )

    def _on_command(self, message):
        self.drone.velocity_setpoint(velocity_of(message), message.twist.angular.z)
        if self._firmware == "px4":
            self.drone.offboard_heartbeat()

    def _on_interval(self, request, response):
        self.rates[request.message_id], response.success = request.message_rate, True
        return response

    def report(self):
        drone, (position, velocity) = self.drone, self.drone.estimate()
        if 32 in self.rates:
            message = odometry(*position, body_velocity=velocity)
            message.header.stamp = self.stamp
            self.publish("odom", message)
        if 33 in self.rates and self.is_due(0.1):
            self.publish("/mavros/global_position/global", self.fix(drone.position))
        if 245 in self.rates and self.is_due(0.2):
            self.publish("/mavros/extended_state", self._types.ExtendedState(landed_state=drone.landed_state))
        if self.is_due(1.0):
            names = (
                ("OFFBOARD", "AUTO.LAND", "POSCTL")
                if self._firmware == "px4"
                else ("GUIDED", "LAND", "LOITER")
            )
            mode = names[{"external": 0, "land": 1}.get(drone.mode, 2)]
            self.publish("/mavros/state", self._types.State(connected=True, armed=drone.armed, mode=mode))
