"""Straight legs between waypoints, and the speeds at which a drone can fly and join them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.model import Config, Drone
from noise_cbf_ros.core.numeric.arrays import Floats

BRAKING = 0.7  # share of the acceleration limit that is planned with; the rest is for corrections
CORNER_CUT = 0.5  # m by which a waypoint without a hold may be missed
LAG_CUT = 0.4  # a lag of T cuts a corner by about this times T times the change of velocity


@dataclass(frozen=True, eq=False)
class Leg:
    """One straight flight. Speeds and the acceleration are along it."""

    start: Floats
    end: Floats
    length: float
    direction: Floats  # zero where it has no length
    speed: float
    acceleration: float
    exit_speed: float = 0.0
    turn: float = 0.0  # m before its end at which the drone is sent along the next


def lag_of(config: Config) -> float:
    """Return how long the drone may take to answer a command, s."""
    drone = config.drone
    ramp = drone.max_acceleration / (2 * drone.max_jerk) if drone.max_acceleration < math.inf else 0.0
    return drone.response_time + drone.latency + ramp + config.filter.period


def vertical_speeds(drone: Drone) -> tuple[float, float]:
    """Return the speeds of climb and descent. A 2-D map sets none, and then they are the speed across."""
    up, down = (drone.max_speed if v == math.inf else v for v in (drone.max_climb_speed, drone.descent_speed))
    return up, down


def top_speed(drone: Drone, direction: Floats) -> float:
    """Return the highest speed along a unit vector."""
    return along(direction, drone.max_speed, vertical_speeds(drone)[int(direction[2] < 0)])


def along(direction: Floats, across: float, vertical: float) -> float:
    """Return the most along a unit vector that keeps a horizontal and a vertical limit."""
    share = max(math.hypot(direction[0], direction[1]) / across, abs(float(direction[2])) / vertical)
    return 1 / share if share else across


def make_legs(
    config: Config, start: ArrayLike, waypoints: Sequence[Waypoint], corner_cut: float = CORNER_CUT
) -> list[Leg]:
    """Return the leg to each waypoint. The drone stops for holds, on the ground and at the end."""
    drone, lag = config.drone, lag_of(config)
    legs, here = [], np.array(start, float)
    for waypoint in waypoints:
        end = np.array(waypoint.at, float)
        length = math.dist(here, end)
        direction = (end - here) / length if length > 1e-9 else np.zeros(3)
        speed = min(waypoint.speed or math.inf, top_speed(drone, direction))
        acceleration = along(direction, drone.max_acceleration, drone.max_vertical_acceleration)
        legs.append(Leg(here, end, length, direction, speed, BRAKING * acceleration))
        here = end
    for index in reversed(range(len(legs) - 1)):
        leg, then = legs[index : index + 2]
        if waypoints[index].hold or waypoints[index].lands or not leg.length or not then.length:
            continue
        change, acceleration = (
            math.dist(leg.direction, then.direction),
            min(leg.acceleration, then.acceleration),
        )
        allowed = min(corner_cut / (LAG_CUT * lag), math.sqrt(8 * acceleration * corner_cut))
        stoppable = braking_speed(then.length, then.exit_speed, then.acceleration, lag)
        speed = min(leg.speed, then.speed, allowed / max(change, 1e-9), stoppable)
        turn = speed * (lag + speed * change / (2 * acceleration))
        legs[index] = replace(leg, exit_speed=speed, turn=turn if change < 1 else min(turn, 2 * corner_cut))
    return legs


def braking_speed(distance: float, exit_speed: float, acceleration: float, delay: float) -> float:
    """Return the speed v for which distance = (v - exit) delay + (v^2 - exit^2) / (2 acceleration)."""
    rest = distance + exit_speed * delay + exit_speed**2 / (2 * acceleration)
    return 2 * rest / (delay + math.sqrt(delay**2 + 2 * rest / acceleration))
