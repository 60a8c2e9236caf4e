"""Hostile pilots behind both autopilots, and under every kind of rule.

python -m benchmarks.hostile autopilots|rules [--flights 1000] [--first-seed 1000] [--referee FILE]
"""

import argparse
import itertools
import sys
import time
from collections import defaultdict

import numpy as np

from benchmarks.real_worlds import KINDS
from benchmarks.trials import autopilot_flight, rule_flight, run_all

SETTINGS = list(itertools.product(("ardupilot", "px4"), (2, 3), (False, True)))


def behind_an_autopilot(seed, referee=None):
    """Return the name of the seed's row, and its flight: configuration, log and outcome."""
    preset, dimensions, windy = SETTINGS[seed % len(SETTINGS)]
    flight = autopilot_flight(seed, preset=preset, dimensions=dimensions, windy=windy, referee=referee)
    return f"{preset}, {dimensions}-D, {'wind' if windy else 'calm'}", flight


def under_rules(seed, referee=None):
    """The same, where the row is named after the first kind of rule."""
    return KINDS[seed // 2 % len(KINDS)], rule_flight(seed, referee=referee)


SUITES = {"autopilots": behind_an_autopilot, "rules": under_rules}


def trial(seed, suite, referee):
    began = time.process_time()
    name, (_, _, outcome) = SUITES[suite](seed, referee)
    return name, outcome, time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--flights", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    parser.add_argument("--referee", help="a Python file with another judge")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.flights)
    results = run_all(trial, seeds, args.jobs, suite=args.suite, referee=args.referee)
    rows = defaultdict(list)
    for name, outcome, _ in sorted(results):
        rows[name].append(outcome)
    rows["all"] = [outcome for _, outcome, _ in results]

    print(
        "| Row | Flights | Over a limit | Touch a wall | `unprotected` | Share of limit: median, worst "
        "| Median margin, dB | Least clearance, m | Quickest change, of that allowed | Reversals, 95% |"
    )
    print("|---" * 10 + "|")
    for name, outcomes in rows.items():
        share, clearance, unprotected, _, reversals, haste = np.array(outcomes).T
        print(
            f"| {name} | {len(share)} | {(share > 1).sum()} | {(clearance < 0).sum()} "
            f"| {(unprotected > 0).sum()} | {np.median(share):.2f}, {share.max():.3f} "
            f"| {-10 * np.log10(np.median(share)):.1f} | {clearance.min():.2f} | {haste.max():.2f} "
            f"| {np.quantile(reversals, 0.95):.0f} |"
        )
    print(f"\nMedian CPU time of a flight and its judging: {np.median([r[2] for r in results]):.2f} s")
    failed = [(seed, r) for seed, r in zip(seeds, results, strict=True) if r[1].failed]
    for seed, (name, outcome, _) in failed:
        print(f"Failed: seed {seed} ({name}): {outcome}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
