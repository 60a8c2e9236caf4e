"""The file that keeps the dose across restarts. Needs no rclpy.

Format 1 is, in order: the line `noise_cbf_ros dose 1`; a line with the SHA-256, in hex, of all that
follows it; a line of JSON; the cell ids as little-endian int64; their doses as little-endian float64.
"""

import hashlib
import json
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Ints, Vector

MAGIC = b"noise_cbf_ros dose "
FORMAT = 1


class UnusableState(ValueError):
    """The text completes "the state file ..."."""


class SavedState(NamedTuple):
    """The dose, and where the drone was left."""

    fingerprint: str  # DoseLedger.fingerprint
    cell_ids: Ints
    doses: Floats
    time: float  # the wall or simulated clock, s
    position: Vector | None  # on the map; None if unknown, or if the motors were off
    clean: bool  # written at a shutdown, with the drone told to stop


def write_state(path: Path, state: SavedState) -> None:
    """Replace the file in one step, so that it is whole whenever the process or the power is cut."""
    header = {key: getattr(state, key) for key in ("fingerprint", "time", "position", "clean")}
    arrays = state.cell_ids.astype("<i8").tobytes() + state.doses.astype("<f8").tobytes()
    body = json.dumps(header).encode() + b"\n" + arrays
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
    if version.isdigit() and version != b"%d" % FORMAT:
        raise UnusableState(f"has format {version[:9].decode()}, and this release reads format {FORMAT}")
    if not version.isdigit() or checksum != _checksum(body):
        raise UnusableState("is damaged (its checksum is wrong)")
    try:
        return _parse(body)
    except (ValueError, KeyError, TypeError) as error:
        raise UnusableState(f"is damaged ({error})") from error


def _parse(body: bytes) -> SavedState:
    line, _, arrays = body.partition(b"\n")
    header = json.loads(line)
    ids, doses = np.frombuffer(arrays, "<i8").reshape(2, len(arrays) // 16)
    time, position = float(header["time"]), None
    if header["position"] is not None:
        x, y, z = map(float, header["position"])
        position = (x, y, z)
    if not all(map(math.isfinite, (time, *(position or ())))):
        raise ValueError("its time or position is no number")
    return SavedState(header["fingerprint"], ids, doses.view("<f8"), time, position, bool(header["clean"]))


def _checksum(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()
