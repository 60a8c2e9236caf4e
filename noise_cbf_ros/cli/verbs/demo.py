"""`noise-cbf demo`: the flight of `sim`, by the real nodes over DDS."""

import argparse
import sys
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path

from noise_cbf_ros.core.errors import InputError

HELP = "fly the configuration's flight with the real ROS 2 nodes, as separate processes"
NODE_FAILED = 3
DETOUR = 1.2  # a guess at a mission's time over its unfiltered time, for the progress bar
ROS_MODULES = (
    "rclpy",
    "diagnostic_msgs",
    "geometry_msgs",
    "nav_msgs",
    "sensor_msgs",
    "std_srvs",
    "visualization_msgs",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument(
        "config", metavar="CONFIG", type=Path, nargs="?", help="the YAML configuration (default: the paper's)"
    )


def run(args: argparse.Namespace) -> int:
    """Fly, judge and save."""
    if missing := [name for name in ROS_MODULES if find_spec(name) is None]:
        raise InputError(
            f"demo needs ROS 2, and {missing[0]} is not installed. Source a ROS 2 installation, or install "
            'the extra noise_cbf_ros[ros]: pip install ".[ros]" in the source folder. '
            "`noise-cbf sim` flies the same flight without ROS"
        )

    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.config.examples import example_path
    from noise_cbf_ros.config.flight_section import flight_of

    config = load_config(args.config or example_path("paper.yaml"), args.overrides)
    flight = flight_of(config)

    from tqdm import tqdm

    from noise_cbf_ros.analysis.bag_writer import write_bag
    from noise_cbf_ros.cli.common import finish, progress_bar
    from noise_cbf_ros.ros.demo.flight import DemoFlight
    from noise_cbf_ros.ros.demo.node_group import NodeFailure
    from noise_cbf_ros.sim.loop import dated, fly_unfiltered, was_changed

    config, warnings = dated(config)

    def warn(text: str) -> None:
        if text not in warnings:
            warnings.append(text)
            tqdm.write(f"warning: {text}", file=sys.stderr)

    unfiltered = fly_unfiltered(config)
    expected = unfiltered.track.time[-1] * (DETOUR if flight.waypoints else 1)
    try:
        with closing(DemoFlight(config, args.overrides, warn)) as nodes:
            print(f"Starting the nodes with ROS_DOMAIN_ID={nodes.domain}, on loopback only", file=sys.stderr)
            nodes.take_off()
            with progress_bar(expected, "Flying") as bar:
                log = nodes.fly(flight, bar.update)
            transcript = nodes.transcript()
    except NodeFailure as failure:
        print(f"noise-cbf: no results were written, because {failure}", file=sys.stderr)
        return NODE_FAILED

    def extra_files(folder: Path) -> None:
        write_bag(folder / "bag", log)
        (folder / "nodes.log").write_text(transcript, encoding="utf-8")

    plain = unfiltered if was_changed(log) else None
    return finish(
        config, log, args.out, command="demo", extra_files=extra_files, warnings=warnings, unfiltered=plain
    )
