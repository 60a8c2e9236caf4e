"""Contour lines of the ground, for the maps."""

import numpy as np
from contourpy import contour_generator
from matplotlib.ticker import MaxNLocator

from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Floats

_GRID = 150  # points along each side of the view
_LINES = 12  # heights, at most


def contours(site: Site, view: Floats) -> tuple[list[Floats], float]:
    """Return the lines within a view, each of shape (n, 2), and the height between two, m."""
    if site.terrain is None:
        return [], 0.0
    x, y = np.meshgrid(*np.linspace(view[0], view[1], _GRID).T)
    z = site.ground(x, y)
    levels = MaxNLocator(_LINES, steps=[1, 2, 5, 10]).tick_values(z.min(), max(z.max(), z.min() + _LINES))
    generator = contour_generator(x, y, z, line_type="Separate")
    return [np.asarray(line) for level in levels for line in generator.lines(level)], levels[1] - levels[0]
