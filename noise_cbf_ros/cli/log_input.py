"""The arguments that `audit` and `replay` share, and the recorded flight that they name."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from noise_cbf_ros.core.errors import InputError

if TYPE_CHECKING:
    from noise_cbf_ros.analysis.outcome import Outcome
    from noise_cbf_ros.logs import Recording


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the log, the configuration and how to read the log."""
    parser.add_argument(
        "log", metavar="LOG", type=Path, help="a ROS 2 bag (folder or file), ROS 1 bag or CSV track"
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


def audit_log(args: argparse.Namespace) -> "tuple[Recording, Outcome]":
    """Load the configuration, read the log and judge it as it was flown."""
    from noise_cbf_ros.config import load_config

    if args.ground_altitude is not None and not abs(args.ground_altitude) < 1e5:
        raise InputError(f"--ground-altitude is {args.ground_altitude}; give the ground's altitude in metres")
    config = load_config(args.config, args.overrides)

    from noise_cbf_ros.analysis.outcome import Outcome
    from noise_cbf_ros.cli.common import judge_with_bar, progress_bar
    from noise_cbf_ros.logs import read_log
    from noise_cbf_ros.logs.track import FlightLog

    with progress_bar(1, "Reading the log") as bar:
        recording = read_log(
            args.log,
            config,
            topic=args.topic,
            clock=args.clock,
            ground_altitude=args.ground_altitude,
            progress=bar.update,
        )
    return recording, Outcome(config, FlightLog(recording.track), judge_with_bar(config, recording.track))
