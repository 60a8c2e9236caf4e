"""Time `noise-cbf audit` on a day of deliveries over a real map, beside merely reading its logs.

python -m benchmarks.audit_day ../shared/cases/saclay_delivery.yaml [--logs 200] [--rate 10] [--reflections]
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros import Config, load_config

HOURS, RANGE = (6, 23), 1500.0  # of the departures, and m from the depot
SPEED, CLIMB, CRUISE, DROP, HOLD = 12.0, 3.0, 50.0, 15.0, 30.0  # m/s, m/s, m, m, s
WANDER, JITTER = 0.5, 0.05  # m of a GNSS position: over some seconds, and from pose to pose


def write_day(config: Config, folder: Path, count: int, rate: float) -> list[Path]:
    """Write deliveries from the flight's start to above random buildings, at random times of its day."""
    assert config.flight and config.start_time, "the configuration needs a flight with a start_time"
    random, depot = np.random.default_rng(0), np.array(config.flight.start[:2])
    houses = shapely.get_coordinates(shapely.centroid([b.footprint for b in config.site.buildings]))
    houses = houses[np.linalg.norm(houses - depot, axis=1) < RANGE]
    midnight = datetime.combine(config.start_time.date(), datetime.min.time(), config.time_zone).timestamp()
    paths = [folder / f"flight{number}.csv" for number in range(count)]
    for path in paths:
        house = random.choice(houses)
        out = np.array([[*depot, 0], [*depot, CRUISE], [*house, CRUISE], [*house, DROP]])
        stops = np.vstack([out, out[::-1]])
        moves = np.diff(stops, axis=0)
        legs = np.hypot(*moves[:, :2].T) / SPEED + abs(moves[:, 2]) / CLIMB + HOLD * ~moves.any(axis=1)
        arrivals = np.r_[0, np.cumsum(legs)]
        times, slow = np.arange(0, arrivals[-1], 1 / rate), np.arange(0, arrivals[-1], 5)
        position = [
            np.interp(times, arrivals, axis)
            + np.interp(times, slow, random.normal(0, WANDER, len(slow)))
            + random.normal(0, JITTER, len(times))
            for axis in stops.T
        ]
        table = np.column_stack([midnight + 3600 * random.uniform(*HOURS) + times, *position])
        table[:, 3] = table[:, 3].clip(0)
        np.savetxt(path, table, "%.3f", ",", header="t,x,y,z", comments="")
    return paths


def main() -> None:
    """Write the logs, audit them, and print the cost."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("config", type=Path)
    parser.add_argument("--logs", type=int, default=200)
    parser.add_argument("--rate", type=float, default=10, help="poses a second")
    parser.add_argument("--reflections", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        logs, out = (
            write_day(load_config(args.config), Path(scratch), args.logs, args.rate),
            Path(scratch, "out"),
        )
        start, poses = time.process_time(), 0
        for log in logs:
            with log.open(newline="") as file:
                poses += len([list(map(float, row)) for row in list(csv.reader(file))[1:]])
        reading = time.process_time() - start

        command = [sys.executable, "-m", "noise_cbf_ros.cli.main", "audit", *logs, "--config", args.config]
        start = time.perf_counter()
        process = subprocess.Popen([*command, "--out", out, *["--reflections"] * args.reflections])
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        seconds, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
        if process.returncode not in (0, 1):
            sys.exit("the audit failed")
        assert json.loads((out / "summary.json").read_text())["flights"] == args.logs
    print(
        f"{args.logs} logs, {poses:,} poses: {seconds:.0f} s, {cpu:.0f} s of CPU ({cpu / reading:.0f} times "
        f"reading them with csv), {usage.ru_maxrss / 1e3:.0f} MB. The aim for 200 is 300 s and 2,000 MB."
    )


if __name__ == "__main__":
    main()
