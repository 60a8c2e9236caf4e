"""The noise_markers node: shows the site, its dose and the drone in RViz, on the topic `markers`."""

import sys
import time
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.map_messages import LATCHED, as_array
from noise_cbf_ros.ros.runner import declare_fixed, given_parameters, load_node_config, run
from noise_cbf_ros.ros.viz.feeds import FilterFeed, OwnFeed, Scene
from noise_cbf_ros.ros.viz.flight_markers import FlightMarkers
from noise_cbf_ros.ros.viz.legend import caption, legend
from noise_cbf_ros.ros.viz.site_markers import SiteMarkers
from noise_cbf_ros.runtime.parameters import PARAMETERS, read_settings

PERIOD = 0.1  # s
POINTS_PER_SECOND = 20_000  # for each layer: a large one is sent less often
ARROW_TIMEOUT = 0.5  # s
# The parameters of safety_filter that say how to read the drone's topics, where no filter runs.
SHARED_PARAMETERS = (
    "pose_source",
    "frame_offset",
    "stamped",
    "command_frame",
    "reference_stamped",
    "reference_frame",
)


class NoiseMarkers(Node):
    """Draws what the filter publishes, in a process of its own, so that drawing delays no step."""

    def __init__(self) -> None:
        super().__init__("noise_markers")
        config = load_node_config(self)
        given = given_parameters(self)
        settings = read_settings({name: given[name] for name in SHARED_PARAMETERS if name in given})
        for name in SHARED_PARAMETERS:
            declare_fixed(self, name, getattr(settings, name), PARAMETERS[name].metadata["description"])
        self._config, self._filter = config, FilterFeed(self)
        self._own: OwnFeed | None = OwnFeed(self, config, settings)
        width = config.earshot / 80
        self._site, self._flight = SiteMarkers(config, width), FlightMarkers(config, width)
        self._start = np.array(config.flight.start if config.flight else (0, 0, 0), float)
        self._goal = np.array(config.flight.goal, float) if config.flight else None
        self._due: dict[str, float] = {}

        self._markers = self.create_publisher(MarkerArray, "markers", 10)
        self.create_subscription(PoseStamped, "current_goal", self._on_goal, LATCHED)
        self.create_service(Trigger, "~/reset_dose", self._on_reset)
        # On the wall clock, so that a replay which is paused or over can still be looked at.
        self.create_timer(PERIOD, self._draw, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_goal(self, message: PoseStamped) -> None:
        self._goal = as_array(message.pose.position)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, "The dose shown is the filter's: call its reset_dose."
        if self._own:
            self._own.ledger.reset()
            response.message = "The dose shown is zero. The filter's is unchanged."
        return response

    def _scene(self) -> Scene:
        # The filter's other methods leave walls unwatched, and that is just what the picture should reveal.
        if self._own and self._filter.scene.position is not None and self._config.filter.method == "bound":
            self._own.close()
            self._own, self._flight = None, FlightMarkers(self._config, self._flight.width)
        return (self._own or self._filter).scene

    def _draw(self) -> None:
        scene, flight = self._scene(), self._flight
        if scene.position is not None:
            flight.visit(scene.position)
        if not self._markers.get_subscription_count():
            return
        self._filter.watch()
        here = self._start if scene.position is None else scene.position
        markers = self._when_due("site", lambda: self._site.outlines(here))
        markers += self._when_due("dose", lambda: self._dose(scene, here))
        if self._goal is not None:
            markers.append(flight.goal(self._goal))
        if scene.position is not None:
            markers += self._when_due("path", lambda: flight.path(here))
            markers += [*flight.drone(here, scene.yaw), flight.backup(self._filter.scene.backup)]
            markers += [caption(flight, here, scene.values), *legend(flight, here, self._config)]
            for name, (heard, velocity) in scene.arrows.items():
                fresh = time.monotonic() - heard < ARROW_TIMEOUT
                markers.append(flight.arrow(name, here, velocity if fresh else np.zeros(3)))
        self._markers.publish(MarkerArray(markers=markers))

    def _dose(self, scene: Scene, here: Floats) -> list[Marker]:
        if self._own:
            self._own.refresh()
        return self._site.dose(scene.heard, here)

    def _when_due(self, layer: str, draw: Callable[[], list[Marker]]) -> list[Marker]:
        if time.monotonic() < self._due.get(layer, 0.0):
            return []
        started, markers = time.monotonic(), draw()
        self._due[layer] = started + sum(len(marker.points) for marker in markers) / POINTS_PER_SECOND
        return markers


def main() -> int:
    """Run the node."""
    return run(NoiseMarkers)


if __name__ == "__main__":
    sys.exit(main())
