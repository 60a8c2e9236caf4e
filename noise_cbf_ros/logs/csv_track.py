"""Read a track from a CSV file, in local metres or in latitude and longitude."""

import csv
import re
from array import array
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs import csv_values
from noise_cbf_ros.logs.clocks import usual_step
from noise_cbf_ros.logs.csv_header import UNITS, Column, Header, find_header, scale_of
from noise_cbf_ros.logs.poses import RawPoses, Remarks, Vertical
from noise_cbf_ros.reading.report import counted
from noise_cbf_ros.reading.text import read_text

# A count since 1970 shows its unit by its size.
EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))
SPREADSHEET_DAYS = (25_569, 73_051)  # 1970 to 2100
SHORTEST_STEP = 5e-4  # s; no pose is logged faster
COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's #N/A or #REF!


def read_csv(path: Path, remarks: Remarks) -> RawPoses:
    """Read the time, the position and, where they are given, the height and the yaw."""
    lines = read_text(path, warn=lambda message: None).split("\n")  # no code page changes a digit
    header = find_header(path, lines)
    columns = _columns_to_use(header.columns, remarks)
    line_numbers, cells = _cells(path, lines, header, columns, remarks)
    by_clock = any(":" in cell for cell in cells["time"][:100])
    dates = cells.pop("date", None)
    if by_clock and dates:
        pairs = zip(dates, cells["time"], strict=True)
        cells["time"] = [f"{day} {time}" if 0 < time.strip().find(":") < 3 else time for day, time in pairs]
    numeric = (column for quantity, column in cells.items() if quantity != "time" or not by_clock)
    mark = csv_values.decimal_mark(chain.from_iterable(numeric), header.delimiter)

    values: dict[str, Floats] = {}
    for quantity, texts in cells.items():
        column = columns[quantity]
        try:
            if quantity == "time" and by_clock:
                values[quantity] = csv_values.clock_times(texts)
                continue
            found = csv_values.numbers(texts, mark)
        except csv_values.BadCell as error:
            row, mend = error.args
            raise InputError(
                f"{path}: line {line_numbers[row]}, column {column.title!r}: cannot read "
                f"{texts[row][:60]!r}; {mend}"
            ) from None
        if quantity == "time" and not column.unit:
            column = column._replace(unit=_unit_by_size(found, remarks))
        values[quantity] = found * scale_of(path, quantity, column)

    vertical: Vertical = "height" if "height" in values else "altitude" if "altitude" in values else "missing"
    geographic, unknown = "latitude" in values, np.full(len(line_numbers), np.nan)
    axes = ("longitude", "latitude", vertical) if geographic else ("x", "y", vertical)
    if not geographic:
        remarks.assumptions.append("The track's x and y are in the map's frame: east and north of its zero.")
    position = np.column_stack([values.get(axis, unknown) for axis in axes])
    return RawPoses(values["time"], position, values.get("yaw", unknown), geographic, vertical)


def _columns_to_use(columns: dict[str, Column], remarks: Remarks) -> dict[str, Column]:
    unused = {"x", "y"}
    if unused <= set(columns):
        unused = {"latitude", "longitude"}
        if unused <= set(columns):
            remarks.warnings.append("The track has both x, y and latitude, longitude; x and y were used.")
    if "height" in columns:
        unused.add("altitude")
    if columns.get("date") == columns["time"]:
        unused.add("date")
    return {quantity: column for quantity, column in columns.items() if quantity not in unused}


def _cells(
    path: Path, lines: list[str], header: Header, columns: dict[str, Column], remarks: Remarks
) -> tuple[Sequence[int], dict[str, list[str]]]:
    """Return the data rows' line numbers and each column's cells. A row of units goes into `columns`."""
    reader = csv.reader(
        islice(lines, header.line, None), delimiter=header.delimiter, skipinitialspace=True, strict=True
    )
    places = [column.place for column in columns.values()]
    required = [
        column.place for name, column in columns.items() if name in ("x", "y", "latitude", "longitude")
    ]
    line_numbers, skipped, width = array("q"), [], max(places) + 1
    cells: list[list[str]] = [[] for _ in places]
    try:
        for row in reader:
            line = header.line + reader.line_num
            if not "".join(row).strip() or COMMENT.match(row[0]):
                continue
            if _is_text(row, [columns["time"].place, *required]):
                if line_numbers or not _take_units(row, columns):
                    skipped.append(line)
                continue
            if len(row) < width or "".join(row[header.width :]).strip():
                raise InputError(
                    f"{path}: line {line} has {counted(len(row), 'value')} under {header.width} titles; "
                    + (
                        "complete or remove it (is the file cut short?)"
                        if len(row) < width
                        else "with decimal commas, separate the columns by semicolons"
                    )
                )
            line_numbers.append(line)
            for column, place in zip(cells, places, strict=True):
                column.append(row[place])
    except csv.Error as error:
        line = header.line + reader.line_num
        raise InputError(
            f"{path}: line {line} is not valid CSV ({error}); check its quotation marks"
        ) from None
    if skipped:
        remarks.warnings.append(
            f"Skipped {counted(len(skipped), 'line')} of text, the first at line {skipped[0]}."
        )
    return line_numbers, dict(zip(columns, cells, strict=True))


def _is_text(row: list[str], places: list[int]) -> bool:
    """Whether a row is a note, a total or a second header: its time cell is no number and no time."""
    time, *position = (row[place].strip() if place < len(row) else "" for place in places)
    if time[:1].isdigit() or csv_values.is_number(time):
        return False
    if any(map(csv_values.is_number, position)):
        return time.lower().rstrip(":") in ("total", "sum", "mean", "average")
    return True


def _take_units(row: list[str], columns: dict[str, Column]) -> bool:
    """Whether a row under the header names units. If so, give them to the columns."""
    units = {
        name: row[c.place].casefold().strip(" ()[]") for name, c in columns.items() if c.place < len(row)
    }
    if not any(unit in UNITS[name] for name, unit in units.items()):
        return False
    columns.update(
        {name: columns[name]._replace(unit=unit) for name, unit in units.items() if unit.strip("-")}
    )
    return True


def _unit_by_size(time: Floats, remarks: Remarks) -> str:
    known = time[np.isfinite(time)]
    unit = next((unit for least, unit in EPOCH_UNITS if len(known) and np.median(known) > least), "")
    if unit:
        remarks.assumptions.append(f"The times are so large that they were read as {unit} since 1970.")
    elif 0 < usual_step(known) < SHORTEST_STEP:
        unit = "days" if SPREADSHEET_DAYS[0] < known[0] < SPREADSHEET_DAYS[1] else "seconds"
        remarks.warnings.append(
            f"The times lie only {usual_step(known):.2g} apart, and were read as {unit}. "
            "If that is wrong, name the unit in the header: `t (s)`, or `t (days)` for a spreadsheet's dates."
        )
    return unit
