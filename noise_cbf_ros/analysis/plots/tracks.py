"""Draw tracks on a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from noise_cbf_ros.analysis.outcome import ACTING, Outcome
from noise_cbf_ros.analysis.plots import style


def draw_tracks(axes: Axes, outcome: Outcome) -> None:
    """Draw all tracks or, of a single one, also its ends, its goal and where the filter acted."""
    tracks = [track.position[:, :2] for track in outcome.verdict.tracks]
    if len(tracks) > 1:
        axes.plot(
            *np.vstack([np.vstack([xy, [np.nan] * 2]) for xy in tracks]).T,
            color=style.FLOWN,
            lw=0.7,
            zorder=5,
            label="tracks",
        )
        return
    x, y = tracks[0].T
    axes.plot(x, y, color=style.FLOWN, lw=1.6, zorder=5, label="track")
    if (acting := outcome.during(*ACTING)).any():
        shown = acting | np.r_[False, acting[:-1]]
        axes.plot(np.where(shown, x, np.nan), y, color=style.ACTED, lw=2.6, zorder=5, label="filter acting")
    marker: dict[str, Any] = {"ls": "", "mec": "white", "zorder": 7}
    axes.plot(x[0], y[0], marker="o", ms=9, color=style.FLOWN, label="start", **marker)
    if outcome.goal is not None:
        axes.plot(*outcome.goal[:2], marker="*", ms=16, color=style.GOAL, label="goal", **marker)
    if not outcome.ends_at_goal:
        axes.plot(x[-1], y[-1], marker="s", ms=7, color=style.INK, label="end", **marker)


def draw_other_track(axes: Axes, other: Outcome) -> None:
    """Draw the unfiltered track under the flown one."""
    look: dict[str, Any] = style.line_of(False, True, "") | {"lw": 1, "zorder": 4}
    axes.plot(*other.position[:, :2].T, **look)
