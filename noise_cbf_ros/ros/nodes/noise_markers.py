"""The noise_markers node: shows the site, its dose and the drone in RViz, on the topic `markers`."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.map_messages import LATCHED, NEWEST, as_array
from noise_cbf_ros.ros.messages import read_pose
from noise_cbf_ros.ros.runner import declare_fixed, given_parameters, load_node_config, run
from noise_cbf_ros.ros.viz.flight_markers import FlightMarkers
from noise_cbf_ros.ros.viz.site_markers import SiteMarkers
from noise_cbf_ros.runtime.frames import MapFrame, turned
from noise_cbf_ros.runtime.inputs import Unusable
from noise_cbf_ros.runtime.parameters import PARAMETERS, read_settings
from noise_cbf_ros.runtime.pose_watch import PoseWatch

PERIOD = 0.1  # s
POINTS_PER_SECOND = 20_000  # for each layer: a large one is sent less often
ARROW_TIMEOUT = 0.5  # s
# The parameters of safety_filter that say how to read its topics.
SHARED_PARAMETERS = (
    "pose_source",
    "frame_offset",
    "stamped",
    "command_frame",
    "reference_stamped",
    "reference_frame",
)


class NoiseMarkers(Node):
    """Keeps a dose of its own from the poses it hears, so that drawing costs the filter nothing."""

    def __init__(self) -> None:
        super().__init__("noise_markers")
        config = load_node_config(self)
        given = given_parameters(self)
        settings = read_settings({name: given[name] for name in SHARED_PARAMETERS if name in given})
        for name in SHARED_PARAMETERS:
            declare_fixed(self, name, getattr(settings, name), PARAMETERS[name].metadata["description"])
        self._frame = MapFrame(config.site, settings.frame_offset or (0.0, 0.0), own_origin=False)
        # The other methods leave walls unwatched, and that is just what the picture should reveal.
        self._config = config = replace(config, filter=replace(config.filter, method="bound"))
        self._ledger = DoseLedger(config)
        self._ledger.charge(np.zeros(3), np.zeros(3), 0.0)  # compiles
        width = config.kernel.reach / 80
        self._site, self._flight = SiteMarkers(config, width), FlightMarkers(config, width)
        self._position = np.array(config.flight.start if config.flight else (0, 0, 0), float)
        self._goal = np.array(config.flight.goal, float) if config.flight else None
        self._yaw = 0.0
        self._pose_time: float | None = None
        self._watch = PoseWatch(config.drone)
        self._motors_on = True
        self._arrows: dict[str, tuple[float, Floats]] = {}
        self._due: dict[str, float] = {}

        self._markers = self.create_publisher(MarkerArray, "markers", 10)
        pose_kind = Odometry if settings.pose_source == "odom" else PoseStamped
        self.create_subscription(pose_kind, settings.pose_source, self._on_pose, NEWEST)
        for name, topic, stamped, axes in (
            ("reference", "cmd_vel_ref", settings.reference_stamped, settings.reference_frame),
            ("command", "cmd_vel", settings.stamped, settings.command_frame),
        ):
            kind = TwistStamped if stamped else Twist
            self.create_subscription(kind, topic, partial(self._on_velocity, name, axes), NEWEST)
        self.create_subscription(PoseStamped, "current_goal", self._on_goal, LATCHED)
        self.create_subscription(Bool, "motors_on", self._on_motors, 10)
        self.create_service(Trigger, "~/reset_dose", self._on_reset)
        # On the wall clock, so that a replay which is paused or over can still be looked at.
        self.create_timer(PERIOD, self._draw, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _on_pose(self, message: Odometry | PoseStamped) -> None:
        now = self._now()
        try:
            pose = read_pose(message, now)
        except Unusable:
            return  # the filter reports it
        position = np.array(self._frame.to_map(pose.position))
        self._watch.see(pose, commanded=False)
        running = self._motors_on or not self._watch.stands_still(now)
        # A simulated clock reads zero until its first tick, and may jump back.
        if running and self._pose_time and now > self._pose_time:
            start = position if self._watch.jumped else self._position
            self._ledger.charge(start, position, now - self._pose_time, self._config.drone.position_error)
        self._pose_time, self._position, self._yaw = now, position, pose.yaw + self._frame.yaw
        self._flight.visit(position)

    def _on_velocity(self, name: str, axes: str, message: Twist | TwistStamped) -> None:
        if name == "command" and name not in self._arrows:
            self._ledger.reset()  # the filter's own dose starts with its first command
        linear = getattr(message, "twist", message).linear
        velocity = turned((linear.x, linear.y, linear.z), self._yaw if axes == "body" else self._frame.yaw)
        self._arrows[name] = self._now(), np.array(velocity)

    def _on_goal(self, message: PoseStamped) -> None:
        self._goal = as_array(message.pose.position)

    def _on_motors(self, message: Bool) -> None:
        self._motors_on = message.data

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._ledger.reset()
        response.success, response.message = True, "The dose shown is zero. The filter's is unchanged."
        return response

    def _draw(self) -> None:
        if not self._markers.get_subscription_count():
            return
        here = self._position
        markers = self._when_due("site", lambda: self._site.outlines(here))
        markers += self._when_due("dose", lambda: self._site.dose(self._ledger.heard(), here))
        if self._goal is not None:
            markers.append(self._flight.goal(self._goal))
        if self._pose_time is not None:
            markers += self._when_due("path", lambda: self._flight.path(here))
            markers += self._flight.drone(here, self._yaw)
            markers.append(self._flight.label(here, self._worst()))
            for name, (heard, velocity) in self._arrows.items():
                fresh = self._now() - heard < ARROW_TIMEOUT
                markers.append(self._flight.arrow(name, here, velocity if fresh else np.zeros(3)))
        self._markers.publish(MarkerArray(markers=markers))

    def _when_due(self, layer: str, draw: Callable[[], list[Marker]]) -> list[Marker]:
        if time.monotonic() < self._due.get(layer, 0.0):
            return []
        started, markers = time.monotonic(), draw()
        self._due[layer] = started + sum(len(marker.points) for marker in markers) / POINTS_PER_SECOND
        return markers

    def _worst(self) -> str:
        owner, share = self._ledger.worst()
        return "quiet" if owner is None else f"{self._config.site.owner(owner).name}: {share:.0%}"


def main() -> int:
    """Run the node."""
    return run(NoiseMarkers)


if __name__ == "__main__":
    sys.exit(main())
