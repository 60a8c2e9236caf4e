"""Draw a dose that is no sound level against time, as a share of its limit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.analysis.plots.time_axis import time_axis

LINEAR_UP_TO = 8.0  # times the limit; above this, the scale turns logarithmic


def draw_dose(axes: Axes, outcome: Outcome, other: Outcome | None = None) -> None:
    """Draw the true dose and the limit and, where one limit holds everywhere, the filter's bound."""
    if other is not None:
        axes.plot(*other.history, **style.line_of(False, True, ""))
    axes.plot(*outcome.history, **style.line_of(True, other is not None, "true dose"))
    limit = outcome.one_limit
    if limit is not None:
        _draw_bound(axes, outcome, limit)
    label = "each place's own limit" if limit is None else f"limit, {outcome.dose_text(limit)}"
    axes.axhline(1, color=style.LIMIT, lw=1.3, label=style.literal(label))
    highest = max(np.nanmax(line.get_ydata()) for line in axes.lines)
    if highest > LINEAR_UP_TO:
        axes.set_yscale("symlog", linthresh=1, linscale=1)
    axes.set_ylim(0, highest * (2 if highest > LINEAR_UP_TO else 1.1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:.0%}" if y < 10 else f"{y:,.0f}\u00d7"))
    time_axis(axes, outcome, other, "share of the limit")


def draw_plain_dose(axes: Axes, outcome: Outcome) -> None:
    """Draw the highest dose and the filter's bound on it, in their unit, whatever the limit there."""
    times = outcome.history[0]
    axes.plot(
        times, outcome.verdict.peak_by(times, relative=False), **style.line_of(True, False, "true dose")
    )
    _draw_bound(axes, outcome, 1.0)
    axes.set_ylim(bottom=0)
    time_axis(axes, outcome, None, style.literal(f"highest dose anywhere, {outcome.unit}".rstrip(", ")))


def _draw_bound(axes: Axes, outcome: Outcome, unit: float) -> None:
    if outcome.log.bound is not None and np.isfinite(outcome.log.bound).any():
        label = r"filter's bound $\bar{J}$"
        if outcome.config.filter.method == "points":
            label = "dose at the filter's points"
        axes.plot(outcome.log.track.time, outcome.log.bound / unit, color=style.BOUND, lw=1.6, label=label)
