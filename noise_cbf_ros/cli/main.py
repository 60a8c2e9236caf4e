"""The `noise-cbf` command: its arguments, and how each kind of failure ends."""

import argparse
import io
import logging
import os
import pkgutil
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from noise_cbf_ros.cli import verbs
from noise_cbf_ros.cli.out_folder import check_writable
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.runtime.signals import Stopped, cut_short, listening

BAD_INPUT, OWN_FAULT, SIGNALLED, READER_GONE = 2, 3, 128, 141


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="noise-cbf",
        description="Limit the noise dose that a drone gives to buildings.",
        epilog="Exit status: 0 if all is well, 1 if a limit or a wall was broken, 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in sorted(found.name for found in pkgutil.iter_modules(verbs.__path__)):
        module = import_module(f"{verbs.__name__}.{name}")
        command = commands.add_parser(name, help=module.HELP, description=module.HELP, allow_abbrev=False)
        module.add_arguments(command)
        if getattr(module, "READS_CONFIG", True):
            command.add_argument(
                "--set",
                dest="overrides",
                action="append",
                default=[],
                metavar="SECTION.KEY=VALUE",
                help="override one value of the configuration; repeatable",
            )
        if getattr(module, "WRITES_RESULTS", True):
            command.add_argument(
                "--out",
                type=Path,
                default=Path("out", name),
                metavar="DIR",
                help="folder for the results (default: %(default)s)",
            )
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    args = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="backslashreplace"
        )  # a building's name may not fit the terminal's code page
    handler, logger = logging.StreamHandler(), logging.getLogger("noise_cbf_ros")
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    logger.addHandler(handler)
    try:
        with listening(), cut_short():
            if "out" in args:
                check_writable(args.out)
            return int(args.run(args))
    except Stopped as stop:
        return _fail("interrupted", SIGNALLED + stop.number)
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return READER_GONE
    except Exception as error:
        if sys.flags.dev_mode:
            traceback.print_exc()
        # Left to Python this would be status 1, which says that a limit was broken.
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}:{place.lineno}"
        return _fail(f"internal error, please report it: {error!r} at {where}", OWN_FAULT)
    finally:
        logger.removeHandler(handler)


def _fail(message: str, status: int) -> int:
    with suppress(OSError):  # the terminal may be gone
        print(f"noise-cbf: {message}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
