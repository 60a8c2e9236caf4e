"""The goal_planner node: publishes the velocity that leads to a goal as `cmd_vel_ref`."""

import math
import sys
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from std_msgs.msg import Bool

from noise_cbf_ros.core.model import Flight
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.planning.choice import make_planner
from noise_cbf_ros.ros.map_messages import (
    LATCHED,
    MAP_FRAME,
    NEWEST,
    as_array,
    as_pose,
    as_vector,
    map_header,
)
from noise_cbf_ros.ros.runner import load_node_config, run
from noise_cbf_ros.runtime.signals import cut_short

LONGEST_PERIOD = 0.05  # s between references, so that a slow filter still finds a fresh one
POSE_TIMEOUT = 0.5  # s


class GoalPlanner(Node):
    """Flies the configured flight, then to each `goal_pose`. Silent without a goal or a fresh pose."""

    def __init__(self) -> None:
        super().__init__("goal_planner")
        config = load_node_config(self)
        self._drone, self._site = config.drone, config.site
        self._has_goal = config.flight is not None
        flight = config.flight or Flight((0, 0, 0), (0, 0, 0), math.inf)
        # A live flight is under the rules of the present hour, whenever a simulated one would begin.
        self._planner = make_planner(replace(config, start_time=None), flight, background=True)
        self._goal = self._planner.goal
        self._states: dict[str, bool] = {}
        self._position: Floats | None = None
        self._pose_time = -math.inf
        self._pose_frame = MAP_FRAME
        self._set_off: float | None = None
        self._path: Floats | None = None
        self._problem: str | None = None

        self._references = self.create_publisher(TwistStamped, "cmd_vel_ref", 10)
        self._plans = self.create_publisher(Path, "plan", LATCHED)
        self._goals = self.create_publisher(PoseStamped, "current_goal", LATCHED)
        self._flags = {name: self.create_publisher(Bool, name, LATCHED) for name in ("landing", "finished")}
        self.create_subscription(Odometry, "odom", self._on_odometry, NEWEST)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 1)  # reliable: it is sent once
        self.create_timer(min(config.filter.period, LONGEST_PERIOD), self._steer)
        if self._has_goal:
            self._announce_goal()
        else:
            self.get_logger().info("The configuration has no flight; waiting for a goal on goal_pose")

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _on_odometry(self, message: Odometry) -> None:
        position = as_array(message.pose.pose.position)
        if not np.isfinite(position).all():
            return
        self._pose_time, self._pose_frame = self._now(), message.header.frame_id
        if self._set_off is None and self._position is not None and (position != self._position).any():
            self._set_off = self._pose_time
        self._position = position

    def _on_goal(self, message: PoseStamped) -> None:
        goal, frame = as_array(message.pose.position), message.header.frame_id
        if frame not in ("", MAP_FRAME, self._pose_frame):
            self.get_logger().error(f"Ignoring a goal in the frame {frame!r}; send it in {MAP_FRAME!r}")
            return
        if not np.isfinite(goal).all():
            self.get_logger().error("Ignoring a goal that is not finite")
            return
        ground = self._ground(goal)
        if goal[2] == 0:  # RViz's tool picks points on the ground, and means "over there"
            if self._has_goal and not self._planner.landing:
                goal[2] = ground + self._goal[2] - self._ground(self._goal)
            elif self._position is not None:
                goal[2] = ground + self._position[2] - self._ground(self._position)
            else:
                self.get_logger().error("Ignoring a goal without a height: no pose has come on odom yet")
                return
        goal[2] = np.clip(goal[2], ground + self._drone.min_altitude, ground + self._drone.max_altitude)
        self._planner.set_goal(goal)
        self._has_goal, self._problem = True, None
        self._announce_goal()

    def _ground(self, place: Floats) -> float:
        return float(self._site.ground(place[0], place[1]))

    def _announce_goal(self) -> None:
        self._goal = self._planner.goal
        self.get_logger().info("Heading for ({:.6g}, {:.6g}, {:.6g})".format(*self._planner.goal))
        self._goals.publish(as_pose(map_header(self), self._planner.goal))

    def _steer(self) -> None:
        now = self._now()
        if not self._has_goal or self._position is None or now - self._pose_time > POSE_TIMEOUT:
            return
        # The planner's clock waits for the drone, or a filter that is still starting would seem to block it.
        flown = 0.0 if self._set_off is None else now - self._set_off
        with cut_short():
            velocity = self._planner.reference(flown, self._position)
            message = TwistStamped(header=map_header(self))
            message.twist.linear = as_vector(velocity)
            self._references.publish(message)
            self._report_changes()

    def _report_changes(self) -> None:
        path, problem = self._planner.path, self._planner.problem
        if path is not self._path:
            header = map_header(self)
            waypoints = [] if path is None else [as_pose(header, waypoint) for waypoint in path]
            self._plans.publish(Path(header=header, poses=waypoints))
        if problem and problem != self._problem:
            self.get_logger().warning(problem.removeprefix(self._problem or "").lstrip())
        if self._planner.goal is not self._goal:
            self._announce_goal()
        for name, state in (("landing", self._planner.landing), ("finished", self._planner.finished)):
            if state != self._states.get(name):
                self._flags[name].publish(Bool(data=state))
                self._states[name] = state
        self._path, self._problem = path, problem


def main() -> int:
    """Run the node."""
    return run(GoalPlanner)


if __name__ == "__main__":
    sys.exit(main())
