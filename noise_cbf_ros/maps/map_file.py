"""Read the buildings of a GeoJSON map, and account for every feature that is not one."""

import difflib
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.footprints import BadOutline, Outline, build_footprints
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.maps.geojson import BadGeometry, Collection, read_collection, shapes_of
from noise_cbf_ros.maps.names import printable
from noise_cbf_ros.maps.projection import projector
from noise_cbf_ros.maps.tags import (
    Height,
    as_text,
    height_of,
    may_be_sunken,
    name_of,
    reason_to_skip,
    tagged_building,
    tags_of,
)
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.quantities import LEVELS, read_level
from noise_cbf_ros.reading.report import Report, counted, listed, shown

_HEIGHT_LIKE = re.compile("height|hoogte|hauteur|hoehe|höhe|altura|altezza|floors|storeys|stories|levels")
_HARMLESS = ("points", "lines", "no geometry", "lines that repeat a building's outline")


class Draft(NamedTuple):
    """A building as read, before its name is made unique and its limit is settled."""

    name: str
    place: str
    footprint: shapely.Geometry
    height: Height
    limit: float | None  # as written: a dose, or decibels
    tags: Mapping[str, str] = {}


def read_map(path: Path, frame: LocalFrame, default_height: float, report: Report) -> list[Draft]:
    """Return the map's buildings in the local frame, in the order of the file."""
    return _Map(path, read_collection(path, report.warnings.append), report).read(frame, default_height)


class _Map:
    def __init__(self, path: Path, collection: Collection, report: Report) -> None:
        self.path, self.report = path, report
        self.features, self.crs = collection
        self.tags = [tags_of(feature) for feature in self.features]
        self.skipped: dict[str, list[int]] = defaultdict(list)
        self.loops: set[int] = set()

    def read(self, frame: LocalFrame, default_height: float) -> list[Draft]:
        shapes = self._footprints(self._outlines(), frame)
        if not shapes:
            why = ", ".join(f"{len(indices)} skipped as {reason}" for reason, indices in self.skipped.items())
            raise InputError(
                f"{self.path}: the map has no buildings ({why or 'no features'}), so nothing would be "
                "protected; set map.file to an export with building outlines as polygons"
            )
        drafts = {
            index: Draft(
                name_of(self.features[index], self.tags[index]),
                f"feature {index}",
                shape,
                height_of(self.tags[index], default_height),
                self._limit(index),
                as_text(self.tags[index]),
            )
            for index, shape in shapes.items()
        }
        self._tell(drafts)
        self._tell_unused_limits(drafts)
        return list(drafts.values())

    def _outlines(self) -> dict[int, Outline]:
        outlines: dict[int, Outline] = {}
        map_tags_buildings, vertices = any(map(tagged_building, self.tags)), 0
        for index, (feature, tags) in enumerate(zip(self.features, self.tags, strict=True)):
            try:
                polygons, loops, others = shapes_of(feature)
            except BadGeometry as problem:
                raise self._error(index, str(problem)) from None
            if loops and not polygons and tagged_building(tags):  # some converters leave closed ways as lines
                polygons = loops
                self.loops.add(index)
            if polygons:
                reason = reason_to_skip(tags, map_tags_buildings)
            elif tagged_building(tags):
                reason = "tagged as a building, but with no outline"
            elif loops:
                reason = "closed lines with no building tag"
            else:
                reason = f"{others[0]}s" if others else "no geometry"
            if reason:
                self.skipped[reason].append(index)
                continue
            outlines[index] = polygons
            vertices += sum(len(ring) for rings in polygons for ring in rings)
            if vertices > limits.VERTICES:
                raise self._error(index, f"passes the limit of {limits.VERTICES} vertices; clip the map")
        return outlines

    def _footprints(self, outlines: dict[int, Outline], frame: LocalFrame) -> dict[int, shapely.Geometry]:
        indices = list(outlines)
        project = projector(self.path, self.crs, frame, self.report.warnings.append)
        try:
            footprints = build_footprints(list(outlines.values()), project)
        except BadOutline as problem:
            raise self._error(indices[problem.index], str(problem)) from None
        repaired = [indices[i] for i in footprints.repaired]
        self._warn("repaired the self-crossing or overlapping outline of {}, keeping all its area", repaired)
        shapes = dict(zip(indices, footprints.shapes, strict=True))
        for row in np.flatnonzero(shapely.is_empty(footprints.shapes)):
            self.skipped["outlines with no area"].append(indices[row])
            del shapes[indices[row]]
        if self.loops:  # osmium writes a closed way both as a line and as an area
            areas = [shape for index, shape in shapes.items() if index not in self.loops]
            shells = (
                {shell.wkb for shell in shapely.get_exterior_ring(shapely.get_parts(areas))} if areas else ()
            )
            for index in sorted(self.loops & shapes.keys()):
                if shapes[index].geom_type == "Polygon" and shapes[index].exterior.wkb in shells:
                    self.skipped[_HARMLESS[-1]].append(index)
                    del shapes[index]
        return shapes

    def _limit(self, index: int) -> float | None:
        if "limit_db" not in self.tags[index]:
            return None
        value, (low, high) = self.tags[index]["limit_db"], LEVELS
        if not low <= (level := read_level(value)) <= high:
            raise self._error(
                index, f"has limit_db {shown(value)}; set it to a number from {low} to {high} dB"
            )
        return level

    def _tell(self, drafts: dict[int, Draft]) -> None:
        notes, skipped = self.report.notes, sum(map(len, self.skipped.values()))
        read = f"{counted(len(drafts), 'building')} read from {counted(len(self.features), 'feature')}"
        notes.append(f"{self.path.name}: {read}, {skipped} skipped.")
        for reason, indices in self.skipped.items():
            notes.append(f"Skipped {len(indices)} ({reason}): {listed([*map(self._label, indices)], 3)}.")
            if reason not in _HARMLESS:
                self._warn(f"skipped {{}} ({reason}), which will not be protected", indices)
        if sunken := [self._label(index) for index in drafts if may_be_sunken(self.tags[index])]:
            notes.append(f"Kept {len(sunken)} with a negative layer or level: {listed(sunken, 3)}.")
        if doubted := [(index, draft.height) for index, draft in drafts.items() if draft.height.doubt]:
            details = [
                f"{self._label(i)} has {height.doubt}, taken as {height.metres:g} m" for i, height in doubted
            ]
            self.report.warnings.append(
                f"{self.path}: the height of {counted(len(doubted), 'building')} cannot be read or believed; "
                f"correct it in the map: {listed(details, 50)}"
            )
        unused = {
            key
            for index, draft in drafts.items()
            if draft.height.source == "default" and not draft.height.doubt
            for key in self.tags[index]
        }
        if likely := sorted(printable(key) for key in unused if _HEIGHT_LIKE.search(key)):
            notes.append(f"Not read as a height: {listed(likely)}. Rename one to height or levels to use it.")

    def _tell_unused_limits(self, drafts: dict[int, Draft]) -> None:
        lost = [index for index, tags in enumerate(self.tags) if "limit_db" in tags and index not in drafts]
        lost = sorted(set(lost).difference(self.skipped.get(_HARMLESS[-1], ())))
        self._warn("ignored the limit_db of {} with no building; list such places in map.receivers", lost)
        unlimited = [index for index, draft in drafts.items() if draft.limit is None]
        keys = {key for index in unlimited for key in self.tags[index]}
        for key in difflib.get_close_matches("limit_db", keys, cutoff=0.75):
            holders = [index for index in unlimited if key in self.tags[index]]
            name = printable(key).replace("{", "{{").replace("}", "}}")
            self._warn(f"ignored the property {name!r} of {{}}; if it is a limit, name it limit_db", holders)

    def _warn(self, sentence: str, indices: list[int]) -> None:
        if indices:
            what = sentence.format(counted(len(indices), "feature"))
            self.report.warnings.append(f"{self.path}: {what}: {listed([*map(self._label, indices)])}")

    def _label(self, index: int) -> str:
        name = printable(name_of(self.features[index], self.tags[index]))
        return f"feature {index} ({name})" if name else f"feature {index}"

    def _error(self, index: int, problem: str) -> InputError:
        return InputError(f"{self.path}: {self._label(index)} {problem}")
