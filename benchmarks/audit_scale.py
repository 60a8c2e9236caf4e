"""Time `noise-cbf audit` on an hour's log at 100 Hz beside a six-minute one, over a real map.

python benchmarks/audit_scale.py MAP.geojson LATITUDE LONGITUDE
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import shapely
import yaml

from noise_cbf_ros import load_config
from noise_cbf_ros.analysis.bag_writer import write_bag
from noise_cbf_ros.analysis.tables import write_track
from noise_cbf_ros.logs.track import FlightLog, Track

RATE, SPEED, HEIGHT, JITTER = 100, 8.0, 25.0, 0.02  # Hz, m/s, m, m
MINUTES = (6, 60)


def write_tour(config: Path, minutes: int, log: Path) -> None:
    """Write a flight from one random building to the next. The short log is the start of the long one."""
    random = np.random.default_rng(0)
    footprints = [building.footprint for building in load_config(config).site.buildings]
    stops = random.choice(shapely.get_coordinates(shapely.centroid(footprints)), 10_000)
    arrivals = np.r_[0, np.cumsum(np.linalg.norm(np.diff(stops, axis=0), axis=1))] / SPEED
    times = np.arange(60 * minutes * RATE + 1) / RATE
    position = np.column_stack(
        [*(np.interp(times, arrivals, axis) for axis in stops.T), np.full(len(times), HEIGHT)]
    )
    flight = FlightLog(
        Track(times, position + random.normal(0, JITTER, position.shape), np.zeros(len(times)))
    )
    (write_track if log.suffix == ".csv" else write_bag)(log, flight)


def audit(config: Path, log: Path, out: Path) -> tuple[float, float, float]:
    """Run the whole command. Return its seconds on the clock and on the CPU, and its peak memory in MB."""
    command = [sys.executable, "-m", "noise_cbf_ros.cli.main", "audit", log, "--config", config, "--out", out]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        sys.exit(f"the audit of {log.name} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def main() -> None:
    """Write the two logs, audit each and print the ratio."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("latitude", type=float)
    parser.add_argument("longitude", type=float)
    parser.add_argument("--csv", action="store_true", help="audit CSV tracks in place of MCAP bags")
    args = parser.parse_args()
    origin = {"latitude": args.latitude, "longitude": args.longitude}
    settings = {
        "map": {"dimensions": 3, "file": str(args.map.resolve()), "origin": origin},
        "noise": {"kernel": "acoustic", "sound_power_db": 85, "floor_db": 40, "limit_db": 58},
        "drone": {"rotor_radius": 0.15, "max_speed": SPEED, "max_climb_speed": 4},
    }
    with tempfile.TemporaryDirectory() as scratch:
        config, out = Path(scratch, "site.yaml"), Path(scratch, "out")
        config.write_text(yaml.safe_dump(settings))
        logs = [Path(scratch, f"flight{minutes}{'.csv' * args.csv}") for minutes in MINUTES]
        with ProcessPoolExecutor(1) as pool:  # a child's peak memory starts from that of its parent
            list(pool.map(write_tour, [config] * len(logs), MINUTES, logs))
        audit(config, logs[0], out)  # fills numba's cache, which would flatter the ratio
        rows = []
        for minutes, log in zip(MINUTES, logs, strict=True):
            rows.append((minutes, *audit(config, log, out)))
            assert json.loads((out / "summary.json").read_text())["duration"] == 60 * minutes
    for minutes, seconds, cpu, megabytes in rows:
        print(f"{minutes:3} min: {seconds:6.1f} s, {cpu:6.1f} s of CPU, {megabytes:5.0f} MB")
    print(f"Ten times the log takes {rows[1][1] / rows[0][1]:.1f} times as long (the aim is at most 12).")


if __name__ == "__main__":
    main()
