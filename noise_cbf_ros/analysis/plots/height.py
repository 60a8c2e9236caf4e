"""Draw a drone's height against time."""

import numpy as np
import shapely
from matplotlib.axes import Axes

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.analysis.plots.time_axis import time_axis

_POINTS_A_FLIGHT = 400  # where many flights share the chart


def draw_height(axes: Axes, outcome: Outcome, other: Outcome | None = None, *, main: bool = True) -> None:
    """Draw the height over what lies straight below: a roof beside the track would look like a collision."""
    if len(outcome.verdict.tracks) > 1:
        _draw_many(axes, outcome)
        return
    site, (track,), times = outcome.config.site, outcome.verdict.tracks, outcome.history[0]
    x, y = (np.interp(times, track.time, axis) for axis in track.position.T[:2])
    outlines, ground = outlines_of(site), site.ground(x, y)
    pairs = outlines.tree.query(shapely.points(x, y), "within")
    row, building = pairs[:, pairs[1] < outlines.building_count]
    roofs = ground.copy()
    np.maximum.at(roofs, row, outlines.tops[building])
    low, high = min(ground.min(), track.position[:, 2].min()), max(roofs.max(), track.position[:, 2].max())
    room = max(0.08 * (high - low), 0.1)
    axes.fill_between(times, low - room, ground, color=style.GROUND, lw=0, label="ground")
    axes.fill_between(
        times, ground, roofs, color=style.OUTLINE, lw=0, step="mid", label="building straight below"
    )
    axes.plot(track.time, track.position[:, 2], **style.line_of(main, other is not None, "drone"))
    axes.set_ylim(low - room, high + room)
    time_axis(axes, outcome, other, "m above the origin" if site.terrain else "height, m")


def _draw_many(axes: Axes, outcome: Outcome) -> None:
    tracks = outcome.verdict.tracks
    for track in tracks:
        rows = np.unique(np.linspace(0, len(track.time) - 1, _POINTS_A_FLIGHT).astype(int))
        x, y, z = track.position[rows].T
        height, label = z - outcome.config.site.ground(x, y), "each flight" * (track is tracks[0])
        shade = max(0.15, len(tracks) ** -0.5)
        axes.plot(
            track.time[rows] - track.time[0], height, color=style.FLOWN, lw=1.2, alpha=shade, label=label
        )
    axes.set(xlabel="time since the flight began, s", ylabel="m above the ground")
    axes.set_ylim(bottom=min(0, axes.dataLim.y0))
    style.plain_axes(axes)
