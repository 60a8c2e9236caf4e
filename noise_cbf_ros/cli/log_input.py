"""The arguments that `audit` and `replay` share, and the recorded flight that they name."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading.units import in_unit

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
    add_log_options(parser)


def add_log_options(parser: argparse.ArgumentParser) -> None:
    """Add what `read_logs` needs to know beside the logs and the configuration."""
    add_topic_arguments(parser)
    parser.add_argument(
        "--ground-altitude",
        type=quantity("m"),
        metavar="METRES",
        help="on a 3-D map, the altitude or z that the log shows on the ground where it takes off",
    )


def add_topic_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the choice of a log's poses and of their clock."""
    parser.add_argument(
        "--topic", help="the pose topic, if a bag has several; in a .tlog, the system's number"
    )
    parser.add_argument(
        "--clock",
        choices=("header", "bag"),
        help="time a bag's poses by their header stamps (the default) or by when it received them",
    )


def quantity(unit: str) -> Callable[[str], float]:
    """Return an argument's type: a number in this unit or with its own, and NaN for anything else."""

    def read(text: str) -> float:
        try:
            return float(text)
        except ValueError:
            return in_unit(text, unit)

    return read


def read_logs(args: argparse.Namespace, settle: bool = True) -> "tuple[Config, list[Recording]]":
    """Load the configuration, and read each log in the order given. `settle` decides their doubts."""
    from noise_cbf_ros.config import load_config

    if args.ground_altitude is not None and not abs(args.ground_altitude) < 1e5:
        raise InputError(
            "--ground-altitude is no altitude; give it in metres, or with its unit as in `300ft`"
        )
    config = load_config(args.config, args.overrides)

    from noise_cbf_ros.cli.common import progress_bar
    from noise_cbf_ros.cli.log_doubts import settled
    from noise_cbf_ros.logs import read_log

    with progress_bar(len(args.logs), "Reading the log") as bar:
        options = {"topic": args.topic, "clock": args.clock, "ground_altitude": args.ground_altitude}
        recordings = [read_log(path, config, **options, progress=bar.update) for path in args.logs]
    return config, settled(config, recordings) if settle else recordings
