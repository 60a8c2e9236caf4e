"""Pick the planner for a flight."""

from noise_cbf_ros.core.model import Config, Flight
from noise_cbf_ros.planning.planner import DirectPlanner
from noise_cbf_ros.planning.route import RoutePlanner
from noise_cbf_ros.planning.waypoints import WaypointPlanner


def make_planner(config: Config, flight: Flight) -> DirectPlanner:
    """Return the planner that flies the flight's goal or waypoints as `flight.planner` says."""
    if flight.waypoints:
        return WaypointPlanner(config, flight.start, flight.waypoints)
    return (RoutePlanner if flight.planner == "route" else DirectPlanner)(config, flight.goal)
