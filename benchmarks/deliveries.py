"""A loud drone's deliveries under real limits: to many gardens, at nightfall, timed, and for a whole day.

python -m benchmarks.deliveries gardens|nightfall|steps|day CONFIG [--count N] [--set KEY=VALUE]
"""

import argparse
import logging
import pickle
import resource
import time
from dataclasses import replace
from datetime import timedelta

import numpy as np
import shapely
from tqdm import tqdm

from benchmarks.gardens import deliver, find_gardens, hover_of, seconds_at_hover, to_garden
from noise_cbf_ros import load_config
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.config.examples import example_path
from noise_cbf_ros.core.budget.snapshot import take_snapshot
from noise_cbf_ros.planning.planner import DirectPlanner
from noise_cbf_ros.sim.loop import fly_together, fly_unfiltered, make_sortie
from noise_cbf_ros.sim.sortie import make_filter

FLIGHTS_A_DAY, DAY = 200, 16 * 3600


def at_hour(config, hour, early=0.0):
    """Return the configuration with its start `early` s before a full hour of its day."""
    moment = config.start_time.astimezone(config.time_zone).replace(hour=hour, minute=0, second=0)
    return replace(config, start_time=moment - timedelta(seconds=early))


def _in_gardens(config, count):
    return [config, *(to_garden(config, garden) for garden in find_gardens(config, count))]


def gardens(config, count=20):
    """The configured delivery, and the same to other gardens."""
    print("| Garden | Share of hold flown | Time over unfiltered | Changed, s | `unprotected` | Margin, dB |")
    print("|---" * 6 + "|")
    as_asked = []
    for each in _in_gardens(config, count):
        went = deliver(each)[1]
        as_asked.append(went.as_asked)
        x, y, _ = hover_of(each).at
        print(
            f"| {x:.0f}, {y:.0f} | {min(went.hovered, 1):.2f} | {went.slowdown:.2f} | {went.changed:.1f} "
            f"| {went.unprotected} | {-10 * np.log10(went.share):.1f} |"
        )
    print(f"\nFlown as the pilot asked: {sum(as_asked)} of {len(as_asked)}")
    return all(as_asked)


def overstay(config):
    """Reach the hover point at 21:59, with a pilot who then insists on staying.

    Return how many seconds before 22:00 the drone left it, the log and the verdict.
    """
    arrival = seconds_at_hover(config, fly_unfiltered(config))[0]
    config = at_hour(replace(config, flight=replace(config.flight, duration=arrival + 150)), 22, arrival + 60)
    sortie, stubborn = make_sortie(config), DirectPlanner(config, hover_of(config).at)

    def insist(_):  # the mission's planner would give up and fly home
        if sortie.time >= arrival:
            sortie.planner = stubborn

    (log,) = fly_together([sortie], insist)
    return arrival + 60 - max(seconds_at_hover(config, log), default=-np.inf), log, judge(config, log.track)


def nightfall(config, count=5):
    """A drone that is still in the garden a minute before the night's limits begin."""
    print("| Garden | Leaves before 22:00, s | `unprotected` | Margin, dB |\n" + "|---" * 4 + "|")
    passed = True
    for each in _in_gardens(config, count):
        early, log, verdict = overstay(each)
        x, y, _ = hover_of(each).at
        unprotected, margin = log.status.count("unprotected"), -10 * np.log10(verdict.share_of_limit)
        print(f"| {x:.0f}, {y:.0f} | {early:.0f} | {unprotected} | {margin:.1f} |")
        passed &= verdict.ok and not unprotected
    return passed


def _step_times(config):
    """Fly, and return the seconds that each step of the filter took."""
    safety, seconds = make_filter(config), []
    step = safety.step

    def timed(*state):
        began = time.perf_counter()
        command = step(*state)
        seconds.append(time.perf_counter() - began)
        return command

    safety.step = timed
    fly_together([make_sortie(config, safety=safety)])
    return seconds


def steps(config, count=5):
    """The time of a step beside the paper's case, by sound power and by the size of the map."""
    cases = {"the paper's": load_config(example_path("paper.yaml")), "as configured": config}
    cases |= {
        f"{db} dB": replace(config, kernel=replace(config.kernel, sound_power_db=db)) for db in (85, 108)
    }
    route = shapely.LineString([config.flight.start[:2], hover_of(config).at[:2]])
    nearest = sorted(config.site.buildings, key=lambda building: building.footprint.distance(route))
    for size in (n for n in (100, 1000) if n < len(nearest)):
        cases[f"{size} buildings"] = replace(
            config, site=replace(config.site, buildings=tuple(nearest[:size]))
        )
    # A flight repeats exactly, so each step's quickest round is its cost without the machine's other work.
    rounds = [{name: _step_times(case) for name, case in cases.items()} for _ in range(count)]
    best = {name: np.min([each[name] for each in rounds], axis=0) for name in cases}
    unit = np.median(best["the paper's"])
    print("| Case | Median, µs | 99.9%, µs | Worst, µs | Median and 99.9% over the paper's median |")
    print("|---" * 5 + "|")
    for name, seconds in best.items():
        median, rare, worst = np.quantile(seconds, [0.5, 0.999, 1])
        figures = " | ".join(f"{1e6 * each:.0f}" for each in (median, rare, worst))
        print(f"| {name} | {figures} | {median / unit:.1f}, {rare / unit:.0f} |")
    return True


def day(config, count=FLIGHTS_A_DAY):
    """One filter flies to a new garden every 288 s from 06:00: its memory, its state, and its bound."""
    config = at_hour(config, 6)
    safety, tracks, delivered, unprotected, free_from = make_filter(config), [], 0, 0, 0.0
    print("| Flights | Delivered | `unprotected` | Peak memory, MB | State, kB | Tracked share of limit |")
    print("|---" * 6 + "|")
    for number, garden in enumerate(tqdm(find_gardens(config, count), leave=False, disable=None), 1):
        each, departure = to_garden(config, garden), max(free_from, (number - 1) * DAY / FLIGHTS_A_DAY)
        (log,) = fly_together([make_sortie(each, safety=safety, departure=departure)])
        free_from, track = log.track.time[-1] + 1, log.track
        rows = np.r_[0 : len(track.time) - 1 : 10, -1]  # all of them would be the memory that grows
        tracks.append(
            replace(track, time=track.time[rows], position=track.position[rows], yaw=track.yaw[rows])
        )
        delivered += len(seconds_at_hover(each, log)) * config.filter.period >= hover_of(each).hold
        unprotected += log.status.count("unprotected")
        if number in {count * eighth // 8 for eighth in (1, 2, 4, 6, 8)}:
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            state, share = len(pickle.dumps(take_snapshot(safety.ledger))) / 1000, safety.ledger.worst()[1]
            tqdm.write(
                f"| {number} | {delivered} | {unprotected} | {memory:.0f} | {state:.0f} | {share:.3f} |"
            )
    verdict = judge(config, tracks)
    print(f"\nTracked share: {safety.ledger.worst()[1]:.3f} of {safety.ledger.worst_rule()}")
    for reading in verdict.levels:
        print(f"True share: {reading.share:.3f} of {reading.label}")
    return verdict.ok and not unprotected


def main():
    parts = {part.__name__: part for part in (gardens, nightfall, steps, day)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "config", help="a flight with waypoints and a start time, whose longest hold is in a garden"
    )
    parser.add_argument(
        "--count", type=int, help="other gardens (20; 5 at nightfall), rounds (5) or flights (200)"
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    sizes = {} if args.count is None else {"count": args.count}
    return int(not parts[args.part](load_config(args.config, args.set), **sizes))


if __name__ == "__main__":
    raise SystemExit(main())
