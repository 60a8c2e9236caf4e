"""`noise-cbf compile`: fill the compiler's cache, so that the next start does not wait for it."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

HELP = "compile the filter ahead of a flight"
WRITES_RESULTS = False
EXAMPLES = ("paper.yaml", "delivery.yaml")  # one for each model of the vehicle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own arguments."""
    parser.add_argument(
        "config", metavar="CONFIG", type=Path, nargs="?", help="compile only what this drone needs"
    )


def run(args: argparse.Namespace) -> int:
    """Build a filter, which compiles all that it will call."""
    from noise_cbf_ros import SafetyFilter, load_config
    from noise_cbf_ros.config.examples import example_path
    from noise_cbf_ros.core.errors import InputError
    from noise_cbf_ros.core.step import send

    paths = [args.config] if args.config else map(example_path, EXAMPLES)
    configs = [replace(load_config(path, args.overrides), fleet=None) for path in paths]
    if not hasattr(send, "stats"):
        raise InputError("NUMBA_DISABLE_JIT switches the compiler off; unset it")
    if not (folder := send.stats.cache_path):
        raise InputError("no folder can be written to keep the compiled filter; set NUMBA_CACHE_DIR to one")
    print("Compiling, which can take a minute or two.", flush=True)
    began = time.monotonic()
    for config in configs:
        SafetyFilter(config)
    print(f"Ready after {time.monotonic() - began:.0f} s. Fly as this user, so that {folder} is found.")
    return 0
