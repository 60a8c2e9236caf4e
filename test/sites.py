"""Small sites built in Python, and a loop that flies them, for the tests of the filter."""

import dataclasses
import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import shapely

from noise_cbf_ros import SafetyFilter
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.core.kernels import AcousticKernel, ParabolicKernel
from noise_cbf_ros.core.model import Building, Config, Drone, FilterSettings, Receiver, Site
from noise_cbf_ros.core.vehicle.presets import PRESETS
from noise_cbf_ros.logs.track import FlightLog, Track
from noise_cbf_ros.sim.drones import make_drone

PAPER, CITY = ParabolicKernel(0.5, 0.35), AcousticKernel(85, 40)
BERLIN = ZoneInfo("Europe/Berlin")
HOUSE = shapely.box(0, -10, 15, 10)
BOX = shapely.box(0, 0, 1, 1)
STREET = (shapely.box(0, 0, 20, 1), shapely.box(0, 2.8, 20, 4))


def site(*footprints, kernel=PAPER, limit=None, height=None, receivers=(), terrain=None, **keys):
    """Return a configuration; 3-D if a height is given. `keys` are those of the drone and the filter."""
    limit = limit or (0.2 if kernel is PAPER else 10**5.8)
    drone = {"rotor_radius": 0.1, "max_speed": 3.0 if kernel is PAPER else 8.0}
    if height:
        drone["max_climb_speed"] = drone["max_speed"] / 2
    drone |= PRESETS.get(keys.get("preset"), {})
    drone |= {field.name: keys.pop(field.name) for field in dataclasses.fields(Drone) if field.name in keys}
    buildings = tuple(Building(f"b{n}", shape, height or 10.0, limit) for n, shape in enumerate(footprints))
    listeners = tuple(Receiver(f"r{n}", np.array(points, float), limit) for n, points in enumerate(receivers))
    return Config(
        Site(buildings, listeners, 3 if height else 2, terrain=terrain),
        kernel,
        limit,
        Drone(**drone),
        FilterSettings(**keys),
    )


def ruled(*footprints, rules, start="2026-06-01T12:00", power=100, **keys):
    """Return a configuration in which all sound counts, under these rules, in Berlin's time."""
    keys = {"preset": "px4", "rotor_radius": 0.2, "period": 0.05, "endurance": 600, "limit": math.inf} | keys
    config = site(*footprints, kernel=AcousticKernel(power), **keys)
    moment = datetime.fromisoformat(start).replace(tzinfo=BERLIN)
    return dataclasses.replace(config, rules=tuple(rules), time_zone=BERLIN, start_time=moment)


def towards(*goal):
    """Return the paper's pilot."""
    return lambda time, position: np.array([*goal, 0.0][:3]) - position


def steadily(*velocity):
    """Return a pilot who holds the stick still."""
    return lambda time, position: np.array([*velocity, 0.0][:3])


def fly(config, start, pilot, seconds, *, safety=None, spin=0.0, disturb=None, drone=None):
    """Return the log and the verdict of a flight. `disturb(drone)` may meddle before each step."""
    safety = safety or SafetyFilter(config, config.start_time)
    drone = drone or make_drone(config, [*start, 0.0][:3])
    rows, statuses = [], []
    while drone.time < seconds:
        if disturb:
            disturb(drone)
        reference = pilot(drone.time, drone.position)
        command = safety.step(drone.time, drone.position, reference, drone.velocity, spin * drone.time)
        rows.append([drone.time, *drone.position, *reference, *command.velocity, safety.ledger.max_dose])
        statuses.append(command.status)
        drone.command(command.velocity)
        drone.advance(config.filter.period)
    table = np.array(rows)
    track = Track(table[:, 0], table[:, 1:4], spin * table[:, 0])
    return FlightLog(track, table[:, 4:7], table[:, 7:10], tuple(statuses), table[:, 10]), judge(
        config, track
    )


def arrival(log, goal):
    """Return the first time within 0.1 m of the goal, or None."""
    there = np.linalg.norm(log.track.position - [*goal, 0.0][:3], axis=1) < 0.1
    return log.track.time[there.argmax()] if there.any() else None


def reversals(log):
    return int(((log.command[1:] * log.command[:-1]).sum(axis=1) < -1e-9).sum())
