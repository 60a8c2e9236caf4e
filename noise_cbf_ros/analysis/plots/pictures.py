"""Lay out and save the pictures of a flight. `other` is the same flight without the filter."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.plots import charts, height, levels, site_map, tracks
from noise_cbf_ros.analysis.plots.colours import scale_for
from noise_cbf_ros.analysis.plots.style import FILTERED, UNFILTERED, legend_above, picture
from noise_cbf_ros.core.numeric.arrays import Floats

WIDTH = 9.0  # inches
CLOSE_UP_FROM = 4  # times the width of a close-up; on a wider map, single walls cannot be made out


def save_pictures(folder: Path, outcome: Outcome, other: Outcome | None = None) -> None:
    """Write `map.png` and `dose.png`, and `close_up.png` and `height.png` where they add something."""
    flights = [outcome] if other is None else [other, outcome]
    view = site_map.view_of(flights, 0.8 if other is None else 1.3)
    _save_map(folder / "map.png", outcome, other, view)
    if heard := [flight.verdict.exposures[0].point for flight in flights if flight.verdict.exposures]:
        close = site_map.frame(
            heard[0][None], site_map.close_up(outcome.config) / 2, 0.4, 1.0 if other else 0.6
        )
        if np.ptp(view, axis=0).max() > CLOSE_UP_FROM * np.ptp(close, axis=0).min():
            _save_map(folder / "close_up.png", outcome, other, close)
    (_save_levels if outcome.acoustic else _save_doses)(folder / "dose.png", outcome, other)
    if outcome.config.site.dimensions == 3:
        with picture(folder / "height.png", WIDTH, 0.8 + 2.2 * len(flights)) as figure:
            panels = list(figure.subplots(len(flights), squeeze=False).flat)
            height.draw_height(panels[-1], outcome, other)
            if other:
                height.draw_height(panels[0], other, outcome, main=False)
                both = np.array([panel.get_ylim() for panel in panels])
                for panel, title in zip(panels, (UNFILTERED, FILTERED), strict=True):
                    panel.set(title=title, ylim=(both.min(), both.max()))
            _legend(figure, panels)


def _save_levels(path: Path, outcome: Outcome, other: Outcome | None) -> None:
    count = 1 + len(levels.charted(outcome, other)) + bool(outcome.verdict.own_levels)
    rows = math.ceil(count / 2)
    with picture(path, WIDTH, 0.6 + 2.6 * rows) as figure:
        grid, wide = figure.add_gridspec(rows, 2), count % 2  # an odd one out has the first row to itself
        cells = [grid[0, :]] * wide + [grid[index] for index in range(2 * wide, 2 * rows)]
        panels = [figure.add_subplot(cell) for cell in cells]
        levels.draw_levels(panels, outcome, other)
        _legend(figure, panels)


def _save_doses(path: Path, outcome: Outcome, other: Outcome | None) -> None:
    apart = bool(outcome.unit) or (outcome.one_limit is None and outcome.log.bound is not None)
    with picture(path, WIDTH, 6.0 if apart else 3.8) as figure:
        panels = list(figure.subplots(1 + apart, squeeze=False).flat)
        charts.draw_dose(panels[0], outcome, other)
        if apart:
            charts.draw_plain_dose(panels[1], outcome)
        _legend(figure, panels)


def _save_map(path: Path, outcome: Outcome, other: Outcome | None, view: Floats) -> None:
    width, depth = np.ptp(view, axis=0)
    count = 1 if other is None else 2
    # Wide views go one above the other, tall ones side by side.
    rows, columns = (count, 1) if depth < 0.55 * width else (1, count)
    tall = rows * (0.5 + (WIDTH - 0.8 * columns) / columns * depth / width) + 1.3
    with picture(path, WIDTH, tall) as figure:
        panels = list(figure.subplots(rows, columns, squeeze=False).flat)
        site_map.draw_map(panels[-1], outcome, view)
        if other is not None:
            site_map.draw_map(panels[0], other, view)
            tracks.draw_other_track(panels[1], other)
            panels[0].set_title(UNFILTERED)
            panels[1].set_title(FILTERED)
        _legend(figure, panels[-1:])
        label = f"{scale_for(outcome.acoustic).title} (darkest: limit broken)"
        placing = {"location": "bottom", "shrink": 0.5, "aspect": 35, "pad": 0.02}
        site_map.draw_scale(figure, panels, label, acoustic=outcome.acoustic, **placing)


def _legend(figure: Figure, panels: list[Axes]) -> None:
    keys = {
        label: key for panel in panels for key, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    legend_above(figure, list(keys.values()), list(keys), 10 if len(keys) < 6 else 8.5)
