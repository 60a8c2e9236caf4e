"""Measure what loading a map and building its filter cost, beside parsing it with json and shapely.

    python benchmarks/map_scale.py town.geojson 48.7067 2.18467

The map is measured as it is, and as ten copies side by side. A shared machine's speed drifts, so each
round times the map ten times and then the copies once. Times are means, without imports and compilation.
Memory is the peak of a fresh process, imports included.
"""

import argparse
import gc
import json
import logging
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros import Config, SafetyFilter, load_config
from noise_cbf_ros.config.examples import example_path
from noise_cbf_ros.core.numeric.arrays import Floats

COPIES = 10
COLUMNS = 5


def parse(path: Path) -> object:
    """The peer: the least that anyone would do to get the outlines."""
    features = json.loads(path.read_bytes())["features"]
    return [shapely.geometry.shape(feature["geometry"]) for feature in features if feature["geometry"]]


def seconds(job: Callable[[], object]) -> float:
    """Return the CPU time of a job, which other work on the machine disturbs less than the clock."""
    gc.collect()
    start = time.process_time()
    job()
    return time.process_time() - start


def load(path: Path, latitude: float, longitude: float) -> Config:
    """Read a map, to be flown in 3-D with the drone and the noise of town.yaml."""
    logging.getLogger("noise_cbf_ros").setLevel(logging.ERROR)
    settings = [f"map.file={path}", f"map.origin.latitude={latitude}", f"map.origin.longitude={longitude}"]
    settings += ["map.buildings=null", "map.receivers=null", "flight=null"]
    return load_config(example_path("town.yaml"), settings)


def size(path: Path, *origin: float) -> tuple[int, float]:
    """Return the number of buildings, and this process's peak memory in MB once their filter is built."""
    config = load(path, *origin)
    SafetyFilter(config)
    return len(config.site.buildings), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def times(path: Path, origin: tuple[float, float], count: int) -> Floats:
    """Return the mean seconds to parse a map, and to load it and build its filter."""
    jobs = (lambda: parse(path), lambda: SafetyFilter(load(path, *origin)))
    return np.array([np.mean([seconds(job) for _ in range(count)]) for job in jobs])


def tile(source: Path, target: Path) -> None:
    """Write COPIES of a map in a grid, in the map's own coordinates."""
    document = json.loads(source.read_bytes())
    features = [feature for feature in document["features"] if feature["geometry"]]
    shapes = np.array([shapely.geometry.shape(feature["geometry"]) for feature in features])
    west, south, east, north = shapely.total_bounds(shapes)
    document["features"] = []
    for copy in range(COPIES):
        shift = 1.01 * np.array([copy % COLUMNS * (east - west), copy // COLUMNS * (north - south)])
        moved = shapely.transform(shapes, lambda xy, shift=shift: (xy + shift).round(7))
        for feature, shape in zip(features, moved, strict=True):
            document["features"].append(feature | {"geometry": shapely.geometry.mapping(shape)})
    target.write_text(json.dumps(document, separators=(",", ":")))


def in_fresh_process(job: Callable, *arguments: object) -> object:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path, help="a GeoJSON FeatureCollection")
    parser.add_argument("latitude", type=float, help="of the origin")
    parser.add_argument("longitude", type=float, help="of the origin")
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    source, where = args.map.resolve(), (args.latitude, args.longitude)
    in_fresh_process(size, source, *where)  # fills numba's cache: compiling has a peak of its own
    with tempfile.TemporaryDirectory() as folder:
        tiled = Path(folder, "tiled.geojson")
        in_fresh_process(tile, source, tiled)
        buildings, memory = np.transpose([in_fresh_process(size, path, *where) for path in (source, tiled)])
        size(source, *where)  # loads the compiled code
        rounds = np.array(
            [[times(source, where, COPIES), times(tiled, where, 1)] for _ in range(args.repeats)]
        )
    parsing, building = rounds.mean(axis=0).T
    rows = {
        "buildings": buildings,
        "json + shapely, s": parsing,
        "load and build, s": building,
        "ratio to the peer": building / parsing,
        "peak memory, MB": memory,
    }
    print(f"| Measure | The map | {COPIES} copies | Growth |\n|---|---|---|---|")
    for name, (one, ten) in rows.items():
        print(f"| {name} | {round(one, 2):g} | {round(ten, 2):g} | {ten / one:.1f} |")
    print("\nGrowth of load and build in each round:", (rounds[:, 1, 1] / rounds[:, 0, 1]).round(1))


if __name__ == "__main__":
    main()
