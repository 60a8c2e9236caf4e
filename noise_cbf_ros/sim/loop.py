"""The closed loop without ROS: planner, filter and drone on one simulated clock."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.filter import SafetyFilter
from noise_cbf_ros.core.model import Config, Flight
from noise_cbf_ros.logs.track import FlightLog, Track
from noise_cbf_ros.planning.planner import DirectPlanner, Planner
from noise_cbf_ros.planning.route import RoutePlanner
from noise_cbf_ros.sim.drones import make_drone


def make_planner(config: Config, flight: Flight) -> DirectPlanner:
    """Return the planner that `flight.planner` names."""
    return (RoutePlanner if flight.planner == "route" else DirectPlanner)(config, flight.goal)


def fly(
    config: Config,
    planner: Planner,
    start: ArrayLike,
    duration: float,
    *,
    yaw: Callable[[float], float] = lambda time: 0.0,
    progress: Callable[[float], object] = lambda seconds: None,
) -> FlightLog:
    """Fly from rest at `start`, shape (3,). `progress` is told each step's simulated seconds."""
    period = config.filter.period
    safety = SafetyFilter(config)
    drone = make_drone(config, start)
    times = np.arange(max(1, round(duration / period)) + 1, dtype=float) * period
    position, reference, command = np.empty((3, len(times), 3))
    yaws, bound = np.empty((2, len(times)))
    status = []
    for index, time in enumerate(times.tolist()):
        position[index], yaws[index] = drone.position, yaw(time)
        reference[index] = planner.reference(time, drone.position)
        safe = safety.step(time, drone.position, reference[index], drone.velocity, yaws[index])
        command[index], bound[index] = safe.velocity, safety.ledger.max_dose
        status.append(safe.status.value)
        drone.command(safe.velocity)
        drone.advance(period)
        if index:
            progress(period)
    tracked = None if config.filter.method == "obstacle_only" else bound
    return FlightLog(Track(times, position, yaws), reference, command, tuple(status), tracked)
