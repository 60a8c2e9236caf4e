"""`noise-cbf audit`: the dose that a recorded flight caused."""

import argparse

from noise_cbf_ros.cli.log_input import add_log_arguments, audit_log

HELP = "work out the dose that a recorded flight caused"
add_arguments = add_log_arguments


def run(args: argparse.Namespace) -> int:
    """Read, judge and save."""
    recording, outcome = audit_log(args)

    from noise_cbf_ros.analysis.report import Results
    from noise_cbf_ros.cli.common import deliver

    return deliver(Results("audit", outcome, recording=recording), args.out)
