"""`noise-cbf fly`: the filter between a planner and an autopilot, over MAVLink."""

import argparse
import math
from pathlib import Path

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading.extras import library

HELP = "filter a planner's commands to PX4 or ArduCopter over MAVLink, with no ROS"
WRITES_RESULTS = False
LISTEN = "udpin:127.0.0.1:14600"  # clear of the ports that both autopilots' simulators use


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    add = parser.add_argument
    add("config", metavar="CONFIG", type=Path, help="the YAML configuration")
    add(
        "--connect",
        required=True,
        metavar="URL",
        help="the autopilot: udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD",
    )
    add("--listen", action="append", metavar="URL", help=f"the planner; repeatable (default: {LISTEN})")
    add("--system", type=int, metavar="ID", help="the drone's system id (default: the first that is heard)")
    add("--state-file", default="", metavar="FILE", help="keep the dose there across restarts")
    add("--record", type=Path, metavar="FILE.tlog", help="add the autopilot's traffic to this telemetry log")
    add(
        "--frame-offset",
        type=float,
        nargs="+",
        metavar="M",
        help="X Y [Z [YAW]]: where the autopilot's local zero lies on the map (default: from its origin)",
    )
    add("--pose-timeout", type=float, metavar="S", help="how long a pose is fresh (default: 0.5)")
    add(
        "--reference-timeout",
        type=float,
        metavar="S",
        help="how long a velocity stays in force (default: 1 on PX4, 3 on ArduCopter)",
    )
    add(
        "--on-stale-reference",
        choices=("hold", "silent"),
        help="then filter a zero (the default), or leave the drone to the autopilot's failsafe",
    )
    add(
        "--tuned",
        action="store_true",
        help="check the bounds against its parameters alone, not the stock ones",
    )
    add("--use-start-time", action="store_true", help="take flight.start_time as the date, in a simulator")


def run(args: argparse.Namespace) -> int:
    """Filter until interrupted."""
    library("pymavlink", "mavlink", "fly")
    for option in ("pose_timeout", "reference_timeout"):
        if (seconds := getattr(args, option)) is not None and not 0 < seconds < math.inf:
            raise InputError(f"--{option.replace('_', '-')} is {seconds:g}; give a number of seconds above 0")
    if (offset := args.frame_offset) and not (2 <= len(offset) <= 4 and all(map(math.isfinite, offset))):
        raise InputError("--frame-offset takes X Y, X Y Z or X Y Z YAW, in metres and radians")
    if args.system is not None and not 0 < args.system < 256:
        raise InputError(f"--system is {args.system}; a system id lies between 1 and 255")

    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.mavlink.session import Options, fly

    given = {
        "state_file": args.state_file,
        "frame_offset": offset,
        "pose_timeout": args.pose_timeout,
        "on_stale_reference": args.on_stale_reference,
        "stock_autopilot": not args.tuned,
        "use_start_time": args.use_start_time,
    }
    options = Options(args.connect, args.listen or [LISTEN], args.system, args.reference_timeout, args.record)
    fly(
        load_config(args.config, args.overrides),
        options,
        {key: value for key, value in given.items() if value is not None},
    )
    return 0
