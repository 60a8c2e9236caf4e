"""Make the Site of a `map` section: its own buildings, those of its map file, and its receivers."""

import os
from collections import Counter
from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros.config.noise_section import dose_limit
from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.config.values import in_space
from noise_cbf_ros.core.model import Building, Origin, Receiver, Site
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.maps.footprints import BadOutline, build_footprints
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.maps.map_file import Draft, read_map
from noise_cbf_ros.maps.names import unique_names
from noise_cbf_ros.maps.placement import check_extent, check_metres, polygon_key
from noise_cbf_ros.maps.tags import STOREY_HEIGHT, Height
from noise_cbf_ros.reading.report import Report, counted, listed, shown


def read_site(section: Section, noise: Section, report: Report) -> Site:
    """Return everything that is protected: listed buildings first, then the map file's."""
    origin = Origin(**section["origin"]) if "origin" in section else None
    drafts = _listed_buildings(section, report)
    entries = section.get("receivers", [])
    lines = [_polyline(entry["points"]) for entry in entries]
    check_metres(drafts, lines, origin, report)
    if "file" in section:
        drafts += _mapped_buildings(section, origin, noise, report)
    if not drafts and not entries:
        mend = "add map.buildings, map.file or map.receivers"
        raise report.error("map", f"has no buildings and no receivers, so nothing would be protected; {mend}")
    names = unique_names(
        [draft.name for draft in drafts] + [entry.get("name", "") for entry in entries],
        [draft.place for draft in drafts] + [f"receiver {index}" for index in range(len(entries))],
    )
    buildings = tuple(
        Building(name, draft.footprint, draft.height.metres, dose_limit(noise, draft.limit), tags=draft.tags)
        for name, draft in zip(names, drafts, strict=False)
    )
    receivers = tuple(
        Receiver(name, line, dose_limit(noise, _own_limit(entry)))
        for name, line, entry in zip(names[len(drafts) :], lines, entries, strict=True)
    )
    _tell_heights(drafts, section, report)
    return Site(buildings, receivers, section["dimensions"], origin)


def _own_limit(entry: Section) -> float | None:
    return entry.get("limit", entry.get("limit_db"))


def _polyline(points: list[tuple[float, ...]]) -> Floats:
    array = np.array([in_space(point) for point in points])
    array.setflags(write=False)
    return array


def _listed_buildings(section: Section, report: Report) -> list[Draft]:
    entries = section.get("buildings", [])
    try:
        shapes, repaired = build_footprints([[[[p[:2] for p in entry["polygon"]]]] for entry in entries])
    except BadOutline as problem:
        raise report.error(polygon_key(problem.index), str(problem)) from None
    if shapes and (flat := shapely.is_empty(shapes)).any():
        raise report.error(
            polygon_key(flat.argmax()), "encloses no area; give at least three corners, not in a line"
        )
    if repaired:
        report.warn(
            f"{listed([*map(polygon_key, repaired)])}: the outline crosses or touches itself, and all that "
            "it encloses is protected; check that the vertices follow the walls in order"
        )
    if mixed := [polygon_key(i) for i, e in enumerate(entries) if len(set(map(len, e["polygon"]))) > 1]:
        report.warn(f"{listed(mixed)}: only some vertices have a third number; is one a decimal comma?")
    default = Height(section["default_height"], "default")
    heights = [Height(entry["height"], "height") if "height" in entry else default for entry in entries]
    return [
        Draft(entry.get("name", ""), f"building {index}", shapes[index], heights[index], _own_limit(entry))
        for index, entry in enumerate(entries)
    ]


def _mapped_buildings(section: Section, origin: Origin | None, noise: Section, report: Report) -> list[Draft]:
    if origin is None:
        mend = "add `origin: {latitude: ..., longitude: ...}`, the place of the local frame's zero"
        raise report.error("map.origin", f"is missing, and map.file needs it; {mend}")
    path, frame = _locate(section["file"], report), LocalFrame(origin)
    drafts = read_map(path, frame, section["default_height"], report)
    check_extent(drafts, path, frame, report)
    if noise["kernel"] != "acoustic" and (own := sum(draft.limit is not None for draft in drafts)):
        report.warn(
            f"the limit_db of {counted(own, 'building')} in {path.name} means nothing to this "
            "kernel, and noise.limit applies there; set noise.kernel to acoustic to use it"
        )
        return [draft._replace(limit=None) for draft in drafts]
    return drafts


def _locate(name: str, report: Report) -> Path:
    """Find the map beside the configuration or, if it was named in an override, in the working folder."""
    folders = [report.path.parent, *([Path()] if "map.file" in report.overridden else [])]
    spellings = [name, name.replace("\\", "/")]
    if "\0" not in name:
        spellings = [os.path.expanduser(spelling) for spelling in spellings]
    paths = [folder / spelling for folder in folders for spelling in spellings]
    for path in paths:
        if os.path.exists(path) and not os.path.isdir(path):
            return path
    mend = "correct the path, which starts at the configuration's folder"
    raise report.error("map.file", f"is {shown(name)}, but there is no file {str(paths[0])[:300]!r}; {mend}")


def _tell_heights(drafts: list[Draft], section: Section, report: Report) -> None:
    if not drafts:
        return
    sources, default = Counter(draft.height.source for draft in drafts), section["default_height"]
    planar = section["dimensions"] == 2
    report.notes.append(
        f"Heights{' (not used in 2-D)' if planar else ''}: {sources['height']} given, "
        f"{len(drafts) - sources['height']} guessed "
        f"({sources['storeys']} from storeys of {STOREY_HEIGHT:g} m, "
        f"{sources['default']} from map.default_height, {default:g} m)."
    )
    if sources["default"] and not planar:
        report.warn(
            f"map.default_height, {default:g} m, stands in for the height of "
            f"{counted(sources['default'], 'building')}; whatever rises above it there is not protected"
        )
