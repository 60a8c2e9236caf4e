"""Formats that are known but not read: each is named, with the way to one that is."""

import re
from typing import NoReturn

from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.source import Source

READ = "a bag, a PX4 .ulg, an ArduPilot .bin, a .tlog, a GPX track, or a table such as `t,x,y,z`"
BABEL = "convert it with `gpsbabel -t -i {} -f FILE -o gpx -F track.gpx`"
DUMP = "name the .bin or .tlog, or export the log with `mavlogdump.py --format csv --types POS LOG`"
DJI = "DJI encrypts it. Upload it to Airdata or PhantomHelp, and name the CSV that they export"
BINARY = (
    (rb"\x1f\x8b", "a gzip archive", "unpack it with `gzip -dk FILE`"),
    (rb"BZh\d1AY", "a bzip2 archive", "unpack it with `bzip2 -dk FILE`"),
    (rb"\xfd7zXZ", "an xz archive", "unpack it with `xz -dk FILE`"),
    (rb".{257}ustar", "a tar archive", "unpack it with `tar -xf FILE`"),
    (
        rb"PK\x03\x04.{26}[^/]*\.kml",
        "a KMZ file",
        f"unzip it, and for the KML file in it, {BABEL.format('kml')}",
    ),
    (
        rb"PK\x03\x04.*(\[Content_Types\]|xl/|docProps/|_rels/)",
        "an Excel workbook",
        "convert it with `xlsx2csv FILE track.csv`",
    ),
    (rb"PK\x03\x04.*opendocument\.spreadsheet|\xd0\xcf\x11\xe0", "a spreadsheet", "save it as CSV"),
    (rb"PK\x03\x04", "a zip archive", "unpack it with `python3 -m zipfile -e FILE FOLDER`"),
    (rb"PAR1", "a Parquet table", "convert it with pandas: `read_parquet(FILE).to_csv('track.csv')`"),
    (rb"ULogEnc", "an encrypted ULog file", "decrypt it with its key, and name the .ulg"),
    (rb".{16}BUILD", "a DJI .DAT log", "convert it to CSV, or export the flight from Airdata"),
    (rb".{8}\.FIT", "a Garmin FIT file", BABEL.format("garmin_fit")),
)
TEXT = (
    (r"<(\w+:)?kml[\s>]", "a KML file", f"if its track has times, {BABEL.format('kml')}"),
    (r"^\$G[A-Z](GGA|RMC),", "a record of NMEA sentences", BABEL.format("nmea")),
    (r"^FMT, ?\d+, ?\d+, ?\w+,", "an ArduPilot log as text", DUMP),
    (
        r'\A\{"meta": \{"type"|\A[\d-]{10} [\d:.]+: [A-Z_\d]+ \{',
        "mavlogdump's JSON or text",
        DUMP,
    ),
    (r"\AH Product:Blackbox", "a Betaflight blackbox log", "export its GPS track as GPX"),
    (r"\A1\s+\d\d:\d\d:\d\d,\d+ --> ", "a video's subtitle file", "export the flight record as CSV instead"),
    (r'\AQGC WPL|"fileType":\s*"Plan"', "a mission, not a flight", "judge it with `noise-cbf plan`"),
    (r'\A[{\[]\s*["{]', "JSON", f"name {READ}"),
    (r"\A<[?!a-zA-Z]", "XML or HTML, but not GPX", f"name {READ}"),
    (
        r"\A([-+.\de]+ ){11}[-+.\de]+\s*$",
        "a KITTI trajectory, which has no times",
        "export it in TUM's format",
    ),
)


def _identify(source: Source) -> tuple[str, str] | None:
    for magic, name, mend in BINARY:
        if re.match(magic, source.head, re.S):
            return name, mend
    for pattern, name, mend in TEXT:
        if re.search(pattern, source.head_text, re.M):
            return name, mend
    written = source.head.rstrip(b"\0") or source.head
    if re.search(rb"\0\0\0\0|[\x01-\x08][\x01-\x08]", written) and not source.head.startswith(
        (b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")  # the marks of UTF-16 and UTF-32
    ):
        if re.match("(DJI)?FlightRecord", source.path.name):
            return "a DJI flight record", DJI
        return "in no known format, or damaged at its start", f"name {READ}"
    return None


def _refuse(source: Source) -> NoReturn:
    name, mend = _identify(source) or ("", "")
    raise source.error(f"the file is {name}, and cannot be read as it is; {mend}")


FORMAT = LogFormat("not read", _identify, _refuse, _refuse, ("topic", "clock", "command_topic"))
