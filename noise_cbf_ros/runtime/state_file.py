"""The file that keeps the dose across restarts. Needs no rclpy.

A file is, in order: the line `noise_cbf_ros dose FORMAT`; a line with the SHA-256, in hex, of all that
follows it; a line of JSON; and arrays of one length, each whole and little-endian. In format 2 these are a
snapshot's. Format 1, which is only read, has the ids of whole cells, and their dose since the last reset.
"""

import hashlib
import json
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.budget.snapshot import Snapshot
from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector

MAGIC = b"noise_cbf_ros dose "
FORMAT = 2
ARRAYS = {1: ("<i8", "<f8"), 2: ("<i4", "<i8", "<i2", "<f8")}  # by format


class UnusableState(ValueError):
    """The text completes "the state file ..."."""


class Cells(NamedTuple):
    """The dose as format 1 has it."""

    ids: Ints
    doses: Floats


class SavedState(NamedTuple):
    """The dose, where the drone was left, and the flight that the dose may lack."""

    fingerprint: str  # DoseLedger.fingerprint
    dose: Snapshot | Cells
    time: float  # the wall or simulated clock, s
    position: Vector | None  # on the map; None if unknown, or if the motors were off
    clean: bool  # written at a shutdown, with the drone told to stop
    pending: float = 0.0  # s for which the filter may have flown on without another write ...
    pace: float = 0.0  # m/s; ... and how fast
    boot: str | None = None  # names the computer's run, within which no one can set ...
    uptime: float = 0.0  # ... this clock, s


def write_state(path: Path, state: SavedState) -> None:
    """Replace the file in one step, so that it is whole whenever the process or the power is cut."""
    header = state._asdict()
    date, accounts, *arrays = header.pop("dose")
    line = json.dumps(header | {"date": date, "accounts": accounts}).encode() + b"\n"
    body = line + b"".join(
        array.astype(kind).tobytes() for array, kind in zip(arrays, ARRAYS[FORMAT], strict=True)
    )
    partial = path.with_name(path.name + ".partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("wb") as file:
            file.write(b"%s%d\n%s\n%s" % (MAGIC, FORMAT, _checksum(body), body))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        raise
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        with suppress(OSError):  # some file systems cannot sync a folder
            os.fsync(folder)
    finally:
        os.close(folder)


def read_state(path: Path) -> SavedState:
    """Read a file, or raise UnusableState."""
    try:
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise UnusableState("is damaged, or is no state file")
            version, checksum, body = file.readline()[:-1], file.readline()[:-1], file.read()
    except OSError as error:
        raise UnusableState(f"cannot be read ({error.strerror})") from error
    if version.isdigit() and version not in [b"%d" % known for known in ARRAYS]:
        raise UnusableState(f"has format {version[:9].decode()}, and this release reads up to {FORMAT}")
    if not version.isdigit() or checksum != _checksum(body):
        raise UnusableState("is damaged (its checksum is wrong)")
    try:
        return _parse(body, int(version))
    except (ValueError, KeyError, TypeError) as error:
        raise UnusableState(f"is damaged ({error})") from error


def _parse(body: bytes, version: int) -> SavedState:
    line, _, rest = body.partition(b"\n")
    header, kinds = json.loads(line), ARRAYS[version]
    count = len(rest) // sum(np.dtype(kind).itemsize for kind in kinds)
    (whole,) = np.frombuffer(rest, [("", kind, (count,)) for kind in kinds], 1)
    if whole.nbytes != len(rest):
        raise ValueError("its arrays are not of one length")
    position = None
    if header["position"] is not None:
        x, y, z = map(float, header["position"])
        position = (x, y, z)
    date = header.get("date") and float(header["date"])
    dose = Cells(*whole) if version == 1 else Snapshot(date, header["accounts"], *whole)
    state = SavedState(header["fingerprint"], dose, float(header["time"]), position, bool(header["clean"]))
    if version > 1:  # the dose of format 1 includes what was pending
        pending, pace, uptime = (float(header[key]) for key in ("pending", "pace", "uptime"))
        state = state._replace(pending=pending, pace=pace, boot=header["boot"], uptime=uptime)
    if not all(map(math.isfinite, (state.time, state.pending, state.pace, state.uptime, *(position or ())))):
        raise ValueError("its time or position is no number")
    return state


def _checksum(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()
