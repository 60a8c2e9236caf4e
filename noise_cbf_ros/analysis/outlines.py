"""A spatial index of a site's buildings and receivers, built once for each site."""

import math
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Floats, Ints


class Outlines:
    """Each owner's shape on the ground, and the z of each building's foot and roof: endless in 2-D."""

    def __init__(self, site: Site) -> None:
        lines = [receiver.points[:, :2] for receiver in site.receivers]
        self.shapes = np.empty(len(site.buildings) + len(lines), object)
        self.shapes[:] = [building.footprint for building in site.buildings] + [
            shapely.LineString(line) if np.ptp(line, axis=0).any() else shapely.Point(line[0])
            for line in lines
        ]
        self.tree = shapely.STRtree(self.shapes)
        self.building_count = len(site.buildings)
        self.bounds = shapely.bounds(self.shapes).reshape(-1, 4)
        self.bases = np.array([b.base for b in site.buildings], float)
        self.tops = np.array([b.top if site.dimensions == 3 else math.inf for b in site.buildings], float)

    def near(self, centres: Floats, distances: Floats | float) -> Ints:
        """Return pairs (row of `centres`, owner), shape (2, n): all within the distances, and some more."""
        x, y = centres[:, 0], centres[:, 1]
        pairs: Ints = self.tree.query(shapely.box(x - distances, y - distances, x + distances, y + distances))
        return pairs


_KNOWN: "WeakKeyDictionary[Site, Outlines]" = WeakKeyDictionary()


def outlines_of(site: Site) -> Outlines:
    """Return the site's index, so that only the first flight over a map pays for its size."""
    if site not in _KNOWN:
        _KNOWN[site] = Outlines(site)
    return _KNOWN[site]
