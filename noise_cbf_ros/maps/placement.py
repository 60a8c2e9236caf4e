"""Catch places that cannot be meant: degrees or a national grid for metres, and a map far from its origin."""

from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.maps.area import distances
from noise_cbf_ros.maps.geo import LocalFrame, looks_like_degrees
from noise_cbf_ros.maps.map_file import Draft
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import Report, listed

polygon_key = "map.buildings[{}].polygon".format

_WIDE = 3_000.0  # m; an outline this wide is more likely a district
_TINY = 0.01  # m; an outline this small was more likely written in degrees
_FAR = 10_000.0  # m; a map that starts further from its origin is worth a warning


def check_metres(drafts: list[Draft], receivers: list[Floats], origin: Origin | None, report: Report) -> None:
    """Catch listed places that were copied from a GIS in degrees, or in a national grid."""
    mend = "give metres east and north of the local frame's zero, or put the outlines in a map.file"
    keys = [polygon_key(index) for index in range(len(drafts))]
    keys += [f"map.receivers[{index}].points" for index in range(len(receivers))]
    lines = [points[:, :2] for points in receivers]
    shapes = [*(draft.footprint for draft in drafts), *map(shapely.multipoints, lines)]
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    distance = distances(bounds)
    if origin and (far := np.flatnonzero(distance > limits.MAP_DISTANCE)).size:
        raise report.error(keys[far[0]], f"lies {distance[far[0]] / 1000:.0f} km from map.origin; {mend}")
    tiny = np.flatnonzero(_widths(bounds[: len(drafts)]) < _TINY).tolist()
    for index in tiny:
        if looks_like_degrees(bounds[index].reshape(2, 2), origin):
            raise report.error(keys[index], f"is in degrees of longitude and latitude; {mend}")
    doubtful = tiny + [len(drafts) + i for i, line in enumerate(lines) if looks_like_degrees(line, origin)]
    if doubtful:
        report.warn(f"{listed([keys[index] for index in doubtful])}: are these degrees? If so, {mend}")


def check_extent(drafts: list[Draft], path: Path, frame: LocalFrame, report: Report) -> None:
    """Catch a map file that lies far from its origin, or has districts among its buildings."""
    bounds = shapely.bounds([draft.footprint for draft in drafts])
    if (wide := np.flatnonzero(_widths(bounds) > _WIDE)).size:
        places = listed([drafts[index].place for index in wide])
        report.warn(f"{path.name} has buildings over {_WIDE:g} m across ({places}); remove any that is none")
    nearest = distances(bounds)
    if nearest.min() <= _FAR:
        return
    longitude, latitude = frame.to_geographic(*bounds[nearest.argmin(), :2])
    problem = (
        f"is {nearest.min() / 1000:.0f} km from the nearest building of {path}, "
        f"which lies at latitude {latitude:.5f}, longitude {longitude:.5f}"
    )
    if nearest.min() > limits.MAP_DISTANCE:
        mend = (
            f"set it within {limits.MAP_DISTANCE / 1000:g} km of the map. Are latitude and longitude swapped?"
        )
        raise report.error("map.origin", f"{problem}; {mend}")
    report.warn(f"map.origin {problem}; check that this is meant")


def _widths(bounds: Floats) -> Floats:
    return np.asarray((bounds[:, 2:] - bounds[:, :2]).max(axis=1))
