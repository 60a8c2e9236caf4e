"""Open a file that may be compressed."""

import bz2
import gzip
from io import BufferedIOBase
from pathlib import Path


def unpacked(path: Path) -> BufferedIOBase:
    """Open a file for reading bytes, through gzip or bzip2 if it is packed with one."""
    with path.open("rb") as file:
        magic = file.read(3)
    if magic == b"\x1f\x8b\x08":
        return gzip.GzipFile(path)
    return bz2.BZ2File(path) if magic == b"BZh" else path.open("rb")
