"""Copy what is whole of a bag's file that was cut short, so that rosbags can open it.

Each function returns whether the file was cut, and only then writes `target`.
"""

import io
import shutil
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

from rosbags import rosbag1
from rosbags.interfaces import Connection
from rosbags.rosbag1.reader import decompressors
from rosbags.typesys.msg import normalize_msgtype

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MCAP_MAGIC = b"\x89MCAP0\r\n"
MCAP_FOOTER, MCAP_CHUNK, MCAP_DATA_END = 0x02, 0x06, 0x0F
ROS1_MESSAGE, ROS1_CHUNK, ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
LONGEST_RECORD = 1 << 30  # bytes; a longer one is damage, and is not read into memory


def mcap(source: Path, target: Path) -> bool:
    """Keep the whole records, those within the last chunk too, and add a footer."""
    with source.open("rb") as file:
        file.seek(-len(MCAP_MAGIC), 2)
        if file.read() == MCAP_MAGIC:
            return False
        end = _mcap_end(file, len(MCAP_MAGIC), source.stat().st_size)
        file.seek(end)
        saved = _mcap_chunk(file.read(LONGEST_RECORD))
    shutil.copyfile(source, target)
    with target.open("r+b") as file:
        file.truncate(file.seek(end))
        file.write(saved + struct.pack("<BQQQI", MCAP_FOOTER, 20, 0, 0, 0) + MCAP_MAGIC)
    return True


def _mcap_end(file: BinaryIO, start: int, size: int) -> int:
    end = file.seek(start)
    while len(head := file.read(9)) == 9:
        opcode, length = struct.unpack("<BQ", head)
        if opcode in (0, MCAP_DATA_END) or end + 9 + length > size:
            break
        end = file.seek(length, 1)
    return end


def _mcap_chunk(rest: bytes) -> bytes:
    """Return the whole records at the start of a chunk that was cut."""
    if len(rest) < 41 or rest[0] != MCAP_CHUNK:
        return b""
    (length,) = struct.unpack_from("<I", rest, 37)
    compression, records = rest[41 : 41 + length], rest[49 + length :]
    if compression:
        try:
            records = zstd.ZstdDecompressor().decompress(records, LONGEST_RECORD)
        except zstd.ZstdError:
            return b""
    return records[: _mcap_end(io.BytesIO(records), 0, len(records))]


def sqlite(source: Path, target: Path) -> bool:
    """Keep the rows that come before the first lost page."""
    with source.open("rb") as file:
        page, pages = struct.unpack(">16xH10xI", file.read(32))
    size, stated = source.stat().st_size, (page if page > 1 else 0x10000) * pages
    if size >= stated:
        return False
    padded = shutil.copyfile(source, target.with_suffix(".cut"))
    with padded.open("r+b") as file:
        file.truncate(size - size % page)  # half a page would read as rows of zeros
        file.truncate(stated)
    with closing(sqlite3.connect(padded)) as old, closing(sqlite3.connect(target)) as new:
        for name, statement in old.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'table'"
        ).fetchall():
            new.execute(statement)
            with suppress(sqlite3.DatabaseError):
                for row in old.execute(f'SELECT * FROM "{name}" ORDER BY rowid'):
                    new.execute(f'INSERT INTO "{name}" VALUES ({", ".join("?" * len(row))})', row)
        new.commit()
    return True


def ros1(source: Path, target: Path) -> bool:
    """Write the messages into a new bag, if the index at the file's end is missing."""
    with suppress(rosbag1.ReaderError), rosbag1.Reader(source):
        return False
    connections: dict[bytes, Connection] = {}
    with source.open("rb") as file, rosbag1.Writer(target) as writer:
        file.readline()
        for header, data in _ros1_records(file):
            if header[b"op"] == ROS1_CONNECTION and header[b"conn"] not in connections:
                about = {key: value.decode() for key, value in _ros1_fields(data).items()}
                connections[header[b"conn"]] = writer.add_connection(
                    header[b"topic"].decode(),
                    normalize_msgtype(about[b"type"]),
                    msgdef=about[b"message_definition"],
                    md5sum=about[b"md5sum"],
                    callerid=str(len(connections)),
                )
            elif header[b"op"] == ROS1_MESSAGE:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                writer.write(connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data)
    return True


def _ros1_records(file: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while 0 < (length := int.from_bytes(file.read(4), "little")) < LONGEST_RECORD:
        text, size = file.read(length), file.read(4)
        if len(size) < 4:
            return
        header, length = _ros1_fields(text), min(int.from_bytes(size, "little"), LONGEST_RECORD)
        if header[b"op"] == ROS1_CHUNK and header[b"compression"] == b"none":
            continue  # its records follow
        if len(data := file.read(length)) < length or not data:
            return
        if header[b"op"] == ROS1_CHUNK:
            unpack = decompressors[header[b"compression"].decode()]
            yield from _ros1_records(io.BytesIO(unpack(data)))
        else:
            yield header, data


def _ros1_fields(text: bytes) -> dict[bytes, bytes]:
    fields, place = {}, 0
    while place < len(text):
        end = place + 4 + int.from_bytes(text[place : place + 4], "little")
        key, _, value = text[place + 4 : end].partition(b"=")
        fields[key], place = value, end
    return fields
