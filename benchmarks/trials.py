"""One seeded flight in one random world, and what became of it."""

import importlib.util
import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from tqdm import tqdm

from benchmarks.pilots import ALL_PILOTS, PILOTS, fly_roughly, make_pilot
from benchmarks.real_worlds import SCALE, autopilot_world, draw_drone, rule_world
from benchmarks.worlds import make_world
from noise_cbf_ros import load_config
from noise_cbf_ros.analysis.dose import judge


class Outcome(NamedTuple):
    """A flight, judged along its true track."""

    share: float  # of the limit, at the worst point
    clearance: float  # m
    unprotected: int  # steps
    outside_band: float  # m
    reversals: int  # times that the command turned round while the reference did not
    haste: float  # the quickest change of command, as a share of the drone's acceleration

    @property
    def violated(self):
        return self.share > 1 or self.clearance < 0 or self.outside_band > 1e-9

    @property
    def failed(self):
        return self.violated or self.unprotected > 0 or self.haste > 1 + 1e-6


def run_all(trial, seeds, jobs=None, **options):
    """Return `trial(seed, **options)` for each seed, in `jobs` processes; by default on every core."""
    if jobs == 1:
        logging.disable(logging.WARNING)
        return [trial(seed, **options) for seed in tqdm(seeds, leave=False, disable=None)]
    with ProcessPoolExecutor(jobs, initializer=logging.disable, initargs=(logging.WARNING,)) as pool:
        results = pool.map(partial(trial, **options), seeds, chunksize=4)
        return list(tqdm(results, total=len(seeds), leave=False, disable=None))


@cache
def import_referee(path):
    sys.path.append(str(Path(path).parent))  # for what it imports in turn
    spec = importlib.util.spec_from_file_location(Path(path).stem, path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _refereed(module, path, track):
    """Return the share of the limit and the clearance, as another judge finds them."""
    table = np.column_stack([track.time, track.position, track.yaw])
    if hasattr(module, "Site"):
        found = module.judge(module.Site(path), table)
        return found["share_of_limit"], found["clearance"]
    found = module.judge(path, [table])
    return max(10 ** (-rule["margin_db"] / 10) for rule in found["rules"]), found["clearance"]


def haste_of(config, log):
    """Return the quickest change of command, across or up, as a share of what the drone follows."""
    change = np.diff(log.command, axis=0) / np.diff(log.track.time)[:, None]
    across, up = np.hypot(change[:, 0], change[:, 1]).max(), abs(change[:, 2]).max()
    return float(max(across / config.drone.max_acceleration, up / config.drone.max_vertical_acceleration))


def fly_world(world, fly, referee=None):
    """Fly `fly(config)` in a world. Return the configuration, the log and the outcome.

    `referee` is the path of another judge: a module with `Site(config_path)` and `judge(site, table)`,
    or for rules one with `judge(config_path, tables)`.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "world.yaml"
        path.write_text(yaml.safe_dump(world))
        config = load_config(path)
        log = fly(config)
        track = log.track
        if referee:
            share, clearance = _refereed(import_referee(referee), path, track)
        else:
            verdict = judge(config, track)
            share, clearance = verdict.share_of_limit, verdict.min_clearance
    height, drone = track.position[:, 2], config.drone
    outside = max(0.0, height.max() - drone.max_altitude, drone.min_altitude - height.min())
    brisk = np.linalg.norm(log.command, axis=1) > 0.05 * drone.max_speed
    command, reference = log.command[brisk], log.reference[brisk]
    steady = np.linalg.norm(np.diff(reference, axis=0), axis=1) < 0.1 * np.linalg.norm(reference[1:], axis=1)
    turned = steady & ((command[1:] * command[:-1]).sum(axis=1) < 0)
    clearance = np.inf if clearance is None else clearance
    unprotected = log.status.count("unprotected")
    return (
        config,
        log,
        Outcome(share, clearance, unprotected, outside, int(turned.sum()), haste_of(config, log)),
    )


def hostile_flight(seed, *, lag, dimensions, form="sampled", pose_gap=0.0, referee=None, world=None):
    """Let the seed's pilot loose in the seed's world."""
    world = world or make_world(seed, lag=lag, dimensions=dimensions)
    world["filter"]["form"] = form
    rng = np.random.default_rng([seed, 1])

    def fly(config):
        pilot = make_pilot(PILOTS[seed % len(PILOTS)], config, rng)
        return fly_roughly(config, pilot, rng, rough=lag, pose_gap=pose_gap)

    return fly_world(world, fly, referee)


def autopilot_flight(seed, *, preset, dimensions, windy, referee=None):
    """Let the seed's pilot loose behind an autopilot, under an exposure limit with a floor."""
    return _real_flight(seed, autopilot_world(seed, preset, dimensions), windy, referee)


def rule_flight(seed, *, referee=None):
    """Let the seed's pilot loose with a loud drone, under rules that count all of its sound."""
    return _real_flight(seed, rule_world(seed, uniform=bool(referee)), seed % 2, referee)


def _real_flight(seed, world, windy, referee):
    rng = np.random.default_rng([seed, 2])

    def fly(config):
        pilot = make_pilot(rng.choice(ALL_PILOTS), config, rng, SCALE)
        return fly_roughly(config, pilot, rng, drone=draw_drone(config, windy, rng))

    return fly_world(world, fly, referee)
