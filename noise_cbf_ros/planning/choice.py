"""Pick the planner for a flight."""

from collections.abc import Callable

from noise_cbf_ros.core.model import Config, Flight
from noise_cbf_ros.planning.planner import DirectPlanner
from noise_cbf_ros.planning.route import RoutePlanner
from noise_cbf_ros.planning.waypoints import WaypointPlanner


def make_planner(
    config: Config,
    flight: Flight,
    *,
    background: bool = False,
    progress: Callable[[float], object] = lambda share: None,
) -> DirectPlanner:
    """Return the planner that flies the flight's goal or waypoints as `flight.planner` says.

    `progress` is told how far each search for a route has come, from 0 to 1. With `background`
    the search runs in a thread, and `reference` never waits for it.
    """
    router = None
    if flight.planner == "route":
        router = RoutePlanner(config, flight.goal, background=background, progress=progress)
    if flight.waypoints:
        return WaypointPlanner(config, flight.start, flight.waypoints, router)
    return router or DirectPlanner(config, flight.goal)
