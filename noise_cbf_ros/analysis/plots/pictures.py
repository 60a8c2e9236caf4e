"""Lay out and save the pictures of a flight."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.plots import charts, site_map
from noise_cbf_ros.analysis.plots.style import legend_above, picture
from noise_cbf_ros.core.numeric.arrays import Floats

WIDTH = 9.0  # inches
CLOSE_UP_FROM = 12  # reaches; on a wider map, single walls cannot be made out


def save_pictures(folder: Path, outcome: Outcome, recorded: Outcome | None = None) -> None:
    """Write `map.png` and `dose.png`, and `close_up.png` and `height.png` where they add something."""
    flights = [outcome] if recorded is None else [recorded, outcome]
    reach = outcome.config.earshot
    points = [flight.position[:, :2] for flight in flights]
    if outcome.goal is not None:
        points.append(np.array([outcome.goal[:2]]))
    view = site_map.frame(np.vstack(points), reach, 0.4, 0.8 if recorded is None else 1.3)
    _save_map(folder / "map.png", outcome, recorded, view)
    heard = [flight.verdict.exposures[0].point for flight in flights if flight.verdict.exposures]
    if heard and np.ptp(view, axis=0).max() > CLOSE_UP_FROM * reach:
        close = site_map.frame(heard[0][None], 1.3 * reach, 0.4, 0.6 if recorded is None else 1.0)
        _save_map(folder / "close_up.png", outcome, recorded, close)

    apart = outcome.one_limit is None and outcome.log.bound is not None
    with picture(folder / "dose.png", WIDTH, 6.0 if apart else 3.8) as figure:
        axes = figure.subplots(1 + apart, squeeze=False)[:, 0]
        charts.draw_dose(axes[0], outcome, recorded)
        if apart:
            charts.draw_plain_dose(axes[1], outcome)
        for each in axes:
            _legend(each)
    if outcome.config.site.dimensions == 3:
        with picture(folder / "height.png", WIDTH, 3.2) as figure:
            charts.draw_height(figure.subplots(), outcome, recorded)
            _legend(figure.axes[0])


def _save_map(path: Path, outcome: Outcome, recorded: Outcome | None, view: Floats) -> None:
    width, height = np.ptp(view, axis=0)
    panels = 1 if recorded is None else 2
    # Wide views go one above the other, tall ones side by side.
    rows, columns = (panels, 1) if height < 0.55 * width else (1, panels)
    tall = rows * (0.5 + (WIDTH - 0.8 * columns) / columns * height / width) + 1.3
    with picture(path, WIDTH, tall) as figure:
        axes = list(figure.subplots(rows, columns, squeeze=False).flat)
        site_map.draw_map(axes[-1], outcome, view, numbered=site_map.NUMBERED * (recorded is None))
        if recorded is not None:
            site_map.draw_map(axes[0], recorded, view)
            site_map.draw_recording(axes[1], recorded)
            axes[0].set_title("As recorded")
            axes[1].set_title("With the filter")
        legend_above(figure, *axes[-1].get_legend_handles_labels())
        label = "dose as a share of the limit (darkest: over it)"
        site_map.draw_scale(figure, axes, label, location="bottom", shrink=0.5, aspect=35, pad=0.02)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=5, columnspacing=1.4, borderaxespad=0.2)
