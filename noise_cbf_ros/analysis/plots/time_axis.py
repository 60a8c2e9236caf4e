"""The axis of time that all charts share."""

import numpy as np
from matplotlib.axes import Axes

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.core.budget.rules import DAY

CLOCK_FROM = 1800.0  # s; a longer chart with a date shows the time of day
_MINUTES = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)  # between ticks
_MOST_TICKS = 6


def time_axis(axes: Axes, outcome: Outcome, other: Outcome | None, quantity: str) -> None:
    """Label the axes for one flight or two, and mark along the bottom when the filter acted."""
    if len(acted := outcome.acted):
        bars = np.column_stack([acted[:, 0], acted[:, 1] - acted[:, 0]]).tolist()
        edge = axes.get_xaxis_transform()
        axes.broken_barh(bars, (0, 0.03), transform=edge, color=style.ACTED, lw=0.4, label="filter acting")
    start, end = outcome.verdict.span
    end = max(end, other.verdict.span[1] if other else end, start + 1e-3)
    room = 0.02 * (end - start) * bool(outcome.others)  # or the first and last flight would hide in the frame
    axes.set(xlabel="time, s", ylabel=quantity, xlim=(start - room, end + room))
    if end - start >= CLOCK_FROM and (first := outcome.verdict.start):
        fitting = (60 * minutes for minutes in _MINUTES if end - start <= _MOST_TICKS * 60 * minutes)
        step = next(fitting, DAY * np.ceil((end - start) / DAY / _MOST_TICKS))
        since_midnight = 3600 * first.hour + 60 * first.minute + first.second + first.microsecond / 1e6
        ticks = np.arange(start + -since_midnight % min(step, DAY), end, step)
        form = "%H:%M" if end - start <= DAY else "%d %b\n%H:%M"
        # Half a second on, so that rounding cannot make 09:59 of 10:00.
        axes.set_xticks(ticks, [f"{outcome.verdict.moment(tick + 0.5):{form}}" for tick in ticks])
        axes.set_xlabel(f"time of day, {outcome.config.time_zone}")
    style.plain_axes(axes)
