"""The quadrotor_sim node: flies `cmd_vel` with the configured drone's model, and publishes `odom`."""

import sys

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool

from noise_cbf_ros.config.flight_section import flight_of
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.ros.map_messages import LATCHED, as_array, as_point, as_vector, map_header, nanoseconds
from noise_cbf_ros.ros.rotations import quaternion_from_yaw, rotation_matrix
from noise_cbf_ros.ros.runner import load_node_config, run
from noise_cbf_ros.sim.drones import Multirotor, make_drone
from noise_cbf_ros.sim.remarks import remarks_on_model

ODOMETRY_PERIOD_NS = 10_000_000
IDLE_PERIOD = 0.04  # s, until the first command: a filter that still compiles needs the processor
MOTORS_PERIOD = 0.5  # s between repeats of `motors_on`, for listeners that ask for no latched message
DISARM_DELAY = 2.0  # s on the ground after which the motors stop, as PX4's COM_DISARM_LAND
LONGEST_STALL = 60.0  # s; a clock that leaps further was set, and that time is not flown


class QuadrotorSim(Node):
    """Integrates over the time that really passed, so a late timer costs a sample and no accuracy."""

    def __init__(self) -> None:
        super().__init__("quadrotor_sim")
        config = load_node_config(self)
        for remark in remarks_on_model(config):
            self.get_logger().warning(remark)
        self._drone = make_drone(config, flight_of(config).start)
        self._heading = SimulatedDrone([0.0], config.drone.response_time, config.drone.latency)
        self._flown_until = self.get_clock().now().nanoseconds
        self._commanded = False  # until then it waits at its start, and the gusts wait too
        self._odometry = self.create_publisher(Odometry, "odom", 100)
        self.create_subscription(TwistStamped, "cmd_vel", self._on_command, qos_profile_sensor_data)
        self._timer = self.create_timer(IDLE_PERIOD, self._fly_to_now)
        if isinstance(self._drone, Multirotor):
            self._motors = self.create_publisher(Bool, "motors_on", LATCHED)
            self._running, self._last_aloft = not self._drone.landed, -np.inf
            self.create_timer(MOTORS_PERIOD, self._tell_motors)
            self._tell_motors()

    def _on_command(self, message: TwistStamped) -> None:
        # A pose at each change of course makes straight lines between poses the true track.
        self._fly_to_now()
        velocity = np.append(as_array(message.twist.linear), message.twist.angular.z)
        if not np.isfinite(velocity).all():
            self.get_logger().warning("cmd_vel is not finite; stopping", throttle_duration_sec=5.0)
            velocity = np.zeros(4)
        self._drone.command(velocity[:3])
        self._heading.command(velocity[3:])
        self._follow_motors(sent_up=velocity[2] > 0)
        if not self._commanded:
            self._commanded = True
            self._timer.timer_period_ns = ODOMETRY_PERIOD_NS
            self._timer.reset()

    def _fly_to_now(self) -> None:
        message = Odometry(header=map_header(self), child_frame_id="base_link")
        now = nanoseconds(message.header.stamp)
        seconds = (now - self._flown_until) / 1e9
        self._flown_until = now
        if self._commanded and 0 < seconds < LONGEST_STALL:
            self._drone.advance(seconds)
            self._heading.advance(seconds)
            self._follow_motors(sent_up=False)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position = as_point(self._drone.position)
        pose.orientation = quaternion_from_yaw(self._heading.position[0])
        twist.linear = as_vector(rotation_matrix(pose.orientation).T @ self._drone.velocity)
        twist.angular.z = float(self._heading.velocity[0])
        self._odometry.publish(message)

    def _follow_motors(self, *, sent_up: bool) -> None:
        if not isinstance(self._drone, Multirotor):
            return
        if sent_up or not self._drone.landed:
            self._last_aloft = self._drone.time
        if self._running != (self._drone.time - self._last_aloft < DISARM_DELAY):
            self._running = not self._running
            self._tell_motors()

    def _tell_motors(self) -> None:
        self._motors.publish(Bool(data=self._running))


def main() -> int:
    """Run the node."""
    return run(QuadrotorSim)


if __name__ == "__main__":
    sys.exit(main())
