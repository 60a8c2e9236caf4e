"""The closed loop without ROS: planners, filters and drones on one simulated clock."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

from numpy.typing import ArrayLike

from noise_cbf_ros.config.flight_section import flight_of
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.track import FlightLog
from noise_cbf_ros.planning.choice import make_planner
from noise_cbf_ros.planning.planner import Planner
from noise_cbf_ros.safety_filter import SafetyFilter
from noise_cbf_ros.sim.drones import DroneModel, make_drone
from noise_cbf_ros.sim.sortie import Sortie, make_filter

USUAL_START = datetime(2026, 6, 1, 12)  # local time; a fixed day, so that a result can be repeated


def dated(config: Config) -> tuple[Config, list[str]]:
    """Return the configuration with a start at noon if its rules need one, and the warning that says so."""
    owners = range(len(config.site.buildings) + len(config.site.receivers))
    rules = {*config.rules, *(rule for owner in owners for rule in config.rules_of(owner))}
    if config.start_time or not rules:
        return config, []
    by_hour = any(rule.start != rule.end or rule.metric in ("lden_db", "dnl_db") for rule in rules)
    warning = "flight.start_time is not set, so this flight starts at noon; other hours have other limits."
    return replace(config, start_time=USUAL_START.replace(tzinfo=config.time_zone)), [warning] * by_hour


def make_sortie(
    config: Config,
    *,
    filtered: bool = True,
    safety: SafetyFilter | None = None,
    departure: float = 0.0,
    routing: Callable[[float], object] = lambda share: None,
) -> Sortie:
    """Return the configuration's flight, ready to fly.

    `safety` may be a filter that has flown before. `routing` is told the share done of each route search.
    """
    flight = flight_of(config)
    if filtered and safety is None:
        safety = make_filter(config, departure)
    planner, drone = make_planner(config, flight, progress=routing), make_drone(config, flight.start)
    return Sortie(
        config, planner, drone, safety, flight.duration,
        departure=departure, until_finished=flight.ends_when_finished,
    )  # fmt: skip


def fly_together(
    sorties: Sequence[Sortie], after_step: Callable[[Sortie], object] = lambda sortie: None
) -> list[FlightLog]:
    """Fly all to their ends, each step in the order of its time, and return their logs."""
    due = sorted((sortie.time, index) for index, sortie in enumerate(sorties) if not sortie.done)
    while due:
        index = heapq.heappop(due)[1]
        sortie = sorties[index]
        sortie.step()
        after_step(sortie)
        if not sortie.done:
            heapq.heappush(due, (sortie.time, index))
    return [sortie.log() for sortie in sorties]


def fly_unfiltered(config: Config, routing: Callable[[float], object] = lambda share: None) -> FlightLog:
    """Return the configuration's flight as its planner would fly it alone."""
    return fly_together([make_sortie(config, filtered=False, routing=routing)])[0]


def was_changed(log: FlightLog) -> bool:
    """Tell whether the filter changed any command, so that the flight differs from the unfiltered one."""
    return any(status != Status.FREE.value for status in log.status or ())


def fly(
    config: Config,
    planner: Planner,
    start: ArrayLike,
    duration: float,
    *,
    yaw: Callable[[float], float] = lambda time: 0.0,
    progress: Callable[[float], object] = lambda seconds: None,
    filtered: bool = True,
    until_finished: bool = False,
    drone: DroneModel | None = None,
) -> FlightLog:
    """Fly from rest at `start`, shape (3,). `progress` is told each step's simulated seconds."""
    safety, drone = make_filter(config) if filtered else None, drone or make_drone(config, start)
    sortie = Sortie(config, planner, drone, safety, duration, until_finished=until_finished, yaw=yaw)
    return fly_together([sortie], lambda _: sortie.done or progress(config.filter.period))[0]
