"""Turn a table of attributes and WKB outlines, as GIS formats have, into features."""

import json
import struct
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

import numpy as np
import pyproj
import shapely

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.formats.source import Request
from noise_cbf_ros.maps.projection import known_system

# OpenStreetMap's keys as GDAL spells them in a column, and as a Shapefile's ten letters cut them.
_SPELLINGS = {
    "building:levels": ("building_levels", "building_l", "building:l"),
    "building:part": ("building_part", "building_p", "building:p"),
    "roof:levels": ("roof_levels", "roof_level", "roof:level"),
    "roof:height": ("roof_heigh", "roof:heigh"),
    "addr:street": ("addr_street", "addr_stree", "addr:stree"),
    "addr:housenumber": ("addr_housenumber", "addr_house", "addr:house"),
    "is_underground": ("is_undergr",),
}
_WKB_POLYGON, _WKB_MULTIPOLYGON = 3, 6
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}


def features_of(
    request: Request, outlines: Any, columns: Mapping[str, Sequence[Any]], places: Sequence[str]
) -> list[Any]:
    """Return a feature for each row. `outlines` is an array of WKB or None."""
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(outlines, on_invalid="ignore")
    request.check_size(len(shapes), int(shapely.get_num_coordinates(shapes).sum()))
    refused = [
        row for row in np.flatnonzero(shapely.is_missing(shapes)).tolist() if outlines[row] is not None
    ]
    shapes[shapely.is_empty(shapes)] = None
    geometries = [text and json.loads(text) for text in shapely.to_geojson(shapes)]
    for row in refused:
        try:
            geometries[row] = {"type": "MultiPolygon", "coordinates": _polygons(BytesIO(outlines[row]))}
        except (ValueError, TypeError, struct.error, RecursionError):
            raise InputError(
                f"{request.path}: {places[row]} has an outline that is damaged or a 3-D surface; "
                "export the buildings' footprints as polygons"
            ) from None
    keys = [_KEYS.get(name.lower(), name) for name in columns]
    rows = zip(*columns.values(), strict=True) if columns else [()] * len(shapes)
    return [
        {
            "geometry": geometry,
            # Only NaN, a numeric column's null, differs from itself.
            "properties": {k: v for k, v in zip(keys, row, strict=True) if v is not None and v == v},
        }
        for geometry, row in zip(geometries, rows, strict=True)
    ]


def _polygons(wkb: BytesIO) -> list[Any]:
    """Read flat polygons whose rings are open or too short, as at an extract's edge. GEOS refuses those."""
    order = "<" if wkb.read(1) == b"\1" else ">"

    def number() -> int:
        return int(struct.unpack(f"{order}I", wkb.read(4))[0])

    kind, count = number(), number()
    if kind == _WKB_MULTIPOLYGON:
        return [polygon for _ in range(count) for polygon in _polygons(wkb)]
    if kind != _WKB_POLYGON:
        raise ValueError(kind)
    return [
        [np.frombuffer(wkb.read(16 * number()), f"{order}f8").reshape(-1, 2).tolist() for _ in range(count)]
    ]


def system_of(request: Request, declared: str | None) -> pyproj.CRS:
    """Return a table's coordinate system. Without one it is degrees, which the positions must bear out."""
    if not declared:
        request.warn("it names no coordinate system, and is read as WGS 84 longitude and latitude")
    return known_system(request.path, declared or None)
