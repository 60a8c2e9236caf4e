"""Seeded random worlds for real drones: behind an autopilot, in wind, and under the rules that laws have."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from shapely import affinity

from benchmarks.worlds import LAYOUTS, draw_layout, plain
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.sim.drones import AUTOPILOTS, Ground, Wind, make_drone

SCALE = 50.0  # m, the unit of a layout
HARASSING = 60.0  # s that a pilot has among the buildings, after getting there
KINDS = ("limit_db", "period", "window", "lamax_db", "lden_db", "dnl_db")
# Moments at which rules or their weights change; the last two are the changes of summer time.
CHANGES = [f"2026-06-01T{hour:02d}:00+02:00" for hour in (0, 6, 7, 19, 22, 23)]
SUMMER_TIME = ["2026-03-29T03:00+02:00", "2026-10-25T02:00+01:00"]
ZONE = "Europe/Paris"


def autopilot_world(seed, preset, dimensions):
    """Return a world under the made-up limits of the examples: 85 dB over a floor of 40."""
    rng = np.random.default_rng([seed, dimensions, 11])
    world = _world(
        rng, preset, dimensions, distance=1.3 * SCALE, ceiling=rng.choice([rng.uniform(30, 60), 120])
    )
    world["noise"] = {
        "kernel": "acoustic",
        "sound_power_db": 85,
        "floor_db": 40,
        "limit_db": rng.uniform(58, 70),
    }
    for building in world["map"]["buildings"]:
        building |= {"limit_db": world["noise"]["limit_db"] - 4} if rng.random() < 0.15 else {}
    return plain(world)


def rule_world(seed, *, uniform=False):
    """Return a world with no floor and one to three kinds of rule, any of which a pilot could break.

    In half of them the rules change during the flight. `uniform` leaves out the change of summer time and
    buildings with rules of their own, which a simple judge does not know.
    """
    rng = np.random.default_rng([seed, 13])
    power, endurance = rng.uniform(85, 108), rng.uniform(150, 600)
    change = datetime.fromisoformat(rng.choice(CHANGES + ([] if uniform else SUMMER_TIME)))
    start = change - timedelta(seconds=round(rng.choice([rng.uniform(25, 60), rng.uniform(700, 9000)])))
    noise = {"kernel": "acoustic", "sound_power_db": power, "time_zone": ZONE}
    quiet_from = 0.0  # m beyond which the drone can stay for its whole endurance
    kinds = [KINDS[seed // 2 % len(KINDS)], *rng.choice(KINDS, rng.integers(3)).tolist()]
    for kind in dict.fromkeys(kinds):
        for rule in _shapes(kind, change.hour, rng):
            near, seconds = rng.uniform(10, 22), rng.uniform(15, 40)  # a hover that uses all of it
            level = power - 11 - 20 * math.log10(near)
            quiet_from = max(quiet_from, near * (1 if kind == "lamax_db" else math.sqrt(endurance / seconds)))
            if rule is None:
                noise["limit_db"] = level + 10 * math.log10(seconds)
                continue
            if kind != "lamax_db":
                since = start.timestamp()
                spans = rule.spans(since, since + endurance, ZoneInfo(ZONE))
                level += 10 * math.log10(seconds * max((span.weight for span in spans), default=1 / 3600))
            noise.setdefault("limits", []).append(replace(rule, level_db=level).as_written())

    preset = rng.choice([*AUTOPILOTS, *AUTOPILOTS, None])
    ceiling = rng.choice([rng.uniform(25, 60), 120])
    world = _world(rng, preset, rng.choice([2, 3, 3]), distance=1.8 * quiet_from + 15, ceiling=ceiling)
    world["noise"] = noise
    world["drone"]["endurance"] = endurance
    world["flight"]["start_time"] = start.isoformat()
    if preset and "max_altitude" in world["drone"] and rng.random() < 0.3:
        world["flight"]["start"][2] = 0.0
        del world["drone"]["min_altitude"]
    for building in world["map"]["buildings"]:
        if rng.random() < 0.15 and not uniform and "limits" in noise:
            building["limits"] = [
                {key: value - 2 if key.endswith("_db") else value for key, value in rule.items()}
                for rule in noise["limits"]
            ]
    return plain(world)


def _shapes(kind, hour, rng):
    """Return the rules of a kind, without levels; those with hours come as a pair that meets at `hour`."""
    if kind == "limit_db":
        return [None]
    window = float(rng.choice([45, 120, 900, 3600])) if kind == "window" else None
    rule = Rule(kind if kind.endswith("_db") else "laeq_db", 0.0, window=window)
    if kind in ("lden_db", "dnl_db") or rng.random() < 0.3:
        return [rule]
    meeting, other = 3600 * hour, 3600 * int((hour + rng.integers(4, 17)) % 24)
    return [replace(rule, start=other, end=meeting), replace(rule, start=meeting, end=other)]


def _world(rng, preset, dimensions, *, distance, ceiling):
    """Return all but the noise. The flight starts `distance` from the nearest building."""
    turn = rng.uniform(0, 360)
    shapes = [
        affinity.scale(affinity.rotate(shape, turn, origin=(0, 0)), SCALE, SCALE, origin=(0, 0))
        for shape in draw_layout(rng.choice(LAYOUTS), rng)
    ]
    buildings = [{"polygon": np.array(s.exterior.coords[:-1]), "height": rng.uniform(5, 35)} for s in shapes]
    ring = shapely.MultiPolygon(shapes).convex_hull.buffer(distance).exterior
    start = np.array(ring.interpolate(rng.random(), normalized=True).coords[0])
    drone = {"rotor_radius": rng.uniform(0.1, 0.3), "max_speed": rng.choice([10, rng.uniform(6, 10)])}
    if preset:
        drone["preset"] = str(preset)
    else:
        drone |= {"response_time": 0.3, "latency": 0.05, "position_error": 0.5, "max_climb_speed": 3}
    duration = HARASSING + np.linalg.norm(start) / drone["max_speed"]
    if dimensions == 3:
        drone |= {"min_altitude": 2, "max_altitude": ceiling}
        start = np.append(start, rng.uniform(6, 20))
    return {
        "map": {"dimensions": dimensions, "buildings": buildings},
        "filter": {"period": 0.05},
        "drone": drone,
        "flight": {"start": start, "goal": start.copy(), "duration": duration},
    }


def draw_drone(config, windy, rng):
    """Return the preset's drone, with more or less drag, and if `windy` in the strongest wind allowed."""
    start, preset = config.flight.start, config.drone.preset
    if preset is None:
        return make_drone(config, start)
    wind = Wind(
        config.drone.max_wind * windy,
        from_degrees=rng.uniform(0, 360),
        gust_share=rng.choice([0, 0.3, 0.3, 0.6]),
        seed=int(rng.integers(2**31)),
    )
    stock = AUTOPILOTS[preset].AIRFRAME
    # ArduPilot's airframe has about as much drag as a multirotor can have, and PX4's has little.
    drag = rng.choice([1, rng.uniform(0.4, 1) if preset == "ardupilot" else rng.uniform(0.6, 1.6)])
    airframe = replace(stock, rotor_drag=stock.rotor_drag * drag, body_drag=stock.body_drag * drag)
    return AUTOPILOTS[preset](start, wind, Ground() if config.site.dimensions == 3 else None, airframe)
