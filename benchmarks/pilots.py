"""Pilots who try to break the promise, and a flight as rough as the configuration allows."""

import math

import numpy as np
import shapely

from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.logs.track import FlightLog, Track
from noise_cbf_ros.planning.planner import cut_to_limits
from noise_cbf_ros.sim.sortie import make_filter, start_motors

PILOTS = ("ram", "lean", "hover", "fickle")
# These two work up an autopilot's overshoot: one rocks to and fro before a wall, one races along it.
ALL_PILOTS = (*PILOTS, "pump", "skim")


def make_pilot(name, config, rng, scale=None):
    """Return a function from time and position to a reference velocity. `scale` is a building's size, m."""
    drone, buildings, reach = config.drone, config.site.buildings, scale or config.earshot
    middle = np.array(shapely.MultiPolygon([b.footprint for b in buildings]).envelope.centroid.coords[0])
    pace = reach / drone.max_speed  # s to cross the reach
    solid = config.site.dimensions == 3

    def on_a_wall():
        building = buildings[rng.integers(len(buildings))]
        point = building.footprint.exterior.interpolate(rng.random(), normalized=True)
        return np.array([point.x, point.y, solid * building.height * rng.random()])

    def in_the_midst():
        return np.append(middle + reach * rng.normal(0, 0.4, 2), solid * reach * rng.uniform(0, 0.5))

    plan = {"target": in_the_midst() if name == "hover" else on_a_wall(), "until": 0.0, "mood": name}
    rhythm = 2 * math.pi / rng.uniform(3, 12) if name in ("pump", "skim") else 0.0

    def pilot(time, position):
        if name == "fickle" and time >= plan["until"]:
            plan["mood"] = rng.choice(["ram", "ram", "lean", "stop", "shake"])
            plan["target"] = on_a_wall() if rng.random() < 0.7 else in_the_midst()
            plan["until"] = time + pace * rng.uniform(0.2, 3 if plan["mood"] in ("ram", "lean") else 0.6)
        way = plan["target"] - position
        if plan["mood"] in ("ram", "pump", "skim"):
            ram = 2 * drone.max_speed * way / (np.linalg.norm(way) + 1e-9)
            if name == "pump" and math.sin(rhythm * time) < -0.6 and math.hypot(*way) < reach:
                return -ram
            if name == "skim" and math.hypot(*way) < reach:
                return ram + math.copysign(1.5, math.sin(rhythm * time / 2)) * np.array([-ram[1], ram[0], 0])
            return ram
        if plan["mood"] == "shake":
            return drone.max_speed * rng.normal(size=3) * [1, 1, solid]
        return cut_to_limits(way * (plan["mood"] != "stop"), drone)

    return pilot


def fly_roughly(config, pilot, rng, *, rough=True, pose_gap=0.0, drone=None):
    """Fly the configured flight with a drone and a sensor anywhere within their stated bounds.

    If `rough`, steps also take from half to three times the period, and the yaw spins. With a
    `pose_gap`, poses come from a third of that to all of it apart, and the steps between reuse the last.
    `drone` flies in place of a lag. If it starts on the ground, the flight ends when it is down again.
    """
    bounds, period, solid = config.drone, config.filter.period, config.site.dimensions == 3
    lag, delay = (
        most * rng.choice([1, 1, rng.random(), 0]) for most in (bounds.response_time, bounds.latency)
    )
    drone, safety = drone or SimulatedDrone(config.flight.start, lag, delay), make_filter(config)
    takes_off, has_flown = getattr(drone, "landed", False), False
    if takes_off:
        start_motors(safety)
    knows_velocity, spin = rng.random() < 0.5, rough * rng.uniform(-3, 3)
    jumpiness, error = rng.choice([1, 0.05, 0.002]), np.zeros(3)
    rows, statuses, next_pose = [], [], 0.0
    while drone.time < config.flight.duration:
        if takes_off:
            safety.on_ground = drone.landed
            if drone.landed and has_flown:
                break
            has_flown = has_flown or drone.position[2] > 1
        if rng.random() < jumpiness or not rows:  # the error is always as large as allowed
            error = rng.normal(size=3) * [1, 1, solid]
            error *= bounds.position_error / np.linalg.norm(error)
        yaw = math.remainder(spin * drone.time, 2 * math.pi)
        if drone.time >= next_pose:
            seen, seen_yaw, seen_at = drone.position + error, yaw, drone.time
            velocity = drone.velocity if knows_velocity else None
            if pose_gap:  # a needless draw would change every seeded flight
                next_pose = drone.time + pose_gap * rng.uniform(1 / 3, 1)
        reference = pilot(drone.time, seen)
        command = safety.step(drone.time, seen, reference, velocity, seen_yaw, pose_age=drone.time - seen_at)
        rows.append([drone.time, *drone.position, yaw, *reference, *command.velocity, safety.ledger.max_dose])
        statuses.append(command.status.value)
        drone.command(command.velocity)
        drone.advance(period * (rng.uniform(0.5, 3 if rng.random() < 0.05 else 1.5) if rough else 1))
    table = np.array(rows)
    track = Track(table[:, 0], table[:, 1:4], table[:, 4])
    return FlightLog(track, table[:, 5:8], table[:, 8:11], tuple(statuses), table[:, 11])
