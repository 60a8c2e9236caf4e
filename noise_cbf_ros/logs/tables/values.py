"""Read a CSV column's cells as numbers or times, however a spreadsheet spelled them."""

import math
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np
from dateutil import parser

from noise_cbf_ros.core.numeric.arrays import Floats

DAY = 86_400.0
STOPWATCH = 60.0  # s; times of day that begin so soon after 00:00:00 are the time elapsed
MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_TIDY = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\uff0d": "-",
        "\uff0e": ".",
        **dict.fromkeys("'\u2019\u00a0\u202f\u2009 \t"),
    }
)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(
    r"(?P<date>.*?)[T\s,]*(?<![\d:])(?P<clock>\d{1,3}(?::\d\d){1,2})(?P<part>[.,]\d+)?\s*(?P<half>[AP]M)?\s*"
    r"(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.I,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?Z?")
_UNIX_DAY = datetime(1970, 1, 1).toordinal()


class Clock(NamedTuple):
    """A column of times."""

    seconds: Floats
    date: float | None  # the Unix time at which `seconds` is zero; 0 for times of day without a date
    zoned: bool  # whether the zone is known. If not, `date` reads the clock as UTC
    either_order: str = ""  # a date whose day and month may be the other way round


class BadCell(ValueError):
    """A cell cannot be read. The arguments are its row and the mend."""


def is_number(cell: str) -> bool:
    """Whether a cell is a number, by either decimal mark."""
    try:
        float(cell.translate(_TIDY).replace(",", "").replace(".", ""))
    except ValueError:
        return False
    return True


def is_missing(cell: str) -> bool:
    """Whether a cell stands for no value."""
    return cell.strip().lower() in MISSING


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """Return the decimal mark that the cells show; None if 1,234 may be either of two numbers."""
    seen = set()
    for cell in cells:
        if cell.isdigit():
            continue
        cell = cell.translate(_TIDY)
        if marks := [character for character in cell if character in ".,"]:
            if not _GROUPED[marks[-1]].fullmatch(cell):
                return marks[-1]
            if len(marks) > 1:
                return "," if marks[0] == "." else "."
            seen.add(marks[0])
    if "," not in seen:
        return "."
    return "," if seen == {","} and delimiter == ";" else None


def numbers(cells: list[str], mark: str | None) -> Floats:
    """Return the cells as numbers, with NaN for a missing one."""
    if mark == ".":
        try:
            return np.array(cells, float)
        except ValueError:
            pass
    values, group = np.empty(len(cells)), "." if mark == "," else ","
    for row, cell in enumerate(cells):
        text = cell.translate(_TIDY)
        whole = text.partition(mark or ".")[0]
        if group in text and (mark is None or not _GROUPED[group].fullmatch(whole)):
            raise BadCell(row, "use one decimal mark throughout, and no mark between thousands")
        try:
            values[row] = math.nan if is_missing(text) else float(text.replace(group, "").replace(",", "."))
        except ValueError:
            raise BadCell(row, "write a plain number there, or leave it empty") from None
    return values


def clock_times(cells: list[str]) -> Clock:
    """Read dates with times, or times of day alone."""
    if cells and all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError):  # numpy reads the commonest spelling many times as fast
            moments = np.array([cell.rstrip("Z") for cell in cells], "datetime64[us]").astype(np.int64)
            return Clock((moments - moments[0]) / 1e6, float(moments[0] / 1e6), cells[0].endswith("Z"))
    seconds, dates, zoned, of_day = np.full(len(cells), math.nan), [""] * len(cells), False, True
    for row, cell in enumerate(cells):
        if is_missing(cell):
            continue
        if len(cell) > 100 or not (match := _CLOCK.fullmatch(cell.strip())):
            raise BadCell(row, "write seconds, or a time such as 2025-06-01T12:00:00.5")
        dates[row], seconds[row] = match["date"], _time_of_day(match, row)
        zoned, of_day = bool(match["utc"] or match["sign"]), match["clock"].count(":") == 2
    known = np.flatnonzero(np.isfinite(seconds))
    if not any(dates):
        seconds[known[1:]] += DAY * np.cumsum(np.diff(seconds[known]) < -DAY / 2)  # past midnight
        stopwatch = not of_day or not len(known) or 0 <= seconds[known[0]] < STOPWATCH
        return Clock(seconds, None if stopwatch else 0.0, zoned)
    first_rows = {dates[row]: row for row in known[::-1].tolist()}
    # 01/02/2025 has two readings, and a flight is the shorter one. With dots, the day comes first.
    orders = (True, False) if "." in dates[known[0]] else (False, True)
    readings = [{date: _day(date, row, order) for date, row in first_rows.items()} for order in orders]
    days = min(readings, key=lambda reading: max(reading.values()) - min(reading.values()))
    first = min(days.values())
    seconds[known] += [DAY * (days[dates[row]] - first) for row in known.tolist()]
    spans = {max(reading.values()) - min(reading.values()) for reading in readings}
    unsure = readings[0] != readings[1] and len(spans) == 1 and not orders[0]
    return Clock(seconds, DAY * (first - _UNIX_DAY), zoned, dates[known[0]] * unsure)


def _time_of_day(match: re.Match[str], row: int) -> float:
    fields = [int(field) for field in match["clock"].split(":")]
    if len(fields) == 2:
        if not match["part"]:
            raise BadCell(row, "write hours, minutes and seconds, as in 12:00:05")
        fields.insert(0, 0)  # a spreadsheet's mm:ss.0
    hour, minute, second = fields
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    zone = int(f"{match['sign'] or '+'}1") * (60 * int(match["hours"] or 0) + int(match["minutes"] or 0))
    return 3600 * hour + 60 * (minute - zone) + second + float("0." + (match["part"] or ".")[1:])


def _day(date: str, row: int, day_first: bool) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            day_first = day_first and not date[:4].isdigit()
            return int(parser.parse(date, default=datetime(2000, 1, 1), dayfirst=day_first).toordinal())
    except (ValueError, OverflowError):
        raise BadCell(row, "write the date as 2025-06-01") from None
