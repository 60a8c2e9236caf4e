"""The arguments that `audit` and `replay` share, and the recorded flight that they name."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from noise_cbf_ros.core.errors import InputError

if TYPE_CHECKING:
    from noise_cbf_ros.core.model import Config
    from noise_cbf_ros.logs import Recording


def add_log_arguments(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """Add the log or logs, as the list `logs`, the configuration and how to read them."""
    parser.add_argument(
        "logs",
        metavar="LOG",
        type=Path,
        nargs="+" if several else 1,
        help="a bag (folder or file), a PX4 or ArduPilot log, a .tlog, or a track as CSV or GPX",
    )
    parser.add_argument("--config", required=True, type=Path, help="the YAML configuration")
    parser.add_argument("--topic", help="the pose topic, if the bag has several")
    parser.add_argument(
        "--clock",
        choices=("header", "bag"),
        help="time the poses by their header stamps (the default) or by when the bag received them",
    )
    parser.add_argument(
        "--ground-altitude",
        type=float,
        metavar="METRES",
        help="on a 3-D map, the altitude or z that the log shows on the ground",
    )


def read_logs(args: argparse.Namespace) -> "tuple[Config, list[Recording]]":
    """Load the configuration, and read each log in the order given."""
    from noise_cbf_ros.config import load_config

    if args.ground_altitude is not None and not abs(args.ground_altitude) < 1e5:
        raise InputError(f"--ground-altitude is {args.ground_altitude}; give the ground's altitude in metres")
    config = load_config(args.config, args.overrides)

    from noise_cbf_ros.cli.common import progress_bar
    from noise_cbf_ros.logs import read_log

    with progress_bar(len(args.logs), "Reading the log") as bar:
        options = {"topic": args.topic, "clock": args.clock, "ground_altitude": args.ground_altitude}
        return config, [read_log(path, config, **options, progress=bar.update) for path in args.logs]
