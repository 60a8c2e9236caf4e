"""`noise-cbf audit`: the levels that recorded flights caused."""

import argparse

from noise_cbf_ros.cli.log_input import add_log_arguments, read_logs
from noise_cbf_ros.cli.verdict_options import add_verdict_arguments

HELP = "work out the levels that recorded flights caused together"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    add_log_arguments(parser, several=True)
    add_verdict_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Read, judge and save."""
    config, recordings = read_logs(args)

    from noise_cbf_ros.cli.common import audited, deliver

    return deliver(audited(config, recordings, args.reflections, args.event_level), args.out)
