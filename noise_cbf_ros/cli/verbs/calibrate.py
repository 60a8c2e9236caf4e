"""`noise-cbf calibrate`: a drone's bounds, from one test flight."""

import argparse
import logging
from pathlib import Path

from noise_cbf_ros.cli.log_input import add_topic_arguments, quantity
from noise_cbf_ros.cli.out_folder import staged
from noise_cbf_ros.core.errors import InputError

HELP = "measure how a drone follows velocity commands, and write its `drone` section"
READS_CONFIG = False
STRONGEST_WIND = 40.0  # m/s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument(
        "log",
        metavar="LOG",
        type=Path,
        help="a bag, a PX4 or ArduPilot log, a .tlog, or a CSV with t, x, y, z and command_x to command_z",
    )
    add_topic_arguments(parser)
    parser.add_argument("--command-topic", help="the velocity commands, if a bag or a .ulg has several")
    parser.add_argument(
        "--wind",
        type=quantity("m/s"),
        metavar="SPEED",
        help="the strongest wind during the flight, gusts included, in m/s (default: allow for any)",
    )


def run(args: argparse.Namespace) -> int:
    """Read, fit and save."""
    if args.wind is not None and not 0 <= args.wind <= STRONGEST_WIND:
        raise InputError(f"--wind must be from 0 to {STRONGEST_WIND:g} m/s, or have its unit as in `10kt`")

    from noise_cbf_ros.analysis.calibration.bounds import calibrate
    from noise_cbf_ros.analysis.calibration.drone_file import drone_section
    from noise_cbf_ros.analysis.plots.fit import save_fit
    from noise_cbf_ros.logs import formats
    from noise_cbf_ros.logs.source import Source

    source = Source(args.log, args.topic, args.clock, args.command_topic)
    motion = formats.read_motion(source)
    with formats.explained(source):
        try:
            calibration = calibrate(motion, source.remarks, args.wind)
        except InputError as error:
            raise source.error(str(error)) from error
    section = drone_section(calibration)
    with staged(args.out, [args.log]) as folder:
        (folder / "drone.yaml").write_text(section, encoding="utf-8")
        save_fit(folder / "fit.png", calibration)
    for warning in source.remarks.warnings:
        logging.getLogger("noise_cbf_ros").warning(warning)
    print(f"Commands: {motion.source}", *dict.fromkeys(source.remarks.assumptions), "", section, sep="\n")
    print(f"Section: {args.out / 'drone.yaml'}\nPicture: {args.out / 'fit.png'}")
    return 0
