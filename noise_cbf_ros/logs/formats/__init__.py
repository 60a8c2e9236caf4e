"""One module for each format of log, and the choice between them."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import Motion
from noise_cbf_ros.logs.source import Source

# Binary formats come before `foreign`, which refuses what is no text. The last takes any other table.
ORDER = (
    *("ulog", "dataflash", "bag", "tlog", "gpx", "foreign"),
    *("dji", "airdata", "ulog_csv", "mavlog_csv", "euroc", "tum", "csv_track"),
)
OPTIONS = ("topic", "clock", "command_topic")


@contextmanager
def explained(source: Source) -> Iterator[None]:
    """Add to an error what was noticed on the way, which may be its cause, such as a file cut short."""
    try:
        with np.errstate(all="ignore"):  # damaged bytes make for any number
            yield
    except InputError as error:
        raise InputError("\n".join([str(error), *source.remarks.warnings])) from error


@contextmanager
def reading(source: Source) -> Iterator[LogFormat]:
    """Give a log's format. Whatever fails while it is read becomes an InputError."""
    name = "a log"
    try:
        with explained(source):
            source.path.stat()
            formats = (import_module(f"{__name__}.{module}").FORMAT for module in ORDER)
            found: LogFormat = next(format for format in formats if format.recognises(source))
            name = found.name
            for option in OPTIONS:
                if getattr(source, option) and option not in found.options:
                    source.warn(f"--{option.replace('_', '-')} did nothing: the log is {name}.")
            yield found
    except OSError as error:
        raise source.error(f"cannot be read ({error.strerror or error}); name a log's file") from error
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in a parser
        raise source.error(
            f"cannot be read as {name} ({type(error).__name__}: {str(error)[:200]}). It may be damaged or "
            "cut short: copy it again from where it was recorded"
        ) from error


def read_motion(source: Source) -> Motion:
    """Return a log's velocity commands, and how the drone moved."""
    with reading(source) as format:
        if format.motion is None:
            raise source.error(
                f"it is {format.name}, which holds no velocity commands; give a bag, a .ulg, .bin or .tlog, "
                "or a CSV with the columns t, x, y, z, command_x, command_y and command_z"
            )
        return format.motion(source)
