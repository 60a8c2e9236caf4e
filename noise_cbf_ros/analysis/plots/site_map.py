"""Draw a flight from above, with walls, roofs and receivers coloured by their dose."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.plots import style
from noise_cbf_ros.analysis.plots.colours import COLOURS, scale_for
from noise_cbf_ros.analysis.plots.ground import contours
from noise_cbf_ros.analysis.plots.tracks import draw_tracks
from noise_cbf_ros.core.model import Config, Site
from noise_cbf_ros.core.numeric.arrays import Floats

NUMBERED = 5  # of the most exposed, as in the report's table
_STREET = 50.0  # m around a place that show its walls and its neighbours
_COLOURED: dict[str, Any] = {
    "cmap": ListedColormap(COLOURS[1:-1]).with_extremes(over=COLOURS[-1]),
    "norm": Normalize(0.5, len(COLOURS) - 1.5),  # of a share's step in its scale
}


def frame(points: Floats, margin: float, least: float, most: float) -> Floats:
    """Return the corners, shape (2, 2), of a view of the points whose height to width lies in this range."""
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    width, height = high - low + 2 * max(margin, 0.04 * (high - low).max())
    half = np.array([max(width, height / most), max(height, width * least)]) / 2
    return np.array([(low + high) / 2 - half, (low + high) / 2 + half])


def view_of(flights: Sequence[Outcome], tallest: float) -> Floats:
    """Return a view of the tracks and the goal, the most exposed place, and what is in earshot of them."""
    points = [track.position[:, :2] for flight in flights for track in flight.verdict.tracks]
    points += [np.array([flight.goal[:2]]) for flight in flights if flight.goal is not None]
    points += [exposure.point[None, :2] for flight in flights for exposure in flight.verdict.exposures[:1]]
    return frame(np.vstack(points), close_up(flights[-1].config) / 2.6, 0.4, tallest)


def close_up(config: Config) -> float:
    """Return the width of a view in which single walls can be made out, m."""
    return 2.6 * min(config.earshot, _STREET)


def draw_map(axes: Axes, outcome: Outcome, view: Floats, *, numbered: int = NUMBERED) -> None:
    """Draw the site within `view`, the dose on it and the tracks."""
    axes.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal", xlabel="east, m", ylabel="north, m")
    site = outcome.config.site
    lines, step = contours(site, view)
    if lines:
        ground = LineCollection(
            lines, colors=style.CONTOUR, lw=0.7, zorder=0.5, label=f"ground, every {step:g} m"
        )
        axes.add_collection(ground, autolim=False)
    footprints = _draw_site(axes, site, view)
    if site.dimensions == 3 and np.isinf(outcome.config.kernel.reach):
        _draw_plain_roofs(axes, outcome, view)
    width = np.clip(23 * close_up(outcome.config) / np.ptp(view, axis=0).max(), 1.0, 4.5)
    _draw_dose(axes, outcome, view, footprints, width / (site.dimensions - 1))
    draw_tracks(axes, outcome)
    _number(axes, outcome, view, numbered)


def draw_scale(
    figure: Figure, axes: Sequence[Axes], label: str, *, acoustic: bool = False, **placing: Any
) -> None:
    """Draw the key to the colours of the dose."""
    ticks = scale_for(acoustic).ticks
    bar = figure.colorbar(ScalarMappable(**_COLOURED), ax=axes, extend="max", **placing)
    bar.set_ticks((np.arange(len(ticks)) + 0.5).tolist(), labels=ticks)
    bar.set_label(label)
    bar.outline.set_visible(False)


def _draw_site(axes: Axes, site: Site, view: Floats) -> PathPatch | None:
    outlines = outlines_of(site)
    owners = outlines.tree.query(shapely.box(*view.ravel()))
    for owner in owners[owners >= outlines.building_count].tolist():
        x, y = shapely.get_coordinates(outlines.shapes[owner]).T
        axes.plot(x, y, color=style.FAINT, lw=1, ls=":", marker="D" if len(x) == 1 else "", ms=8, mfc="white")
    return _fill(axes, outlines.shapes[owners[owners < outlines.building_count]], style.BUILDING)


def _fill(axes: Axes, footprints: np.ndarray, colour: str) -> PathPatch | None:
    if not len(footprints):
        return None
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(footprints)))
    vertices, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1) != 0, Path.MOVETO, Path.LINETO)
    patch = PathPatch(Path(vertices, codes), facecolor=colour, edgecolor=style.OUTLINE, lw=0.5)
    axes.add_artist(patch)
    return patch


def _draw_plain_roofs(axes: Axes, outcome: Outcome, view: Floats) -> None:
    """Colour buildings whole. Where all sound counts, a roof that no patch covers is still not silent."""
    outlines, verdict = outlines_of(outcome.config.site), outcome.verdict
    shares = np.zeros(len(outlines.shapes))
    shares[[exposure.owner for exposure in verdict.exposures]] = [e.share for e in verdict.exposures]
    shares[outlines.building_count :] = 0
    owners = outlines.tree.query(shapely.box(*view.ravel()))
    steps = scale_for(outcome.acoustic).step(shares[owners])
    for step in range(1, len(COLOURS)):
        _fill(axes, outlines.shapes[owners[steps == step]], COLOURS[step])


def _draw_dose(
    axes: Axes, outcome: Outcome, view: Floats, footprints: PathPatch | None, width: float
) -> None:
    patches, share = outcome.verdict.patches, outcome.verdict.patch_share
    centre, size = patches.centre[:, :2], patches.lengths.sum(axis=1, keepdims=True)
    rows = np.flatnonzero((share > 0) & ((centre + size > view[0]) & (centre - size < view[1])).all(axis=1))
    rows = rows[np.argsort(share[rows])]  # the loudest on top, so a wall shows its loudest storey
    patches, step = patches[rows], scale_for(outcome.acoustic).step(share[rows])
    sides = patches.sides[:, :, :2]
    corners = patches.corner[:, None, :2] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ sides
    roof, point = patches.is_roof, ~sides.any(axis=(1, 2))
    if roof.any() and footprints:
        roofs = PolyCollection(
            corners[roof], array=step[roof], edgecolors="face", linewidths=0.3, zorder=2, **_COLOURED
        )
        axes.add_collection(roofs, autolim=False)
        roofs.set_clip_path(footprints)
        seams = PathPatch(
            footprints.get_path(), fill=False, ec=style.INK, lw=width / 5, alpha=0.3, zorder=3.5
        )
        axes.add_artist(seams)
    wall = ~roof & ~point
    walls = LineCollection(
        corners[wall, :2], array=step[wall], lw=width, capstyle="round", zorder=3, **_COLOURED
    )
    axes.add_collection(walls, autolim=False)
    if point.any():
        axes.scatter(
            corners[point, 0, 0], corners[point, 0, 1], c=step[point], marker="D", s=45, zorder=3, **_COLOURED
        )


def _number(axes: Axes, outcome: Outcome, view: Floats, count: int) -> None:
    """Point at the loudest spots, leaving out a number that would cover a more important one."""
    taken: list[Floats] = []
    for rank, exposure in enumerate(outcome.verdict.exposures[:count], 1):
        spot = exposure.point[:2]
        if not (exposure.share and (view[0] < spot).all() and (spot < view[1]).all()):
            continue
        if any(np.linalg.norm(spot - other) < 0.035 * np.ptp(view, axis=0).max() for other in taken):
            continue
        taken.append(spot)
        axes.annotate(
            str(rank),
            tuple(spot),
            xytext=(-15, 15),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8,
            bbox={"boxstyle": "circle,pad=0.25", "fc": "white", "ec": style.INK, "lw": 0.7},
            arrowprops={"arrowstyle": "-", "color": style.INK, "lw": 0.7, "shrinkA": 0, "shrinkB": 0},
            zorder=8,
        )
