"""Find the buildings among the features of a map file."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.account import BEYOND, PARTS, REPEATS, UNDRAWN, Account
from noise_cbf_ros.maps.area import distances
from noise_cbf_ros.maps.footprints import BadOutline, Outline, build_footprints
from noise_cbf_ros.maps.formats import read_features
from noise_cbf_ros.maps.formats.geojson import BadGeometry, shapes_of
from noise_cbf_ros.maps.formats.source import Request
from noise_cbf_ros.maps.lending import borrow, lends, pairs_within
from noise_cbf_ros.maps.projection import projector
from noise_cbf_ros.maps.tags import (
    GROUNDS,
    Height,
    as_text,
    height_of,
    name_of,
    reason_to_skip,
    tagged_building,
    tags_of,
)
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.quantities import LEVELS, read_level
from noise_cbf_ros.reading.report import counted, shown

_OVERHANG = 0.05  # m by which a building's part may pass its outline, and still be within it


class Draft(NamedTuple):
    """A building as read, before its name is made unique and its limit is settled."""

    name: str
    place: str
    footprint: shapely.Geometry
    height: Height
    limit: float | None  # as written: a dose, or decibels
    tags: Mapping[str, str] = {}


class Mapped(NamedTuple):
    """What a map file gives, in the local frame and in the order of the file."""

    drafts: list[Draft]
    radius: float  # m from the origin, beyond which the file was not read
    # A GeoJSON map as state files of format 1 know it, where that differs: with grounds, and without roofs.
    former: list[Draft] | None


def read_map(request: Request, default_height: float) -> Mapped:
    """Return the buildings of a map file."""
    return _Map(request, default_height).read()


class _Map:
    def __init__(self, request: Request, default_height: float) -> None:
        self.path, self.default_height, self.notes = request.path, default_height, request.report.notes
        self.collection = collection = read_features(request)
        self.tags = [tags_of(feature) for feature in collection.features]
        self.account = Account(self.path, collection, self.tags, request.report)
        self.project = projector(
            self.path, collection.crs, request.area.frame, request.report.warnings.append
        )
        self.skipped = self.account.skipped
        self.loops: set[int] = set()
        self.grounds: dict[int, Outline] = {}
        self.points: dict[int, Any] = {}

    def read(self) -> Mapped:
        shapes, radius = self._footprints(self._outlines()), self.collection.radius
        if not shapes:
            where, mend = "", "set map.file to an export with building outlines as polygons"
            if radius < math.inf:
                where = f" within {radius:g} m of map.origin"
                mend = f"check map.origin (are latitude and longitude swapped?) and map.radius, or {mend}"
            raise InputError(
                f"{self.path}: the map has no buildings{where} ({self.account.reasons() or 'no features'}), "
                f"so nothing would be protected; {mend}"
            )
        heights = {index: height_of(self.tags[index], self.default_height) for index in shapes}
        if self.collection.raw_osm:
            self._join_parts(shapes, heights)
        grounds = self._grounds()
        lenders = self._lend(grounds, shapes)
        drafts = {index: self._draft(index, shape, heights[index]) for index, shape in shapes.items()}
        self.account.tell(heights)
        self.account.tell_unused_limits(list(drafts), lenders)
        return Mapped(list(drafts.values()), radius, self._former(drafts, grounds))

    def _outlines(self) -> dict[int, Outline]:
        outlines: dict[int, Outline] = {}
        raw_osm, vertices = self.collection.raw_osm, 0
        map_tags_buildings = raw_osm or any(map(tagged_building, self.tags))
        for index, (feature, tags) in enumerate(zip(self.collection.features, self.tags, strict=True)):
            try:
                polygons, loops, others, points = shapes_of(feature)
            except BadGeometry as problem:
                raise self.account.error(index, str(problem)) from None
            if loops and not polygons and tagged_building(tags):  # some converters leave closed ways as lines
                polygons = loops
                self.loops.add(index)
            if polygons:
                reason = reason_to_skip(tags, map_tags_buildings, raw_osm)
            elif tagged_building(tags):
                reason = UNDRAWN
            elif loops:
                reason = "closed lines with no building tag"
            else:
                reason = f"{others[0]}s" if others else "no geometry"
            if reason:
                self.skipped[reason].append(index)
                if (polygons or loops) and (reason == GROUNDS or (lends(tags) and reason != "underground")):
                    self.grounds[index] = polygons or loops
                elif points and (lends(tags) or reason == UNDRAWN):
                    self.points[index] = points[0]
                continue
            outlines[index] = polygons
            vertices += sum(len(ring) for rings in polygons for ring in rings)
            if vertices > limits.VERTICES:
                raise self.account.error(
                    index, f"passes the limit of {limits.VERTICES} vertices; clip the map"
                )
        return outlines

    def _footprints(self, outlines: dict[int, Outline]) -> dict[int, shapely.Geometry]:
        indices = list(outlines)
        try:
            footprints = build_footprints(list(outlines.values()), self.project)
        except BadOutline as problem:
            raise self.account.error(indices[problem.index], str(problem)) from None
        shapes = dict(zip(indices, footprints.shapes, strict=True))
        beyond = distances(shapely.bounds(footprints.shapes).reshape(-1, 4)) > self.collection.radius
        for reason, mask in ("outlines with no area", shapely.is_empty(footprints.shapes)), (BEYOND, beyond):
            for row in np.flatnonzero(mask):
                self.skipped[reason].append(indices[row])
                del shapes[indices[row]]
        self.account.warn(
            "repaired the self-crossing or overlapping outline of {}, keeping all its area",
            [indices[row] for row in footprints.repaired if not beyond[row]],
        )
        if self.loops:  # osmium writes a closed way both as a line and as an area
            areas = [shape for index, shape in shapes.items() if index not in self.loops]
            shells = (
                {shell.wkb for shell in shapely.get_exterior_ring(shapely.get_parts(areas))} if areas else ()
            )
            for index in sorted(self.loops & shapes.keys()):
                if shapes[index].geom_type == "Polygon" and shapes[index].exterior.wkb in shells:
                    self.skipped[REPEATS].append(index)
                    del shapes[index]
        return shapes

    def _join_parts(self, shapes: dict[int, shapely.Geometry], heights: dict[int, Height]) -> None:
        """Extend each building to its parts, and raise it to the tallest, so that its tags cover all."""
        wholes = [index for index in shapes if self.tags[index].get("building", "no") != "no"]
        parts = sorted(index for index in shapes.keys() - wholes if "building:part" in self.tags[index])
        for row, column in pairs_within([shapes[i] for i in parts], [shapes[i] for i in wholes]):
            part, whole = parts[row], wholes[column]
            if part not in shapes or "limit_db" in self.tags[part]:
                continue
            if heights[part].source != "default" and heights[part].metres > heights[whole].metres:
                heights[whole] = heights[part]
            if not shapes[whole].buffer(_OVERHANG).covers(shapes[part]):
                shapes[whole] = shapely.normalize(shapes[whole].union(shapes[part]))
            self.skipped[PARTS].append(part)
            del shapes[part], heights[part]

    def _grounds(self) -> dict[int, shapely.Geometry]:
        """Return the shapes of the areas that are no buildings. A bad one is no reason to refuse the map."""
        shapes = {}
        for index, outline in self.grounds.items():
            with suppress(BadOutline, InputError):
                shapes[index] = build_footprints([outline], self.project).shapes[0]
        return {index: shape for index, shape in shapes.items() if not shape.is_empty}

    def _lend(self, grounds: dict[int, shapely.Geometry], shapes: dict[int, shapely.Geometry]) -> set[int]:
        """Pass on the tags of points and grounds, and return the grounds that have a building."""
        places = {}
        for index, point in self.points.items():
            with suppress(InputError, TypeError, ValueError, LookupError, OverflowError):
                if np.isfinite(xy := self.project(np.array([[point[0], point[1]]], float))).all():
                    places[index] = shapely.Point(xy[0])
        places |= {index: shape for index, shape in grounds.items() if lends(self.tags[index])}
        lenders, buildings, used, borrowers = list(places), list(shapes), set(), set()
        pairs = pairs_within(list(places.values()), list(shapes.values()))
        self.account.excuse({lenders[row] for row, _ in pairs})
        for row, column in pairs:
            lender, building = lenders[row], buildings[column]
            if lender in grounds:
                self._limit(lender)  # one that cannot be read is an error here, under its own name
                used.add(lender)
            if borrow(self.tags[building], self.tags[lender], lender in grounds):
                borrowers.add(building)
        if borrowers:
            self.notes.append(
                f"{counted(len(borrowers), 'building')} took the tag of a school, hospital or the like "
                "from its grounds or its point."
            )
        return used

    def _draft(self, index: int, shape: shapely.Geometry, height: Height) -> Draft:
        name = name_of(self.collection.features[index], self.tags[index])
        return Draft(
            name, self.account.place(index), shape, height, self._limit(index), as_text(self.tags[index])
        )

    def _former(self, drafts: dict[int, Draft], grounds: dict[int, shapely.Geometry]) -> list[Draft] | None:
        dropped = [index for index in self.skipped.get(GROUNDS, ()) if index in grounds]
        if self.collection.places or not (dropped or any(draft.height.roof for draft in drafts.values())):
            return None
        drafts = drafts | {
            i: self._draft(i, grounds[i], height_of(self.tags[i], self.default_height)) for i in dropped
        }
        return [
            draft._replace(height=Height(draft.height.metres - draft.height.roof, draft.height.source))
            for _, draft in sorted(drafts.items())
        ]

    def _limit(self, index: int) -> float | None:
        if "limit_db" not in self.tags[index]:
            return None
        value, (low, high) = self.tags[index]["limit_db"], LEVELS
        if not low <= (level := read_level(value)) <= high:
            problem = f"has limit_db {shown(value)}; set it to a number from {low} to {high} dB"
            raise self.account.error(index, problem)
        return level
