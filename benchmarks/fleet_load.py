"""Many drones that each sync once a second with one PostgreSQL on loopback, beside a bare commit.

python -m benchmarks.fleet_load [--drones 200] [--seconds 60] [--houses 400] [--processes 2]

Each drone is a real filter with a thread and a connection of its own. It is told one pose a second, along
a delivery across the town, and is not stepped, so that the cores are left to the ledger.
"""

import argparse
import logging
import multiprocessing
import os
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psycopg
import yaml

from benchmarks.postgres import Postgres
from noise_cbf_ros import SafetyFilter, load_config
from noise_cbf_ros.core.model import FleetSettings

PITCH, SPEED, HEIGHT = 60.0, 12.0, 50.0  # m between houses, m/s, m
JOINING = 15  # s over which the drones join, before anything is timed


def town(houses):
    side = round(houses**0.5)
    corners = PITCH * np.indices((side, side)).reshape(2, -1).T
    outline = np.array([[0, 0], [12, 0], [12, 10], [0, 10]])
    return {
        "map": {
            "dimensions": 3,
            "buildings": [{"polygon": (c + outline).tolist(), "height": 7} for c in corners],
        },
        "noise": {
            "kernel": "acoustic",
            "sound_power_db": 95,
            "limits": [
                {"laeq_db": 55, "from": "06:00", "to": "22:00"},
                {"laeq_db": 40, "from": "22:00", "to": "06:00", "window": 3600},
            ],
        },
        "drone": {
            "preset": "px4",
            "rotor_radius": 0.25,
            "max_speed": SPEED,
            "max_altitude": 120,
            "endurance": 900,
        },
        "flight": {"start_time": "2026-06-01T14:00:00+00:00"},
    }


def fly_some(path, url, numbers, args, gate):
    """Fly some of the drones in this process. Return each sync's seconds, the failures, and the CPU time."""
    logging.disable(logging.WARNING)
    config = load_config(path)
    filters = [
        SafetyFilter(replace(config, fleet=FleetSettings(url, str(n))), config.start_time) for n in numbers
    ]
    gate.wait()
    began, cpu = time.monotonic(), []
    threading.Timer(JOINING, lambda: cpu.append(time.process_time())).start()

    def fly(number, safety):
        rng, seconds, failures = np.random.default_rng(number), [], 0
        position, goal = PITCH * args.houses**0.5 * rng.random((2, 2))
        for second in range(int(rng.integers(JOINING - 3)), JOINING + args.seconds):
            time.sleep(max(0.0, began + second + number / args.drones - time.monotonic()))
            if np.linalg.norm(goal - position) < SPEED:
                goal = PITCH * args.houses**0.5 * rng.random(2)
            velocity = SPEED * (goal - position) / np.linalg.norm(goal - position)
            position = position + velocity
            safety.observe(second, (*position, HEIGHT), (*velocity, 0.0))
            asked = time.perf_counter()
            failures += not safety.sync()
            seconds += [time.perf_counter() - asked] * (second >= JOINING)
        return seconds, failures

    with ThreadPoolExecutor(len(numbers)) as pool:
        flown = list(pool.map(fly, numbers, filters))
    return np.concatenate([each for each, _ in flown]), sum(n for _, n in flown), time.process_time() - cpu[0]


def server_cpu(server):
    """Return the CPU seconds of the server's living processes."""
    master = (server.folder / "data" / "postmaster.pid").read_text().split()[0]
    ticks = 0
    for pid in [master, *Path(f"/proc/{master}/task/{master}/children").read_text().split()]:
        try:
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]))
        except FileNotFoundError:
            continue
    return ticks / os.sysconf("SC_CLK_TCK")


def watch(server, url, seconds):
    """Commit a small row ten times a second. Return those times, and the server's CPU and log a second."""
    times = []
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE TABLE peer (n INTEGER)")

        def usage():
            logged = connection.execute("SELECT pg_current_wal_lsn() - '0/0'").fetchone()[0]
            return np.array([time.monotonic(), server_cpu(server), float(logged)])

        before = usage()
        while time.monotonic() < before[0] + seconds:
            began = time.perf_counter()
            connection.execute("INSERT INTO peer VALUES (1)")
            times.append(time.perf_counter() - began)
            time.sleep(0.1)
        passed, *used = usage() - before
    return times, *(each / passed for each in used)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("drones", 200), ("seconds", 60), ("houses", 400), ("processes", 2)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    with (
        Postgres(args.drones + 10) as server,
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.Manager() as manager,
        ProcessPoolExecutor(args.processes) as pool,
    ):
        (path := Path(folder, "town.yaml")).write_text(yaml.safe_dump(town(args.houses)))
        url, gate = server.new_ledger(), manager.Barrier(args.processes + 1, timeout=900)
        parts = [range(first, args.drones, args.processes) for first in range(args.processes)]
        flying = [pool.submit(fly_some, path, url, part, args, gate) for part in parts]
        gate.wait()
        time.sleep(JOINING)
        commits, cpu, logged = watch(server, url, args.seconds - 2)
        syncs, failures, own_cpu = zip(*(each.result() for each in flying), strict=True)
    syncs = np.concatenate(syncs)
    print("| | Count | Median, ms | 99%, ms | Worst, ms |\n" + "|---" * 5 + "|")
    for name, seconds in (("sync", syncs), ("a bare commit", commits)):
        figures = " | ".join(f"{1e3 * each:.1f}" for each in np.quantile(seconds, [0.5, 0.99, 1]))
        print(f"| {name} | {len(seconds)} | {figures} |")
    print(
        f"\nFailed: {sum(failures)}. For each sync the server took {1e3 * cpu / args.drones:.2f} ms of CPU "
        f"and logged {logged / args.drones / 1e3:.1f} kB; "
        f"the drone took {1e3 * sum(own_cpu) / len(syncs):.2f} ms."
    )
    return int(sum(failures) or np.quantile(syncs, 0.99) > 0.2)


if __name__ == "__main__":
    raise SystemExit(main())
