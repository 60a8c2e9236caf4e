"""Draw sound levels against time, in decibels: a panel for each limit."""

import numpy as np
from matplotlib.axes import Axes

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.analysis.plots.time_axis import time_axis
from noise_cbf_ros.analysis.readings import Reading
from noise_cbf_ros.core.numeric.arrays import Floats

MOST_RULES = 8  # with a panel each; the report's table has them all
RANGE_DB = 35.0  # shown at most below the limit or the loudest, whichever is lower
_LEAST_RANGE_DB = 10.0
_SILENCE = -1000.0  # dB; off the chart, so that a short flight in a long day shows as a spike


def charted(outcome: Outcome, other: Outcome | None) -> list[Reading]:
    """Return the general limits that counted any sound of either flight."""
    heard = {r.label for one in (outcome, other or outcome) for r in one.verdict.levels if r.value}
    return list({r.label: r for r in outcome.verdict.levels if r.label in heard}.values())[:MOST_RULES]


def draw_levels(panels: list[Axes], outcome: Outcome, other: Outcome | None) -> None:
    """Draw the loudness, then each of `charted`, then the places' own limits if a panel is left."""
    flights = [one for one in (other, outcome) if one]
    times = [one.history[0] for one in flights]
    readings, rest = charted(outcome, other), iter(panels)

    def panel(title: str, levels: list[Floats], limit: float | None, quantity: str = "dB") -> Axes:
        axes = next(rest)
        for one, time, level in zip(flights, times, levels, strict=True):
            axes.plot(
                time,
                np.nan_to_num(level, nan=_SILENCE),
                **style.line_of(one is outcome, other is not None, "level"),
            )
        if limit is not None:
            axes.axhline(limit, color=style.LIMIT, lw=1.3, label="limit")
        peaks = [float(np.nanmax(level)) for level in levels if np.isfinite(level).any()]
        peaks = [*peaks, limit] if limit is not None else peaks or [RANGE_DB]
        lowest = min((np.nanmin(level) for level in levels if np.isfinite(level).any()), default=min(peaks))
        axes.set_ylim(
            max(min(peaks) - RANGE_DB, min(lowest - 3, min(peaks) - _LEAST_RANGE_DB)), max(peaks) + 3
        )
        axes.set_title(title, fontsize=9.5)
        time_axis(axes, outcome, other, quantity)
        return axes

    loudness = [one.verdict.loudness(time) for one, time in zip(flights, times, strict=True)]
    panel("Sound level at the most exposed place", loudness, None)
    histories = [one.verdict.history(time) for one, time in zip(flights, times, strict=True)]
    for reading in readings:
        title = reading.label[0].upper() + reading.label[1:]
        axes = panel(title, [history[reading.label] for history in histories], reading.limit_db)
        if not reading.rule and not outcome.verdict.own_levels and outcome.log.bound is not None:
            bound = _decibels(outcome.log.bound)
            axes.plot(outcome.log.track.time, bound, color=style.BOUND, lw=1.3, label="filter's bound")
    if outcome.verdict.own_levels:
        shares = [_decibels(one.history[1]) for one in flights]
        panel("Nearest so far to any limit, places' own included", shares, 0.0, "dB over the limit")


def _decibels(values: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.where(values > 0, values, np.nan)))
