"""Find and read the files that a `map` section names: its buildings and its terrain."""

import math
import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.model import Config, Origin, Site
from noise_cbf_ros.core.site.coverage import uncharted
from noise_cbf_ros.maps.area import Area
from noise_cbf_ros.maps.formats.source import Request
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.maps.map_file import Mapped, read_map
from noise_cbf_ros.maps.placement import check_extent
from noise_cbf_ros.maps.standing import bounds_of, on_terrain
from noise_cbf_ros.reading.report import Report, counted, shown

_CHECK_STEP = 5.0  # m between the points of a leg that are checked against the raster
_CHECKS = 10_000  # on one leg, at most


def mapped_buildings(section: Section, noise: Section, flight: Section, report: Report) -> Mapped:
    """Return the buildings of map.file, if there is one."""
    if "file" not in section:
        if "layer" in section:
            raise report.error("map.layer", "is a layer of map.file, which is missing; add that")
        return Mapped([], math.inf, None)
    area, path = _area(section, "file", flight, report), _locate(section, "file", report)
    mapped = read_map(Request(path, section.get("layer"), area, report), section["default_height"])
    check_extent(mapped.drafts, path, area.frame, report)
    if mapped.radius < math.inf:
        sentence = f"{path.name} is read only to {mapped.radius:g} m from map.origin"
        if area.asked is None:
            report.warn(
                f"{sentence}, since it is large; nothing further is protected unless you set map.radius"
            )
        else:
            report.notes.append(f"{sentence}.")
    if noise["kernel"] != "acoustic" and (own := sum(draft.limit is not None for draft in mapped.drafts)):
        report.warn(
            f"the limit_db of {counted(own, 'building')} in {path.name} means nothing to this "
            "kernel, and noise.limit applies there; set noise.kernel to acoustic to use it"
        )
        return mapped._replace(drafts=[draft._replace(limit=None) for draft in mapped.drafts])
    return mapped


def add_terrain(site: Site, section: Section, flight: Section, report: Report) -> Site:
    """Return the site standing on the ground of map.terrain."""
    from noise_cbf_ros.maps.terrain_file import read_terrain  # scipy.ndimage is slow to import

    area, path = _area(section, "terrain", flight, report), _locate(section, "terrain", report)
    if site.dimensions == 2:
        report.warn("map.terrain is not used in 2-D, so the ground is no obstacle; set map.dimensions to 3")
        return site
    return on_terrain(site, read_terrain(path, area, bounds_of(site), report), report)


def check_coverage(config: Config, report: Report) -> None:
    """Refuse a flight that leaves the part of the map that was read, and warn of one off the raster."""
    if (flight := config.flight) is None:
        return
    points = np.array([flight.start, *(waypoint.at for waypoint in flight.waypoints), flight.goal])
    if gap := uncharted(replace(config.site, terrain=None), points):
        raise report.error("flight", f"goes too far: {gap.text}")
    for start, end in pairwise(points):
        leg = np.linspace(start, end, min(int(math.dist(start, end) / _CHECK_STEP) + 2, _CHECKS))
        if gap := uncharted(config.site, leg):
            report.warn(f"on the flight, {gap.text}")
            return


def _area(section: Section, name: str, flight: Section, report: Report) -> Area:
    if "origin" not in section:
        mend = "add `origin: {latitude: ..., longitude: ...}`, the place of the local frame's zero"
        raise report.error("map.origin", f"is missing, and map.{name} needs it; {mend}")
    points = [flight[key] for key in ("start", "goal") if key in flight]
    points += [waypoint["at"] for waypoint in flight.get("waypoints", [])]
    flown = max((math.hypot(*point[:2]) for point in points), default=0.0)
    return Area(LocalFrame(Origin(**section["origin"])), section.get("radius"), flown)


def _locate(section: Section, name: str, report: Report) -> Path:
    """Find a file beside the configuration or, if it was named in an override, in the working folder."""
    key, given = f"map.{name}", section[name]
    folders = [report.path.parent, *([Path()] if key in report.overridden else [])]
    spellings = [given, given.replace("\\", "/")]
    if "\0" not in given:
        spellings = [os.path.expanduser(spelling) for spelling in spellings]
    paths = [folder / spelling for folder in folders for spelling in spellings]
    for path in paths:
        # Some of GDAL's formats are folders.
        if os.path.exists(path) and (not os.path.isdir(path) or name == "terrain" or path.suffix == ".gdb"):
            return path
    mend = "correct the path, which starts at the configuration's folder"
    raise report.error(key, f"is {shown(given)}, but there is no file {str(paths[0])[:300]!r}; {mend}")
