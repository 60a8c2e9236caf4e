"""Parse a GeoJSON file into its features, and find the outlines in their geometry."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.formats.source import Collection, Request
from noise_cbf_ros.maps.tags import READ_TAGS
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import shown
from noise_cbf_ros.reading.text import read_text

_POINTS, _LINES = ("point", "multipoint"), ("linestring", "multilinestring")
_GEOMETRIES = ("polygon", "multipolygon", "geometrycollection", *_POINTS, *_LINES)
_MEMBERS = {"features", "geometry", "geometries", "coordinates", "properties", "crs", *READ_TAGS}
_GAP = re.compile(r"[\s\x1e]*")  # a GeoJSON sequence may put a record separator before each feature
_CONVERT = "convert it with `ogr2ogr -f GeoJSON`, or export GeoJSON from overpass turbo or QGIS"


class Shapes(NamedTuple):
    """What one feature's geometry holds."""

    polygons: list[Any]  # each a list of rings
    loops: list[Any]  # closed lines, in the form of polygons
    others: list[str]  # "point" and "line"
    points: list[Any]


class BadGeometry(Exception):
    """A geometry is malformed. The message continues a sentence about its feature."""


def read(request: Request) -> Collection:
    """Read a FeatureCollection, a lone feature or geometry, or a list or sequence of those."""
    path, warn = request.path, request.report.warnings.append
    features: list[Any] = []
    systems: list[Any] = []
    for document in _documents(path, read_text(path, limits.MAP_BYTES, warn)):
        kind = _kind(document)
        if kind in ("feature", *_GEOMETRIES):
            features.append(document)
        elif kind in ("featurecollection", "") and isinstance(document, dict) and "features" in document:
            if not isinstance(document["features"], list):
                raise InputError(f"{path}: features is {shown(document['features'])}; make it a list")
            features += document["features"]
        else:
            raise InputError(f"{path}: this is JSON, but has no GeoJSON `features`; {_CONVERT}")
        if document.get("crs") not in systems:
            systems.append(document.get("crs"))
    if len(systems) > 1:
        raise InputError(f"{path}: its parts differ in crs; export them together, in one system")
    return Collection(features, systems[0] if systems else None, radius=request.area.radius(large=False))


def shapes_of(feature: Any) -> Shapes:
    """Sort a feature's geometry. Empty rings are left out; positions are not looked at."""
    if not isinstance(feature, dict | None):
        raise BadGeometry(f"is {shown(feature)}; make it a GeoJSON Feature")
    shapes = Shapes([], [], [], [])
    waiting = [feature if feature is None or _kind(feature) in _GEOMETRIES else feature.get("geometry")]
    for geometry in waiting:
        kind = _kind(geometry)
        if not geometry:
            continue
        if kind not in _GEOMETRIES:
            raise BadGeometry(f"has the geometry {shown(geometry)}, which is not GeoJSON; {_CONVERT}")
        if kind == "geometrycollection":
            waiting += _members(geometry.get("geometries"))
            continue
        coordinates = geometry.get("coordinates")
        for part in _members(coordinates) if kind.startswith("multi") else [coordinates]:
            if kind in _POINTS:
                shapes.others.append("point")
                shapes.points.append(part)
            elif kind not in _LINES:
                if rings := [ring for ring in _members(part) if _members(ring)]:
                    shapes.polygons.append(rings)
            elif len(line := _members(part)) > 3 and line[0] == line[-1]:
                shapes.loops.append([line])
            else:
                shapes.others.append("line")
    return shapes


def _members(value: Any) -> list[Any]:
    if not isinstance(value, list | None):
        raise BadGeometry(f"has {shown(value)} where its coordinates need a list; export the map again")
    return value or []


def _kind(value: Any) -> str:
    return str(value.get("type", "")).lower() if isinstance(value, dict) else ""


def _documents(path: Path, text: str) -> list[Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            for name, value in pairs:
                if name.lower() in _MEMBERS and value is not members[name] and value != members[name]:
                    both = f"{shown(value)} and {shown(members[name])}"
                    raise InputError(f"{path}: the key {name} is repeated, as {both}; keep one of the two")
        return members

    decoder, documents, end = json.JSONDecoder(object_pairs_hook=unique, strict=False), [], 0
    try:
        while (start := _GAP.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            document, end = decoder.raw_decode(text, start)
            documents += document if isinstance(document, list) else [document]
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: {_explain(error, text)}") from None
    except RecursionError:
        raise InputError(f"{path}: it is nested far deeper than any GeoJSON; export the map again") from None
    except ValueError:
        raise InputError(f"{path}: it holds a number of thousands of digits; export the map again") from None
    return documents


def _explain(error: json.JSONDecodeError, text: str) -> str:
    if text.lstrip().startswith(("//", "/*", "#", "```")):
        return f"it starts with {shown(text.lstrip()[:30])}, and JSON has no comments; remove that"
    if not text.lstrip().startswith(("{", "[", "\x1e")):
        return f"it starts with {shown(text.lstrip()[:30])}, so it is not GeoJSON; {_CONVERT}"
    place = f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg})"
    if "escape" in error.msg:
        return f"{place}; double a backslash, or if there is none, save the map as UTF-8"
    if text[: error.pos + 1].rstrip("]}").rstrip().endswith(",") and text[error.pos :].strip(", \n"):
        return f"{place}; if a comma comes before a closing bracket there, remove it"
    if error.msg.startswith("Unterminated") or not re.search(r"[\]}]", text[error.pos :]):
        return f"{place}: the file seems cut short; download or export it again"
    return f"{place}; correct it there, or export the map again"
