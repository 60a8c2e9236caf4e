"""`noise-cbf sim`: the closed loop without ROS."""

import argparse
from pathlib import Path

HELP = "fly the configuration's flight through the filter, without ROS"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the YAML configuration")


def run(args: argparse.Namespace) -> int:
    """Fly, judge and save."""
    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.config.flight_section import flight_of

    config = load_config(args.config, args.overrides)
    flight = flight_of(config)

    from noise_cbf_ros.cli.common import finish, progress_bar
    from noise_cbf_ros.sim.loop import fly, make_planner

    with progress_bar(flight.duration, "Flying") as bar:
        planner = make_planner(config, flight)
        log = fly(config, planner, flight.start, flight.duration, progress=bar.update)
    problems = [f"The planner reports: {planner.problem}"] if planner.problem else []
    return finish(config, log, args.out, command="sim", warnings=problems)
