"""Try a route against a filter of the planner's own, which has heard what the drone has flown so far."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.flight import Waypoint
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.planning.legs import make_legs
from noise_cbf_ros.planning.steering import Follower, Ramp
from noise_cbf_ros.safety_filter import SafetyFilter

MOST_STEPS = 50_000  # a route that is still going by then is taken to get through
STEPS_PER_REPORT = 50


class Chord(NamedTuple):
    """A straight piece of what has been flown."""

    start: Floats
    end: Floats
    seconds: float


class Rehearsed(NamedTuple):
    """How a route went."""

    seconds: float  # infinite if it did not arrive
    hindered: float  # s for which the filter changed the reference markedly
    furthest: Floats  # how far it got
    obstacle: str  # what the filter said there, in words; may be empty


@dataclass(frozen=True)
class Situation:
    """When a route begins, and what has been flown before it."""

    config: Config
    moment: datetime
    flown: Sequence[Chord] = ()

    def filter(self) -> SafetyFilter:
        """Return a new filter that has been charged for the flight so far."""
        safety = SafetyFilter(replace(self.config, fleet=None), self.moment)
        for chord in self.flown:
            safety.ledger.charge(*chord, self.config.drone.position_error)
        return safety


def follower_of(config: Config, path: Floats, speed: float | None) -> Follower:
    """Return the follower of a route, shape (n, 3), which may cut its corners a little."""
    waypoints = [Waypoint((x, y, z), speed=speed) for x, y, z in path[min(1, len(path) - 1) :].tolist()]
    return Follower(config, make_legs(config, path[0], waypoints, min(1.0, config.earshot / 10)))


def rehearse(
    situation: Situation,
    path: Floats,
    speed: float | None,
    deadline: float,
    progress: Callable[[float], object],
) -> Rehearsed:
    """Fly a route from rest, for at most `deadline` seconds."""
    config, safety = situation.config, situation.filter()
    follower, ramp, period = follower_of(config, path, speed), Ramp(config), config.filter.period
    drone = SimulatedDrone(path[0], config.drone.response_time, config.drone.latency)
    length = sum(leg.length for leg in follower.legs)
    furthest, least, hindered, obstacle = drone.position, math.inf, 0.0, ""
    for step in range(MOST_STEPS):
        reference = ramp.towards(drone.time, follower.reference(drone.time, drone.position))
        if follower.arrived:
            break
        if follower.blocked or drone.time > deadline:
            return Rehearsed(math.inf, hindered, furthest, obstacle)
        command = safety.step(drone.time, drone.position, reference, drone.velocity).velocity
        if follower.left < least:
            furthest, least, obstacle = drone.position, follower.left, ""
        elif not obstacle and (reason := safety.reason) and reason.place:
            obstacle = f" by {reason.rule} at {reason.place}" if reason.rule else f" by {reason.place}"
        if asked := float(reference @ reference):
            hindered += period * float(np.clip(1 - command @ reference / asked, 0, 2))
        drone.command(command)
        drone.advance(period)
        if not step % STEPS_PER_REPORT:
            progress(1 - least / max(length, least, 1e-9))
    return Rehearsed(drone.time, hindered, furthest, "")
