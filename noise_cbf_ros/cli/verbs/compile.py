"""`noise-cbf compile`: fill the cache of machine code, so that no flight has to wait for it."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from noise_cbf_ros.core.errors import InputError

if TYPE_CHECKING:
    from noise_cbf_ros.core.model import Config

WRITES_RESULTS = False
HELP = "compile the filter, the planner and the reports ahead of a flight"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's own arguments."""
    parser.add_argument(
        "config",
        type=Path,
        nargs="?",
        metavar="CONFIG",
        help="compile the filter only for this configuration's vehicle model (default: for both)",
    )


def run(args: argparse.Namespace) -> int:
    """Run each part once, and say where the code is kept."""
    if args.overrides and not args.config:
        raise InputError("--set changes a configuration; name one")

    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.config.examples import example_path
    from noise_cbf_ros.core.budget.charging import charge

    if not hasattr(charge, "py_func"):
        raise InputError("NUMBA_DISABLE_JIT switches the compiler off; unset it")
    if not (folder := cast(Any, charge).stats.cache_path):
        raise InputError("no folder for the compiled code can be written; set NUMBA_CACHE_DIR to one")
    town = load_config(example_path("delivery.yaml"))
    paper = None if args.config else load_config(example_path("paper.yaml"))
    filters = [paper, town] if paper else [load_config(args.config, args.overrides)]  # one for each model
    town = replace(town, site=replace(town.site, buildings=town.site.buildings[:1]))
    print("Compiling, which can take a few minutes.")
    for name, part, configs in (
        ("filter", _filter, filters),
        ("route planner", _planner, [town]),
        ("reports", _reports, [town]),
    ):
        print(f"  the {name} ...", end=" ", flush=True)
        began = time.monotonic()
        for config in configs:
            part(config)
        print(f"{time.monotonic() - began:.0f} s")
    print(f"Ready. Fly as this user, so that {folder} and its like are found.")
    return 0


def _filter(config: "Config") -> None:
    from noise_cbf_ros.runtime.compiling import compile_for_flight
    from noise_cbf_ros.safety_filter import SafetyFilter

    compile_for_flight(SafetyFilter(replace(config, fleet=None)))


def _planner(town: "Config") -> None:
    import numpy as np

    from noise_cbf_ros.planning.route import RoutePlanner

    RoutePlanner(town, (125, -20, 10)).reference(0.0, np.array([60.0, -20.0, 10.0]))


def _reports(town: "Config") -> None:
    import matplotlib.font_manager  # noqa: F401  (its first import lists the fonts)
    import numpy as np

    from noise_cbf_ros.analysis.dose import judge
    from noise_cbf_ros.analysis.outcome import Outcome
    from noise_cbf_ros.analysis.results import Results
    from noise_cbf_ros.logs.track import FlightLog, Track

    track = Track(np.arange(9.0), np.linspace((40, 0, 20), (100, 0, 20), 9), np.zeros(9))
    verdict = judge(town, track, reflections=True)
    Results("compile", Outcome(town, FlightLog(track), verdict), ()).summary()
