"""Choose between a bag's two clocks, and put stamps that repeat or run backwards in order."""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.poses import Remarks
from noise_cbf_ros.reading.report import counted

DRIFT_SECONDS, DRIFT_SHARE = 0.5, 0.01  # clocks disagree if they drift apart by more than both
LATE_STEPS = 10  # a stamp this many usual steps behind is a late message, not a jump of the clock
STRAY_ROWS = 10  # a clock that is back on course within this many rows did not jump
DATES = 1.1e9, 4.1e9  # Unix times, 2004 to 2099; a clock outside them was never set


def is_date(seconds: float) -> bool:
    """Whether a clock's reading is a Unix time, and not the time since something started."""
    return DATES[0] < seconds < DATES[1]


def usual_step(time: Floats) -> float:
    """Return the median forward step, s; zero if time never advances."""
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def date_of(time: Floats, *clocks: Ints) -> float | None:
    """Return the Unix time at which `time` is zero, by the first of these clocks, in ns, that was set."""
    for clock in clocks:
        if len(rows := np.flatnonzero((DATES[0] * 1e9 < clock) & (clock < DATES[1] * 1e9))):
            return float(clock[rows[0]] / 1e9 - time[rows[0]])
    return None


def choose_clock(header: Ints, received: Ints, wanted: str | None, remarks: Remarks) -> tuple[Floats, str]:
    """Return the times in seconds by the "header" or the "bag" clock, and which. Both come in ns."""
    bag, stamped = (received - received[0]) / 1e9, header != 0
    if wanted is None and len(header) > 1 and len(np.unique(header[stamped])) < min(2, len(header) - 1):
        remarks.warnings.append("The header stamps never advance, so the bag's own time was used.")
        return bag, "bag"
    first = header[stamped.argmax()]
    time = (header - first) / 1e9
    if len(time) > 1 and 0 < time[1] - time[0] <= LATE_STEPS * usual_step(time):
        stamped[0] = True  # simulated time does start at zero
    if stamped.any() and not stamped.all():
        rows = np.arange(len(time))  # the bag's clock may run back too
        time = np.where(stamped, time, bag + np.interp(rows, rows[stamped], (time - bag)[stamped]))
        if wanted != "bag":
            unstamped = counted(int((~stamped).sum()), "message")
            remarks.warnings.append(f"Timed {unstamped} with a stamp of zero by the bag's own time.")
    used, other = ("bag", "header") if wanted == "bag" else ("header", "bag")
    if stamped.any() and np.ptp(time - bag) > max(DRIFT_SECONDS, DRIFT_SHARE * np.ptp(bag)):
        remarks.warnings.append(
            f"The two clocks disagree: header time spans {np.ptp(time):,.1f} s and bag time "
            f"{np.ptp(bag):,.1f} s. The dose grows with time, and {used} time was used; for the other, add "
            f"--clock {other}."
        )
    elif (
        stamped.any() and abs(offset := (int(received[stamped.argmax()]) - int(first)) / 1e9) > DRIFT_SECONDS
    ):
        remarks.assumptions.append(
            f"Header time and bag time lie {abs(offset):,.0f} s apart but keep the same pace. "
            f"The {used} time was used; --clock {other} takes the other."
        )
    return (bag if used == "bag" else time), used


def put_in_order(time: Floats, position: Floats, remarks: Remarks) -> tuple[Ints, Floats]:
    """Return the rows to use, in order, and their strictly rising times. Time must advance somewhere."""
    rows = np.arange(len(time))
    if (np.diff(time) < 0).sum() > 3 * (np.diff(time) > 0).sum():
        remarks.warnings.append("The stamps run backwards, newest first, so the log was read from its end.")
        rows, time = rows[::-1], time[::-1]
    if (np.diff(time) < 0).any() and not _only_misplaced(time, position[rows]):
        time = _mend_jumps(time, remarks)
    if backward := int((np.diff(time) < 0).sum()):
        remarks.warnings.append(f"Sorted {counted(backward, 'backward stamp')} into place.")
        order = np.argsort(time, kind="stable")
        rows, time = rows[order], time[order]
    if repeated := int((np.diff(time) == 0).sum()):
        remarks.warnings.append(
            f"Found {counted(repeated, 'repeated stamp')}. Copies of a pose count once, and different poses "
            "share the time until the next stamp."
        )
        new = np.r_[True, (np.diff(time) > 0) | np.diff(position[rows], axis=0).any(axis=1)]
        rows, time = rows[new], _spread(time[new])
    return rows, time


def _only_misplaced(time: Floats, position: Floats) -> bool:
    """Whether the stamps are right and the rows out of order: then sorting smooths the track, and fits."""
    order = np.argsort(time, kind="stable")
    smoother = (
        np.square(np.diff(position[order], axis=0)).sum() < np.square(np.diff(position, axis=0)).sum() / 2
    )
    shuffled = (np.diff(time) < 0).mean() > 0.25
    # Two flights on one stretch of the clock would be folded into each other, and lose half of their dose.
    fits = np.ptp(time) >= 0.99 * usual_step(time) * (len(time) - 1)
    return bool(smoother and (shuffled or fits))


def _mend_jumps(time: Floats, remarks: Remarks) -> Floats:
    """Time stray stamps by their neighbours, and let a clock that jumps back run on instead."""
    time, step = time.copy(), usual_step(time)
    late, strays, jumps = LATE_STEPS * step, 0, np.zeros(len(time))
    for row in np.flatnonzero(np.diff(time) < -late).tolist():
        if time[row] - time[row + 1] <= late:
            continue
        back_up = np.flatnonzero(time[row + 1 : row + 2 + STRAY_ROWS] >= time[row])
        from_below = np.flatnonzero(time[max(0, row - STRAY_ROWS) : row + 1][::-1] <= time[row + 1])
        if len(back_up):
            first, last = row, row + 1 + back_up[0]
        elif len(from_below):
            first, last = row - from_below[0], row + 1
        else:
            jumps[row + 1] = time[row] - time[row + 1] + step
            continue
        time[first : last + 1] = np.linspace(time[first], time[last], last - first + 1)
        strays += int(last - first - 1)
    if strays:
        remarks.warnings.append(
            f"Timed {counted(strays, 'stray stamp')}, far ahead or backward, by its neighbours."
        )
    if jumps.any():
        remarks.warnings.append(
            f"The clock jumps backward {counted(int((jumps > 0).sum()), 'time')}, by up to "
            f"{jumps.max() - step:,.2f} s. The flight was taken to go on without a break, so that all of it "
            "counts."
        )
    return np.asarray(time + np.cumsum(jumps))


def _spread(time: Floats) -> Floats:
    """Space the rows that share a stamp evenly over the step that follows. The last get next to no time."""
    stamps, first, count = np.unique(time, return_index=True, return_counts=True)
    room = np.minimum(np.diff(stamps, append=stamps[-1] + 1e-3), usual_step(stamps))
    rank = np.arange(len(time)) - np.repeat(first, count)
    return np.asarray(time + rank * np.repeat(room / count, count))
