"""The steps of colour by which every map shows how near a place came to its limit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.analysis.plots.style import BUILDING, OVER
from noise_cbf_ros.analysis.readings import DOSE_TOLERANCE
from noise_cbf_ros.core.numeric.arrays import Ints

# Lightness falls as the share rises, so the scale also reads in grey and with colour blindness.
COLOURS = (BUILDING, "#f8f1d4", "#fde396", "#fdc051", "#f68b35", "#e2452c", OVER)


class Scale(NamedTuple):
    """The shares of a limit at which the colour changes, and their names. The first colour is for none."""

    edges: tuple[float, ...]
    ticks: tuple[str, ...]  # one for each edge
    steps: tuple[str, ...]  # one for each colour
    title: str

    def step(self, share: ArrayLike) -> Ints:
        """Return the index in `COLOURS` of each share."""
        return np.searchsorted(self.edges, np.asarray(share, float))


def scale_for(acoustic: bool) -> Scale:
    """Return the scale for sound, which is in decibels, or that for any other dose."""
    return _DECIBELS if acoustic else _SHARES


_DECIBELS = Scale(
    (0.0, 1e-3, 1e-2, 0.1, 10**-0.3, 1 + DOSE_TOLERANCE),
    ("", "30", "20", "10", "3", "0"),
    ("no sound", "over 30", "20 to 30", "10 to 20", "3 to 10", "0 to 3", "limit broken"),
    "dB below the limit",
)
_SHARES = Scale(
    (0.0, 0.2, 0.4, 0.6, 0.8, 1 + DOSE_TOLERANCE),
    ("0%", "20%", "40%", "60%", "80%", "100%"),
    ("none", "up to 20%", "to 40%", "to 60%", "to 80%", "to 100%", "limit broken"),
    "share of the limit",
)
