"""Time the reading of a long log in each format, beside the format's own library.

    python benchmarks/log_reading.py [--minutes 60] [--formats ulog tlog]

The library only hands over the messages that hold the position and the armed state; `read_log` also checks
them and places them on the map. GPX needs gpxpy for its peer.
"""

import argparse
import csv
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from pymavlink import DFReader, mavutil
from pyulog import ULog
from rosbags.highlevel import AnyReader

from noise_cbf_ros.logs import read_log

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
import flights
import log_files

SITE = flights.site(flights.block(0, 0, 20, 10), dimensions=3)
RATE, BAG_RATE, FILLER = 10, 30, 30  # poses a second, and messages of other topics for each


def with_pyulog(path):
    ULog(
        str(path),
        ["vehicle_local_position", "vehicle_status", "vehicle_land_detected", "vehicle_gps_position"],
    )


def with_pymavlink(opener, types, path):
    log = opener(str(path))
    while log.recv_match(type=types):
        pass
    log.close()


def with_rosbags(path):
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            reader.deserialize(data, connection.msgtype)


def with_gpxpy(path):
    import gpxpy

    gpxpy.parse(path.read_text())


def with_csv(numeric, path):
    with path.open() as file:
        rows = list(csv.DictReader(file, skipinitialspace=True))
    np.array([[float(row[title]) for title in numeric] for row in rows])


def write_odometry(path, flown):
    rows = np.column_stack([log_files.START + flown.time] * 2 + [flown.position]).tolist()
    return flights.make_bag(path, {"/odom": (flights.ODOMETRY, rows)})


FORMATS = {  # the writer, poses a second, the peer's name, and the peer
    "ulog": (partial(log_files.write_ulog, filler=FILLER), RATE, "pyulog", with_pyulog),
    "dataflash": (
        partial(log_files.write_dataflash, filler=FILLER),
        RATE,
        "pymavlink",
        partial(with_pymavlink, DFReader.DFReader_binary, ["POS", "GPS", "EV"]),
    ),
    "tlog": (
        partial(log_files.write_tlog, filler=FILLER // 3),
        RATE // 2,
        "pymavlink",
        partial(with_pymavlink, mavutil.mavlink_connection, ["GLOBAL_POSITION_INT", "HEARTBEAT"]),
    ),
    "odometry": (write_odometry, BAG_RATE, "rosbags", with_rosbags),
    "px4_msgs": (partial(log_files.write_px4_bag, defined=True), RATE, "rosbags", with_rosbags),
    "gpx": (log_files.write_gpx, RATE, "gpxpy", with_gpxpy),
    "airdata": (
        log_files.write_airdata,
        RATE,
        "csv",
        partial(with_csv, ["time(millisecond)", "latitude", "longitude", "height_above_takeoff(feet)"]),
    ),
    "csv": (log_files.write_table, RATE, "csv", partial(with_csv, "txyz")),
}


def seconds(read, path):
    """Return the least CPU time of two runs; the first also pays for the imports."""
    times = []
    for _ in range(2):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=list(FORMATS))
    parser.add_argument("--memory", action="store_true", help="also trace the peak of memory, which is slow")
    args, ours = parser.parse_args(), partial(read_log, config=SITE)
    print("| Format | MB | read_log, s | Library | Its time, s | Ratio | Peak, MB |\n" + "|---" * 7 + "|")
    for name in args.formats:
        write, rate, library, peer = FORMATS[name]
        with tempfile.TemporaryDirectory() as folder:
            path = write(
                Path(folder, "flight.tlog" if name == "tlog" else "flight"),
                log_files.flight(60 * args.minutes, rate),
            )
            size = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file()) / 1e6
            own, theirs = seconds(ours, path), seconds(peer, path) if find_spec(library) else np.nan
            if args.memory:
                tracemalloc.start()
                ours(path)
            peak = f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}" if args.memory else ""
            tracemalloc.stop()
        print(f"| {name} | {size:.0f} | {own:.2f} | {library} | {theirs:.2f} | {own / theirs:.2f} | {peak} |")


if __name__ == "__main__":
    main()
