"""Make the Site of a `map` section: its own buildings, those of its map file, and its receivers."""

from collections import Counter
from dataclasses import replace

import numpy as np
import shapely

from noise_cbf_ros.config.map_files import add_terrain, mapped_buildings
from noise_cbf_ros.config.noise_section import dose_limit
from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.config.values import in_space
from noise_cbf_ros.core.model import Building, Origin, Receiver, Site
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.site.coverage import MappedSite
from noise_cbf_ros.maps.footprints import BadOutline, build_footprints
from noise_cbf_ros.maps.map_file import Draft
from noise_cbf_ros.maps.names import unique_names
from noise_cbf_ros.maps.placement import check_metres, polygon_key
from noise_cbf_ros.maps.tags import STOREY_HEIGHT, Height
from noise_cbf_ros.reading.report import Report, counted, listed


def read_site(section: Section, noise: Section, report: Report, flight: Section | None = None) -> Site:
    """Return everything that is protected: listed buildings first, then the map file's."""
    origin = Origin(**section["origin"]) if "origin" in section else None
    drafts = _listed_buildings(section, report)
    entries = section.get("receivers", [])
    lines = [_polyline(entry["points"]) for entry in entries]
    check_metres(drafts, lines, origin, report)
    mapped = mapped_buildings(section, noise, flight or {}, report)
    former = mapped.former and drafts + mapped.former
    drafts += mapped.drafts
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
    site = MappedSite(buildings, receivers, section["dimensions"], origin, radius=mapped.radius)
    if "terrain" in section:
        return add_terrain(site, section, flight or {}, report)
    if former:
        limit = dose_limit(noise)
        then = tuple(Building(draft.place, draft.footprint, draft.height.metres, limit) for draft in former)
        return replace(site, former_buildings=then)
    return site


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
