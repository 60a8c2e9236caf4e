"""Draw a flight's dose and height against time."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.plots import style

LINEAR_UP_TO = 8.0  # times the limit; above this, the scale turns logarithmic


def draw_dose(axes: Axes, outcome: Outcome, recorded: Outcome | None = None) -> None:
    """Draw the true dose and the limit and, where one limit holds everywhere, the filter's bound."""
    if recorded is not None:
        axes.plot(
            *recorded.history, color=style.RECORDED, lw=1.8, ls=(0, (4, 2)), label="true dose, recorded"
        )
    axes.plot(*outcome.history, color=style.FLOWN, lw=2, zorder=3, label="true dose")
    limit = outcome.one_limit
    if limit is not None:
        _draw_bound(axes, outcome, limit)
    label = "each place's own limit" if limit is None else f"limit, {outcome.dose_text(limit)}"
    axes.axhline(1, color=style.LIMIT, lw=1.3, label=label)
    highest = max(np.nanmax(line.get_ydata()) for line in axes.lines)
    if highest > LINEAR_UP_TO:
        axes.set_yscale("symlog", linthresh=1, linscale=1)
    axes.set_ylim(0, highest * (2 if highest > LINEAR_UP_TO else 1.1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:.0%}" if y < 10 else f"{y:,.0f}\u00d7"))
    _frame(axes, outcome, recorded, "share of the limit")


def draw_plain_dose(axes: Axes, outcome: Outcome) -> None:
    """Draw the highest dose and the filter's bound on it, whatever the limit where it falls."""
    times = outcome.history[0]
    axes.plot(
        times,
        outcome.verdict.peak_by(times, relative=False),
        color=style.FLOWN,
        lw=2,
        zorder=3,
        label="true dose",
    )
    _draw_bound(axes, outcome, 1.0)
    axes.set_ylim(bottom=0)
    _frame(axes, outcome, None, "highest dose anywhere")


def draw_height(axes: Axes, outcome: Outcome, recorded: Outcome | None = None) -> None:
    """Draw the drone's height over the roofs that it passes."""
    track, outlines, times = outcome.log.track, outlines_of(outcome.config.site), outcome.history[0]
    spots = shapely.points(*(np.interp(times, track.time, axis) for axis in track.position.T[:2]))
    for distance, colour, label in (
        (outcome.config.earshot, style.BUILDING, "tallest roof nearby"),
        (outcome.config.drone.radius, style.OUTLINE, "roof below"),
    ):
        pairs = outlines.tree.query(spots, "dwithin", distance)
        row, building = pairs[:, pairs[1] < outlines.building_count]
        roofs = np.zeros(len(times))
        np.maximum.at(roofs, row, outlines.tops[building])
        axes.fill_between(times, roofs, color=colour, lw=0, step="mid", label=label)
    if recorded is not None:
        old = recorded.log.track
        axes.plot(old.time, old.position[:, 2], color=style.RECORDED, ls=(0, (4, 2)), label="recorded")
    axes.plot(track.time, track.position[:, 2], color=style.FLOWN, lw=2, label="drone")
    lowest, highest = axes.dataLim.intervaly
    axes.set_ylim(min(0, lowest), 1.1 * highest if highest > 0 else 1)
    _frame(axes, outcome, recorded, "height, m")


def _draw_bound(axes: Axes, outcome: Outcome, unit: float) -> None:
    if outcome.log.bound is not None:
        label = r"filter's bound $\bar{J}$"
        if outcome.config.filter.method == "points":
            label = "dose at the filter's points"
        axes.plot(outcome.log.track.time, outcome.log.bound / unit, color=style.BOUND, lw=1.6, label=label)


def _frame(axes: Axes, outcome: Outcome, recorded: Outcome | None, quantity: str) -> None:
    """Label the axes, and mark along the bottom when the filter acted."""
    if len(acted := outcome.acted):
        bars = np.column_stack([acted[:, 0], acted[:, 1] - acted[:, 0]]).tolist()
        edge = axes.get_xaxis_transform()
        axes.broken_barh(bars, (0, 0.03), transform=edge, color=style.ACTED, lw=0.4, label="filter acting")
    start = outcome.log.track.time[0]
    axes.set(xlabel="time, s", ylabel=quantity)
    axes.set_xlim(start, start + max(outcome.duration, recorded.duration if recorded else 1e-3))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color=style.BUILDING)
    axes.set_axisbelow(True)
