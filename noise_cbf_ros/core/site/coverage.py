"""Whether a drone stays where the site is known: within the part of the map that was read, and the raster."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.model import Building, Site

EDGE_MARGIN = 500.0  # m; a building this far away gets 34 dB less than one 10 m away
_EDGE_SHARE = 0.25  # of a small radius, at most


@dataclass(frozen=True, eq=False)
class MappedSite(Site):
    """A site that knows how much of its map file was read."""

    radius: float = math.inf  # m from the origin, beyond which the map file was not read
    # The buildings as state files of format 1 know them, where that differs: with grounds, without roofs.
    former_buildings: tuple[Building, ...] | None = field(default=None, repr=False)


class Gap(NamedTuple):
    """A part of the site that is not known."""

    bound: str  # the configuration's key that would mend it
    text: str


def uncharted(site: Site, positions: ArrayLike) -> Gap | None:
    """Return what is unknown at any of these positions, shape (3,) or (n, 3)."""
    radius = getattr(site, "radius", math.inf)
    if radius == math.inf and site.terrain is None:
        return None
    x, y = np.atleast_2d(np.asarray(positions, float))[:, :2].T
    farthest = float(np.hypot(x, y).max(initial=0))
    if farthest > radius - min(EDGE_MARGIN, _EDGE_SHARE * radius):
        return Gap(
            "map.radius",
            f"the drone is {farthest:.0f} m from map.origin, and the map was read only to {radius:g} m, "
            f"so buildings may be missing; set map.radius to {farthest + EDGE_MARGIN + 1:.0f} or more",
        )
    if site.terrain is None or (known := site.terrain.covers(x, y)).all():
        return None
    first = known.argmin()
    return Gap(
        "map.terrain",
        f"the ground's height at [{x[first]:.0f}, {y[first]:.0f}] is a guess, since the part of map.terrain "
        "that was read has no elevation there; use a raster, and a map.radius, that cover the flight",
    )
