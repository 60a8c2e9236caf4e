"""Hostile pilots in random worlds: does any get over a limit or into a wall, and how much is each allowed?

python -m benchmarks.guarantee [--worlds 500] [--pose-gap SECONDS] [--referee FILE]
"""

import argparse
import sys

import numpy as np

from benchmarks.trials import hostile_flight, run_all


def outcome_of(seed, **options):
    return hostile_flight(seed, **options)[2]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--worlds", type=int, default=500, help="for each 2-D row; a 3-D row has half as many"
    )
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--forms", nargs="+", default=["sampled", "continuous", "printed"])
    parser.add_argument("--dimensions", nargs="+", type=int, default=[2, 3])
    parser.add_argument("--pose-gap", type=float, default=0.0, help="the most seconds between two poses")
    parser.add_argument("--referee", help="a Python file with another judge")
    args = parser.parse_args()
    print(
        "| Form | Space | Drone | Flights | Over a limit | Touch a wall "
        "| Share of limit: median, worst | Reversals: median, 95% |"
    )
    print("|---|---|---|---|---|---|---|---|")
    failed = []
    for form in args.forms:
        for dimensions in args.dimensions if form == "sampled" else (2,):
            for lag in (False, True):
                first = args.first_seed + lag * args.worlds
                seeds = range(first, first + args.worlds // (dimensions - 1))
                options = {"form": form, "pose_gap": args.pose_gap, "referee": args.referee}
                outcomes = run_all(outcome_of, seeds, lag=lag, dimensions=dimensions, **options)
                share, clearance, _, _, reversals, _ = np.array(outcomes).T
                print(
                    f"| `{form}` | {dimensions}-D | {'lagging' if lag else 'ideal'} "
                    f"| {len(seeds)} | {(share > 1).sum()} "
                    f"| {(clearance < 0).sum()} | {np.median(share):.2f}, {share.max():.3f} "
                    f"| {np.median(reversals):.0f}, {np.quantile(reversals, 0.95):.0f} |",
                    flush=True,
                )
                if form == "sampled":
                    failed += [
                        (seed, dimensions, o)
                        for seed, o in zip(seeds, outcomes, strict=True)
                        if o.violated or o.unprotected
                    ]
    print(
        "\nFlights in the sampled form that broke a limit, hit a wall, left the band or were unprotected:",
        failed or "none",
    )
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
