"""Choose between a table's columns of time, and find their unit and the date."""

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.clocks import is_date, usual_step
from noise_cbf_ros.logs.tables.table import Table
from noise_cbf_ros.logs.tables.titles import UNITS, Column
from noise_cbf_ros.logs.tables.values import DAY, Clock

# A count since 1970 shows its unit by its size.
EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))
SPREADSHEET_DAYS = (25_569, 73_051)  # 1970 to 2100
SHORTEST_STEP = 5e-4  # s; no pose is logged faster
AGREEMENT, ROUNDING = 0.05, 2.0  # two columns tell one time if their spans are within this share, or seconds


def read_time(table: Table, columns: list[Column], day: Column | None = None) -> Clock:
    """Return the time from the first column, unless another contradicts it; and the date from any."""
    others = [column for column in columns if column != day] or columns
    day = day if day not in others else None
    clocks = {others[0]: _read(table, others[0], day, remark=True)}
    for column in others[1:]:
        try:
            if _span(clock := _read(table, column, day, remark=False)):
                clocks[column] = clock
        except InputError:
            continue  # then it is no column of time
    first, *rest = clocks
    if rival := next((column for column in rest if not _agree(clocks[first], clocks[column])), None):
        both = " and ".join(f"{c.title!r} spans {_span(clocks[c]):,.1f} s" for c in (first, rival))
        sure = [c for c in clocks if table.unit(c) or table.is_clock(c) or clocks[c].date is not None]
        if not sure or not all(_agree(clocks[sure[0]], clocks[column]) for column in sure):
            raise table.source.error(
                f"column {both}, so it is unclear which is the time; remove one, or name its unit, as in `t "
                "(ms)`"
            )
        if sure[0] != first or not table.unit(first):
            table.source.warn(f"Column {both}. {sure[0].title!r} was used, since its unit is plain.")
        first = sure[0]
    chosen = clocks[first]
    dated = [clock for clock in clocks.values() if clock.date is not None and _agree(chosen, clock)]
    if not dated:
        return chosen
    best = max(
        dated, key=lambda clock: (is_date((clock.date or 0) + np.nanmedian(clock.seconds)), clock.zoned)
    )
    lead = best.seconds - chosen.seconds
    if not np.isfinite(lead).any():
        return chosen
    return Clock(chosen.seconds, (best.date or 0.0) + float(np.nanmedian(lead)), best.zoned)


def _span(clock: Clock) -> float:
    known = clock.seconds[np.isfinite(clock.seconds)]
    return float(np.ptp(known)) if len(known) else 0.0


def _agree(first: Clock, second: Clock) -> bool:
    both = np.isfinite(first.seconds + second.seconds)
    spans = [_span(clock._replace(seconds=clock.seconds[both])) for clock in (first, second)]
    return max(spans) - min(spans) <= max(ROUNDING, AGREEMENT * max(spans))


def _read(table: Table, column: Column, day: Column | None, remark: bool) -> Clock:
    if table.is_clock(column):
        return table.clock(column, day)
    seconds = table.numbers(column, "time")
    known = seconds[np.isfinite(seconds)]
    if not len(known):
        return Clock(seconds, None, True)
    unit = table.unit(column) or _unit_by_size(table, known, remark)
    scale = 1.0 if table.unit(column) else UNITS["time"].get(unit, 1.0)
    seconds, middle = seconds * scale, float(np.median(known)) * scale
    if unit == "days" and SPREADSHEET_DAYS[0] < middle / DAY < SPREADSHEET_DAYS[1]:
        return Clock(seconds, -SPREADSHEET_DAYS[0] * DAY, False)
    return Clock(seconds, 0.0 if is_date(middle) else None, True)


def _unit_by_size(table: Table, known: Floats, remark: bool) -> str:
    unit = next((unit for least, unit in EPOCH_UNITS if np.median(known) > least), "")
    if unit and remark:
        table.source.assume(f"The times are so large that they were read as {unit} since 1970.")
    elif not unit and 0 < usual_step(known) < SHORTEST_STEP:
        unit = "days" if SPREADSHEET_DAYS[0] < known[0] < SPREADSHEET_DAYS[1] else "seconds"
        if remark:
            table.source.warn(
                f"The times lie only {usual_step(known):.2g} apart, and were read as {unit}. If that is "
                "wrong, name the unit in the header: `t (s)`, or `t (days)` for a spreadsheet's dates."
            )
    return unit
