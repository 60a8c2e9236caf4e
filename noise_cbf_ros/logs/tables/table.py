"""Find a table's header in a text, and read its columns."""

import csv
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timezone
from itertools import chain, islice

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.source import MOST_POSES, Source
from noise_cbf_ros.logs.tables import values
from noise_cbf_ros.logs.tables.titles import UNITS, Column
from noise_cbf_ros.reading.report import counted

DELIMITERS = ",;\t| "
TITLE_LINES = 100
COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's #N/A or #REF!
WORD = re.compile(r"(?<![\d.])[^\W\d]")
FALSE = ("false", "no", "disarmed", "off", "0", "0.0")
LIKE_ROWS = 5  # so many rows with as many decimals show a fixed format


def headers(source: Source) -> Iterator["Table"]:
    """Yield each way to read one of the first lines as a header. What stands above it is a title."""
    for number, line in enumerate(source.lines[:TITLE_LINES], 1):
        for delimiter in DELIMITERS if len(line) < csv.field_size_limit() and WORD.search(line) else "":
            if delimiter in line:
                titles = next(
                    csv.reader([line.lstrip("#% ")], delimiter=delimiter, skipinitialspace=True), []
                )
                yield Table(source, number, delimiter, [title.strip() for title in titles])


def find(source: Source, wanted: Callable[[list[str]], object]) -> "Table | None":
    """Return the table under the first header whose titles are as wanted."""
    return next((table for table in headers(source) if wanted(table.titles)), None)


class Table:
    """The rows under one header. `load` takes the cells of some columns, and the other methods read them."""

    def __init__(self, source: Source, line: int, delimiter: str, titles: list[str]) -> None:
        self.source, self.titles = source, titles
        self._line, self._delimiter = line, delimiter
        self._lines = array("q")
        self._cells: dict[int, list[str]] = {}
        self._units: list[str] = []  # from a row under the header
        self._mark: str | None = "."

    def column(self, *names: str) -> Column | None:
        """Return the column with the first of these titles, in any case and with any unit in brackets."""
        found: dict[str, Column] = {}
        for place, title in enumerate(self.titles):
            name, *unit = re.split(r"\s*[\[(](?!\d\])", title.casefold().lstrip("# "), maxsplit=1)
            found.setdefault(name, Column(place, title, "".join(unit).strip(" )]")))
        return next((found[name.casefold()] for name in names if name.casefold() in found), None)

    def load(self, time: Column, position: Sequence[Column], others: Iterable[Column | None] = ()) -> None:
        """Take these columns' cells from every row of data. Notes and totals are told by the first two."""
        if len(self.source.lines) > MOST_POSES:
            raise self.source.error(
                f"has more rows than the limit of {MOST_POSES:,}; split it, and name all parts"
            )
        places = sorted({column.place for column in (time, *position, *others) if column})
        self._cells = {place: [] for place in places}
        appenders = [(place, cells.append) for place, cells in self._cells.items()]
        for line, row in self._rows([column.place for column in (time, *position)], places[-1] + 1):
            self._lines.append(line)
            for place, append in appenders:
                append(row[place])
        self._drop_cut_number()
        first = [column.place for column in (*position, time)]
        numeric = (self._cells[place] for place in dict.fromkeys(first + places) if self._is_numeric(place))
        self._mark = values.decimal_mark(chain.from_iterable(numeric), self._delimiter)

    def fields(self, names: Mapping[str, str]) -> dict[str, Floats]:
        """Load the columns that have these titles, the time first, and return their numbers by new names."""
        columns = {name: column for name, title in names.items() if (column := self.column(title))}
        time, *others = columns.values()
        self.load(time, [], others)
        return {name: self.numbers(column) for name, column in columns.items()}

    def cells(self, column: Column) -> list[str]:
        """Return a column as it was written."""
        return self._cells[column.place]

    def unit(self, column: Column) -> str:
        """Return a column's unit, from the row under the header or from its title."""
        return "".join(self._units[column.place : column.place + 1]).strip("-") or column.unit

    def numbers(self, column: Column, quantity: str | None = None) -> Floats:
        """Return a column's numbers: for a quantity, in seconds, metres, degrees of position or radians."""
        unit = self.unit(column)
        if quantity and unit and unit not in UNITS[quantity]:
            raise self.source.error(
                f"column {column.title!r} is in the unknown unit {unit!r}; use one of "
                f"{', '.join(UNITS[quantity])}"
            )
        try:
            return values.numbers(self.cells(column), self._mark) * UNITS.get(quantity or "", {}).get(
                unit, 1.0
            )
        except values.BadCell as error:
            raise self._bad_cell(column, error) from None

    def clock(self, column: Column, day: Column | None = None, month_first: bool = False) -> values.Clock:
        """Return a column of dates and times, or of times of day with their dates in another column."""
        cells = self.cells(column)
        if day:
            pairs = zip(self.cells(day), cells, strict=True)
            cells = [f"{date} {time}" if 0 < time.strip().find(":") < 3 else time for date, time in pairs]
        try:
            clock = values.clock_times(cells)
        except values.BadCell as error:
            raise self._bad_cell(column, error) from None
        if clock.either_order and not month_first:
            self.source.warn(
                f"The date in {clock.either_order!r} has two readings, and was read as "
                f"{datetime.fromtimestamp(clock.date or 0, timezone.utc):%d %B}; write it as 2025-06-01."
            )
        return clock._replace(zoned=clock.zoned or bool(re.search("utc|gmt", column.title, re.I)))

    def switched_on(self, column: Column) -> np.ndarray:
        """Return for each row whether a column does not plainly say no."""
        return np.array([cell.strip().lower() not in FALSE for cell in self.cells(column)], bool)

    def is_clock(self, column: Column) -> bool:
        """Whether a column spells its times with colons."""
        return any(":" in cell for cell in self.cells(column)[:100])

    def _is_numeric(self, place: int) -> bool:
        return any(map(values.is_number, self._cells[place][:100])) and not any(
            cell.count(".") == 2 and len(cell.rpartition(".")[2]) != 3 for cell in self._cells[place][:1]
        )  # 31.03.2025 is a date

    def _bad_cell(self, column: Column, error: values.BadCell) -> InputError:
        row, mend = error.args
        return self.source.error(
            f"line {self._lines[row]}, column {column.title!r}: cannot read "
            f"{self.cells(column)[row][:60]!r}; {mend}"
        )

    def _rows(self, telling: list[int], least: int) -> Iterator[tuple[int, list[str]]]:
        """Yield each row of data with its line's number."""
        lines, width, time, skipped = self.source.lines, len(self.titles), telling[0], []
        reader = csv.reader(
            islice(lines, self._line, None), delimiter=self._delimiter, skipinitialspace=True, strict=True
        )
        try:
            for row in reader:
                line = self._line + reader.line_num
                if len(row) == width and row[time][:1].isdigit() and row[0][:1] != "#":
                    yield line, row
                elif not "".join(row).strip() or COMMENT.match(row[0]):
                    continue
                elif _is_text(row, telling):
                    if self._lines or not self._take_units(row):
                        skipped.append(line)
                elif len(row) < (width if line == len(lines) and self._lines else least) and self._is_last(
                    line
                ):
                    self.source.warn_of_cut()
                elif len(row) < least or "".join(row[width:]).strip():
                    mend = "with decimal commas, separate the columns by semicolons"
                    raise self.source.error(
                        f"line {line} has {counted(len(row), 'value')} under {width} titles; "
                        + ("complete or remove it" if len(row) < least else mend)
                    )
                else:
                    yield line, row
        except csv.Error as error:
            line = self._line + reader.line_num
            if not self._lines or line != self._lines[-1] + 1 or not self._is_last(line):
                problem = f"line {line} is not valid CSV ({error}); check its quotation marks"
                raise self.source.error(problem) from None
            self.source.warn_of_cut()
        if skipped:
            self.source.warn(
                f"Skipped {counted(len(skipped), 'line')} of text, the first at line {skipped[0]}."
            )

    def _is_last(self, line: int) -> bool:
        return not any(map(str.strip, islice(self.source.lines, line, None)))

    def _take_units(self, row: list[str]) -> bool:
        """Whether a row under the header names units. If so, keep them."""
        units = [cell.casefold().strip(" ()[]") for cell in row]
        if any(unit in known for unit in units for known in UNITS.values()):
            self._units = units
        return self._units is units

    def _drop_cut_number(self) -> None:
        """Leave out the last row if the file ends within its last number, which would read as another."""
        cells = self._cells.get(len(self.titles) - 1, [])
        if len(cells) <= LIKE_ROWS or self._lines[-1] != len(self.source.lines):
            return
        *before, last = (len(cell.partition(".")[2]) for cell in cells[-LIKE_ROWS - 1 :])
        is_short = min(before) == max(before) > last or (min(before) > 3 and not last)
        if cells[-1] == "-" or (is_short and not _carries_on(cells[-LIKE_ROWS - 1 :])):
            self.source.warn_of_cut()
            self._lines.pop()
            for column in self._cells.values():
                column.pop()


def _carries_on(cells: Sequence[str]) -> bool:
    """Whether the last number changes no more than those before it do, as a round one of a whole row may."""
    try:
        *before, last = np.abs(np.diff([float(cell) for cell in cells]))
    except ValueError:
        return False
    return bool(last <= 2 * max(before))


def _is_text(row: list[str], places: list[int]) -> bool:
    """Whether a row is a note, a total or a second header: its time cell is no number and no time."""
    time, *position = (row[place].strip() if place < len(row) else "" for place in places)
    if time[:1].isdigit() or values.is_number(time):
        return False
    if any(map(values.is_number, position)):
        return time.lower().rstrip(":") in ("total", "sum", "mean", "average")
    return True
