"""The quadrotor_sim node: flies `cmd_vel` with the configured lag and delay, and publishes `odom`."""

import sys

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from noise_cbf_ros.config.flight_section import flight_of
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.ros.map_messages import as_array, as_point, as_vector, map_header, nanoseconds
from noise_cbf_ros.ros.rotations import quaternion_from_yaw, rotation_matrix
from noise_cbf_ros.ros.runner import load_node_config, run

ODOMETRY_PERIOD_NS = 10_000_000
IDLE_PERIOD = 0.04  # s, until the first command: a filter that still compiles needs the processor


class QuadrotorSim(Node):
    """Integrates over the time that really passed, so a late timer costs a sample and no accuracy."""

    def __init__(self) -> None:
        super().__init__("quadrotor_sim")
        config = load_node_config(self)
        # The fourth coordinate is the yaw.
        self._drone = SimulatedDrone(
            [*flight_of(config).start, 0.0], config.drone.response_time, config.drone.latency
        )
        self._flown_until = self.get_clock().now().nanoseconds
        self._odometry = self.create_publisher(Odometry, "odom", 100)
        self.create_subscription(TwistStamped, "cmd_vel", self._on_command, qos_profile_sensor_data)
        self._timer = self.create_timer(IDLE_PERIOD, self._fly_to_now)

    def _on_command(self, message: TwistStamped) -> None:
        # A pose at each change of course makes straight lines between poses the true track.
        self._fly_to_now()
        velocity = np.append(as_array(message.twist.linear), message.twist.angular.z)
        if not np.isfinite(velocity).all():
            self.get_logger().warning("cmd_vel is not finite; stopping", throttle_duration_sec=5.0)
            velocity = np.zeros(4)
        self._drone.command(velocity)
        if self._timer.timer_period_ns != ODOMETRY_PERIOD_NS:
            self._timer.timer_period_ns = ODOMETRY_PERIOD_NS
            self._timer.reset()

    def _fly_to_now(self) -> None:
        message = Odometry(header=map_header(self), child_frame_id="base_link")
        now = nanoseconds(message.header.stamp)
        self._drone.advance(max(0, now - self._flown_until) / 1e9)  # a clock may jump back
        self._flown_until = now
        pose, twist = message.pose.pose, message.twist.twist
        pose.position = as_point(self._drone.position)
        pose.orientation = quaternion_from_yaw(self._drone.position[3])
        twist.linear = as_vector(rotation_matrix(pose.orientation).T @ self._drone.velocity[:3])
        twist.angular.z = float(self._drone.velocity[3])
        self._odometry.publish(message)


def main() -> int:
    """Run the node."""
    return run(QuadrotorSim)


if __name__ == "__main__":
    sys.exit(main())
