"""Hostile fleets with partitions and kills, and lawful deliveries at once.

python -m benchmarks.fleet hostile [--count 200] [--first-seed 1000] [--referee FILE] [--jobs N]
python -m benchmarks.fleet deliveries CONFIG [--count 10] [--referee FILE] [--set KEY=VALUE]
"""

import argparse
import logging
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
import yaml

from benchmarks.gardens import find_gardens, to_garden
from benchmarks.pilots import ALL_PILOTS, make_pilot
from benchmarks.postgres import in_memory
from benchmarks.real_worlds import KINDS, SCALE, draw_drone, rule_world
from benchmarks.trials import import_referee, run_all
from noise_cbf_ros import SafetyFilter, load_config
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.core.model import FleetSettings
from noise_cbf_ros.fleet.databases.database import Unreachable
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.sim.fleet import fly_fleet
from noise_cbf_ros.sim.loop import fly_together, make_sortie

# What befalls a drone, and how often. One that is killed comes back in the air, with no memory.
FATES = {"well": 0.5, "cut off for a while": 0.15, "cut off for good": 0.1, "killed": 0.1, "lossy": 0.15}
ROWS = ((2, 4), (5, 9), (10, 20))


class Trial(NamedTuple):
    drones: int
    share: float  # of the nearest limit on energy, by all tracks together
    clearance: float
    unprotected: int  # steps of drones that had a backup once and were never killed
    kills: int
    cut_off: int


def fleet_world(seed, drones):
    """Return a world under limits on energy, and a start for each drone, far enough out for all to wait."""
    kinds = [index for index, kind in enumerate(KINDS) if kind != "lamax_db"]
    world = rule_world(2 * (len(KINDS) * seed + kinds[seed % len(kinds)]) + seed // 5 % 2, uniform=True)
    rules = [rule for rule in world["noise"].pop("limits", []) if "lamax_db" not in rule]
    world["noise"] |= {"limits": rules} if rules else {}
    world["filter"]["period"] = 0.1
    start, rng = world["flight"]["start"], np.random.default_rng([seed, 17])
    hull = shapely.MultiPolygon(
        [shapely.Polygon(b["polygon"]) for b in world["map"]["buildings"]]
    ).convex_hull
    distance = hull.distance(shapely.Point(start[:2])) * drones**0.5
    ring = hull.buffer(distance).exterior
    world["flight"]["duration"] += distance / world["drone"]["max_speed"]
    world["flight"]["duration"] = min(world["flight"]["duration"], world["drone"]["endurance"])
    return world, [
        (*ring.interpolate(rng.random(), normalized=True).coords[0], *[*start, 0.0][2:3])
        for _ in range(drones)
    ]


class Hostile:
    """One drone with its pilot, its radio and its fate."""

    def __init__(self, config, rng):
        self.config, self.rng = config, rng
        self.pilot = make_pilot(rng.choice(ALL_PILOTS), config, rng, SCALE)
        self.drone = draw_drone(config, rng.random() < 0.5, rng)
        self.fate = rng.choice(list(FATES), p=list(FATES.values()))
        self.since = config.flight.duration * rng.uniform(0.1, 0.9)
        self.until = self.since + rng.uniform(5, 30) if self.fate == "cut off for a while" else np.inf
        self.rows, self.statuses, self.is_down, self.has_flown, self.kills = [], [], False, False, 0
        self.boot(0.0)

    def boot(self, time):
        self.safety = SafetyFilter(self.config, self.config.start_time + timedelta(seconds=time))
        self.next_sync = time + self.rng.random()
        self.safety.observe(time, self.drone.position, self.drone.velocity)
        self.safety.sync()
        if self.fate == "lossy":
            self.spoil(self.safety._member._lease.store.database)

    def spoil(self, database):
        """Lose writes and their answers, and deliver old writes again."""
        write, sent = database.write, []

        def lossy(statements):
            sent.append(statements)
            luck = self.rng.random()
            for each in [statements] * (luck > 0.15) + [sent[self.rng.integers(len(sent))]]:
                write(each)
            if luck < 0.3:
                raise Unreachable("lost")

        database.write = lossy

    def step(self, time, ledger_is_up):
        drone, befallen = self.drone, self.since <= time < self.until
        if befallen and self.fate == "killed" and not self.kills and ledger_is_up:
            self.safety._member._lease.store.database.close()  # as the end of its process would
            self.kills += 1
            self.boot(time)
        if time >= self.next_sync:
            self.next_sync += 1
            if ledger_is_up and not (befallen and self.fate.startswith("cut off")):
                self.safety.sync()
        self.safety.on_ground = landed = getattr(drone, "landed", False)
        self.has_flown = self.has_flown or drone.position[2] > 1
        self.is_down = landed and self.has_flown
        command, status = self.safety.step(
            time, drone.position, self.pilot(time, drone.position), drone.velocity
        )
        self.rows.append([time, *drone.position, 0.0])
        self.statuses.append(status.value)
        drone.command(command)
        drone.advance(self.config.filter.period)
        if self.is_down:
            self.safety.charging = False
            self.safety.close()

    @property
    def unprotected(self):
        first = next((at for at, status in enumerate(self.statuses) if status != "unprotected"), 0)
        return 0 if self.kills else self.statuses[first:].count("unprotected")


def hostile_fleet(seed, referee=None, drones=None):
    """Let a fleet of hostile pilots loose in the seed's world. In a third of them the ledger is down once."""
    rng = np.random.default_rng([seed, 19])
    drones = drones or int(rng.integers(2, 21))
    world, starts = fleet_world(seed, drones)
    with tempfile.TemporaryDirectory(dir=in_memory()) as folder:
        (path := Path(folder, "world.yaml")).write_text(yaml.safe_dump(world))
        config, fleet = load_config(path), []
        for number, start in enumerate(starts):
            settings = FleetSettings(f"sqlite:///{folder}/ledger.db", str(number))
            own = replace(config, fleet=settings, flight=replace(config.flight, start=start))
            fleet.append(Hostile(own, np.random.default_rng([seed, number, 23])))
        duration = config.flight.duration
        down = duration * rng.uniform(0.1, 0.9) if rng.random() < 1 / 3 else np.inf
        for time in np.arange(0, duration, config.filter.period).tolist():
            for each in fleet:
                if not each.is_down:
                    each.step(time, not down <= time < down + 10)
        for each in fleet:
            each.safety.close()
        share, clearance = _judged(config, path, [np.array(each.rows) for each in fleet], referee)
    kills, cut_off = sum(each.kills for each in fleet), sum(each.fate.startswith("cut") for each in fleet)
    return Trial(drones, share, clearance, sum(each.unprotected for each in fleet), kills, cut_off)


def _judged(config, path, tables, referee):
    """Return the largest share of a limit on energy, and the least clearance."""
    if referee:
        stride = max(1, round(0.2 / config.filter.period))
        found = import_referee(referee).judge(
            path, [np.vstack([table[:-1:stride], table[-1:]]) for table in tables]
        )
        margins = [rule["margin_db"] for rule in found["rules"] if "lamax_db" not in rule["rule"]]
        return 10 ** (-min(margins) / 10), found["clearance"]
    verdict = judge(config, [Track(table[:, 0], table[:, 1:4], table[:, 4]) for table in tables])
    shares = [each.share for each in verdict.levels if not (each.rule and each.rule.metric == "lamax_db")]
    return max(shares), np.inf if verdict.min_clearance is None else verdict.min_clearance


def hostile(args):
    seeds = range(args.first_seed, args.first_seed + (args.count or 200))
    trials = run_all(hostile_fleet, seeds, args.jobs, referee=args.referee)
    print(
        "| Drones | Fleets | Kills | Cut off | Over a limit | Touch a wall | `unprotected` "
        "| Worst share of a limit | Median margin, dB |\n" + "|---" * 9 + "|"
    )
    for least, most in (*ROWS, (2, 20)):
        if chosen := [trial for trial in trials if least <= trial.drones <= most]:
            _, share, clearance, unprotected, kills, cut_off = np.array(chosen).T
            print(
                f"| {least} to {most} | {len(share)} | {kills.sum():.0f} | {cut_off.sum():.0f} "
                f"| {(share > 1).sum()} | {(clearance < 0).sum()} | {(unprotected > 0).sum()} "
                f"| {share.max():.3f} | {-10 * np.log10(np.median(share)):.1f} |"
            )
    failed = [
        (seed, t)
        for seed, t in zip(seeds, trials, strict=True)
        if t.share > 1 or t.clearance < 0 or t.unprotected
    ]
    for seed, trial in failed:
        print(f"Failed: seed {seed}: {trial}")
    return not failed


def deliveries(args):
    """Deliveries from one depot to as many gardens, all at once, each beside the same flight alone."""
    config, count = load_config(args.config, args.set), args.count or 10
    configs = [config, *(to_garden(config, garden) for garden in find_gardens(config, count - 1))]
    alone = [fly_together([make_sortie(each)])[0] for each in configs]
    with tempfile.TemporaryDirectory(dir=in_memory()) as folder:
        sorties = []
        for number, each in enumerate(configs):
            own = replace(each, fleet=FleetSettings(f"sqlite:///{folder}/ledger.db", str(number)))
            sorties.append(make_sortie(own, safety=SafetyFilter(own, config.start_time)))
        together = fly_fleet(sorties)
    print(
        "| Delivery | Alone, s | In the fleet, s | Farthest apart, m | `unprotected` |\n" + "|---" * 5 + "|"
    )
    passed = True
    for number, (one, other) in enumerate(zip(alone, together, strict=True), 1):
        steps, seconds = min(len(one.status), len(other.status)), (one.track.time[-1], other.track.time[-1])
        apart = np.linalg.norm(one.track.position[:steps] - other.track.position[:steps], axis=1).max()
        unprotected = other.status.count("unprotected")
        print(f"| {number} | {seconds[0]:.1f} | {seconds[1]:.1f} | {apart:.2f} | {unprotected} |")
        passed &= seconds[1] <= 1.01 * seconds[0] and not unprotected
    tables = [np.column_stack([log.track.time, log.track.position, log.track.yaw]) for log in together]
    share = _judged(config, Path(args.config), tables, None if args.set else args.referee)[0]
    print(f"\nMargin of all together under the limits on energy: {-10 * np.log10(share):.1f} dB")
    return passed and share <= 1


def main():
    parts = {part.__name__: part for part in (hostile, deliveries)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "config", nargs="?", help="for deliveries: a flight whose longest hold is in a garden"
    )
    parser.add_argument("--count", type=int, help="fleets (200), or deliveries (10)")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    parser.add_argument("--referee", help="a Python file with another judge")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    args = parser.parse_args()
    if args.part == "deliveries" and not args.config:
        parser.error("deliveries needs a configuration")
    logging.disable(logging.WARNING)
    return int(not parts[args.part](args))


if __name__ == "__main__":
    raise SystemExit(main())
