"""Find a CSV track's header, and the columns and units that it names."""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

from noise_cbf_ros.core.errors import InputError

DELIMITERS = ",;\t| "
TITLE_LINES = 100
# For each quantity, its names from the most to the least trusted.
NAMES = {
    "time": (
        "t",
        "time",
        "timestamp",
        "stamp",
        "datetime",
        "seconds",
        "secs",
        "sec",
        "elapsed",
        "utc",
        "date",
    ),
    "date": ("date",),
    "x": ("x", "east", "positionx", "posx"),
    "y": ("y", "north", "positiony", "posy"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
    "height": ("z", "up", "positionz", "posz", "height", "agl", "relativealt", "relativealtitude", "relalt"),
    "altitude": ("altitude", "alt", "elevation", "ele"),
    "yaw": ("yaw",),
}
# `rostopic echo -p` writes field.pose.pose.position.x, and PlotJuggler /odom/pose/pose/position/x.
_FIELD_PATH = re.compile(r"^\s*(/.*/(?=position/|latitude|longitude|altitude)|(field\.)?(pose\.)*)")
_SECONDS = {
    "s sec secs second seconds utc": 1,
    "ms millisecond milliseconds": 1e-3,
    "min minutes": 60,
    "days": 86_400,
}
_SECONDS |= {"us μs microsecond microseconds": 1e-6, "ns nanosecond nanoseconds": 1e-9}
_METRES = {"m metre metres meter meters": 1, "cm": 0.01, "mm": 1e-3, "km": 1e3, "ft feet": 0.3048}
_DEGREES, _RADIANS = "deg degree degrees °", "rad radian radians"
_SCALES: dict[str, dict[str, float]] = {
    **dict.fromkeys(("time", "date"), _SECONDS),
    **dict.fromkeys(("x", "y", "height", "altitude"), _METRES),
    **{name: {_DEGREES: 1, _RADIANS: math.degrees(1)} for name in ("latitude", "longitude")},
    "yaw": {_DEGREES: math.radians(1), _RADIANS: 1},
}
UNITS = {
    quantity: {unit: scale for units, scale in scales.items() for unit in units.split()}
    for quantity, scales in _SCALES.items()
}


class Column(NamedTuple):
    """Where a quantity stands, under which title, and in which unit: "" if none is named."""

    place: int
    title: str
    unit: str


class Header(NamedTuple):
    """The header's line, from 1, and what it says."""

    line: int
    delimiter: str
    width: int
    columns: dict[str, Column]


def find_header(path: Path, lines: list[str]) -> Header:
    """Return the first line that names a time and a position. What stands above it is a title."""
    best: dict[str, Column] = {}
    shown = next((line for line in lines if line.strip()), "")
    for number, line in enumerate(lines[:TITLE_LINES], 1):
        for delimiter in DELIMITERS if len(line) < csv.field_size_limit() else "":
            titles = next(csv.reader([line.lstrip("#% ")], delimiter=delimiter, skipinitialspace=True), [])
            found = _recognise(titles)
            columns = {quantity: candidates[0] for quantity, candidates in found.items()}
            if "time" in found and ({"x", "y"} <= set(found) or {"latitude", "longitude"} <= set(found)):
                _refuse_twins(path, found)
                return Header(number, delimiter, len(titles), columns)
            if len(columns) > len(best):
                best, shown = columns, line
    raise InputError(
        f"{path}: no line names the columns of a track (the nearest is {shown[:120]!r}); start the file with "
        "a header such as `t,x,y,z` or `time,latitude,longitude,altitude`"
    )


def scale_of(path: Path, quantity: str, column: Column) -> float:
    """Return what turns a column's numbers into seconds, metres, degrees of position or radians of yaw."""
    if column.unit and column.unit not in UNITS[quantity]:
        raise InputError(
            f"{path}: column {column.title!r} is in the unknown unit {column.unit!r}; "
            f"use one of {', '.join(UNITS[quantity])}"
        )
    return UNITS[quantity].get(column.unit, 1.0)


def _recognise(titles: list[str]) -> dict[str, list[Column]]:
    """Return, for each quantity that is there, the columns that bear its most trusted name."""
    ranked: dict[str, dict[int, list[Column]]] = {}
    for place, title in enumerate(titles):
        text, _, bracket = re.sub(r"[\[(]", "(", title.casefold()).partition("(")
        words = re.findall(r"[^\W_]+", _FIELD_PATH.sub("", text))
        for quantity, names in NAMES.items():
            name, unit = words, bracket.strip(" )]\u00a0")
            if not unit and len(words) > 1 and words[-1] in UNITS[quantity]:
                name, unit = words[:-1], words[-1]
            if "".join(name) in names:
                rank = names.index("".join(name))
                ranked.setdefault(quantity, {}).setdefault(rank, []).append(
                    Column(place, title.strip(), unit)
                )
    return {quantity: ranks[min(ranks)] for quantity, ranks in ranked.items()}


def _refuse_twins(path: Path, found: dict[str, list[Column]]) -> None:
    for first, *others in found.values():
        if twin := next((other for other in others if other.unit == first.unit), None):
            raise InputError(
                f"{path}: columns {first.place + 1} and {twin.place + 1} are both {first.title!r}; rename "
                "or remove one"
            )
