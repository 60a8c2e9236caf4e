"""The colours and the look that all pictures share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, FAINT = "#1f2933", "#7b8794"
BUILDING, OUTLINE = "#e4e7eb", "#b4bcc6"
GROUND, CONTOUR = "#e6dcc8", "#cdbf9f"
FLOWN, ACTED, RECORDED, BOUND = "#16457a", "#22b8cf", "#616e7c", "#9a6fd0"
LIMIT, GOAL, OVER = "#d62839", "#2b9348", "#6a0032"

UNFILTERED, FILTERED = "Unfiltered", "With the filter"

LEGEND_LINES = 2.6
_SETTINGS = {
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": OUTLINE,
    "axes.labelcolor": INK,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "legend.frameon": False,
    "agg.path.chunksize": 20_000,
}


@contextmanager
def picture(path: Path, width: float, height: float) -> Iterator[Figure]:
    """Give a figure of this size in inches, then save it. Needs no display, and ignores `matplotlibrc`."""
    with matplotlib.style.context(["default", _SETTINGS]):
        figure = Figure((width, height), dpi=130, layout="constrained")
        yield figure
        figure.savefig(path)


def legend_above(figure: Figure, handles: list[Artist], labels: list[str], fontsize: float = 10) -> None:
    """Put one row of keys above all the axes of a figure."""
    room = LEGEND_LINES * fontsize / 72 / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - room))
    figure.legend(handles, labels, loc="upper center", ncol=len(labels), fontsize=fontsize)


def plain_axes(axes: Axes) -> None:
    """Leave a chart only its two axes and a faint grid."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color=BUILDING)
    axes.set_axisbelow(True)


def line_of(main: bool, compared: bool, label: str) -> dict[str, Any]:
    """Return how to draw the main flight's line, or the unfiltered one's. Alone, it has this label."""
    if not main:
        return {"color": RECORDED, "lw": 1.5, "ls": (0, (4, 2)), "label": UNFILTERED.lower()}
    return {"color": FLOWN, "lw": 1.8, "zorder": 3, "label": FILTERED.lower() if compared else label}


def literal(text: str) -> str:
    """Return a user's text so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")
