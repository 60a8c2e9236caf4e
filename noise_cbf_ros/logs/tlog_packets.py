"""Cut a telemetry log into its packets, and have pymavlink decode only those that are wanted."""

import mmap
import re
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import attrgetter

import numpy as np

from noise_cbf_ros.logs.poses import Fields
from noise_cbf_ros.logs.source import Source

STAMP = 8  # bytes before each packet: the recorder's clock in µs since 1970, big-endian
PACKET = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]", re.S)  # a stamp before 2112, and a start marker
MAVLINK_1, SIGNED = 0xFE, 1
OVERHEAD_1, OVERHEAD_2, SIGNATURE = 8, 12, 13  # bytes of a packet beside its payload
HARMLESS = 0.05  # share of a file that may be no packets: ground stations also record a radio's noise
STRIDE = 1 << 20  # bytes between reports of progress


def packet_end(data: bytes | mmap.mmap, start: int) -> int:
    """Return where the packet ends whose stamp begins at `start`."""
    marker, length, flags = data[start + STAMP : start + STAMP + 3]
    overhead = OVERHEAD_1 if marker == MAVLINK_1 else OVERHEAD_2 + SIGNATURE * (flags & SIGNED)
    return start + STAMP + length + overhead


def read_packets(source: Source, wanted: Mapping[str, Sequence[str]]) -> dict[tuple[str, int, int], Fields]:
    """Return the wanted fields by message name, system and component, with `received` (s) and `offset`."""
    dialect = source.library("pymavlink.dialects.v20.common")
    decode, size = dialect.MAVLink(None).decode, source.binary_size()
    getters = {
        getattr(dialect, f"MAVLINK_MSG_ID_{name}"): (name, attrgetter(*fields))
        for name, fields in wanted.items()
    }
    rows: dict[tuple[str, int, int], array[float]] = defaultdict(lambda: array("d"))
    place = used = told = 0
    with source.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = PACKET.search(data)
        while found and (start := found.start()) + STAMP + OVERHEAD_1 <= size:
            end, body = packet_end(data, start), start + STAMP
            following = PACKET.match(data, end)
            old = data[body] == MAVLINK_1
            number = data[body + 5] if old else int.from_bytes(data[body + 7 : body + 10], "little")
            whole = bool(following) or 0 <= size - end <= STAMP
            if number in getters:
                try:
                    message = decode(bytearray(data[body:end]))
                except dialect.MAVError:  # its checksum or length is wrong
                    whole = False
                else:
                    name, getter = getters[number]
                    row = rows[name, message.get_srcSystem(), message.get_srcComponent()]
                    row.extend((int.from_bytes(data[start:body], "big") / 1e6, start, *getter(message)))
                    whole = True
            if whole:
                place, used = end, used + end - start
            found = following if whole and following else PACKET.search(data, end if whole else start + 1)
            if place - told > STRIDE:
                source.progress((place - told) / size)
                told = place
    if place - used > HARMLESS * size:
        source.warn_of_damage(place - used)
    if place < source.path.stat().st_size:
        source.warn_of_cut()
    names = {name: ("received", "offset", *fields) for name, fields in wanted.items()}
    return {
        key: dict(zip(names[key[0]], np.frombuffer(row).reshape(-1, len(names[key[0]])).T, strict=True))
        for key, row in rows.items()
    }
