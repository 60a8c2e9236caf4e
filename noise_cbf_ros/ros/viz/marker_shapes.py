"""RViz markers from arrays."""

import numpy as np
from geometry_msgs.msg import Point, Vector3
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.map_messages import MAP_FRAME, as_point

Colour = tuple[float, float, float, float]

# Green when unheard, through yellow, to red at the limit. Anything over the limit is magenta.
UNHEARD: Colour = (0.2, 0.65, 0.35, 1.0)
_SCALE = np.array([UNHEARD, (1.0, 0.85, 0.1, 1.0), (0.9, 0.1, 0.1, 1.0)])
OVER_LIMIT: Colour = (1.0, 0.0, 1.0, 1.0)


def share_colours(share: Floats) -> Floats:
    """Return the colour, shape (n, 4), of each share of a budget."""
    colours = np.column_stack([np.interp(share, (0.0, 0.5, 1.0), channel) for channel in _SCALE.T])
    colours[share > 1 + 1e-6] = OVER_LIMIT
    return colours


def solid(name: str, kind: int, centre: Floats, size: ArrayLike, colour: Colour, index: int = 0) -> Marker:
    """Return one shape. `size` is one length, m, or one for each axis."""
    marker = Marker(ns=name, id=index, type=kind, color=_rgba(colour))
    marker.header.frame_id = MAP_FRAME  # a stamp of zero means "the latest" on any clock
    marker.pose.position = as_point(centre)
    x, y, z = np.broadcast_to(np.asarray(size, float), 3).tolist()
    marker.scale = Vector3(x=x, y=y, z=z)
    return marker


def figure(
    name: str, kind: int, points: Floats, size: ArrayLike, colour: Colour | Floats, index: int = 0
) -> Marker:
    """Return a marker made of points, shape (n, 3) or (n, k, 3), in one colour or in n colours."""
    if kind in (Marker.LINE_LIST, Marker.LINE_STRIP):
        size = np.multiply(size, (1, 0, 0))  # RViz warns of any other scale on a line
    marker = solid(name, kind, np.zeros(3), size, colour if isinstance(colour, tuple) else UNHEARD, index)
    marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.reshape(-1, 3).tolist()]
    if not len(points):
        marker.action = Marker.DELETE  # RViz reports an empty list as an error
    elif not isinstance(colour, tuple):
        each = len(marker.points) // len(points)
        marker.colors = [rgba for rgba in map(_rgba, colour.tolist()) for _ in range(each)]
    return marker


def _rgba(colour: Colour) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=colour[3])
