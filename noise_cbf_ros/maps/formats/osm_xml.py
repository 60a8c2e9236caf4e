"""OpenStreetMap XML, plain or compressed, from the website, Overpass or an editor.

GDAL needs the nodes before the ways and in order of id, which Overpass and JOSM do not give, and it loses
buildings without a word when they are not. So the file is read here, in any order.
"""

import re
from typing import Any

import numpy as np
import pyproj
import shapely

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.maps.area import WHOLE_FEATURES, overlapping
from noise_cbf_ros.maps.formats import osm
from noise_cbf_ros.maps.formats.osm_elements import Element, Elements, parse
from noise_cbf_ros.maps.formats.source import Collection, Request
from noise_cbf_ros.maps.tags import tagged_building
from noise_cbf_ros.reading.report import counted, listed


def recognises(head: bytes) -> bool:
    """Tell the format by a file's first bytes, unpacked."""
    return bool(re.match(rb"[^<{\[]{0,80}(<[?!][^>]*>\s*)*<osm[\s>/]", head.replace(b"\0", b"")))


def read(request: Request) -> Collection:
    """Read the objects that matter and meet the area."""
    elements = parse(request)
    radius = request.area.radius(sum(e.kind != "node" for e in elements.wanted.values()) > WHOLE_FEATURES)
    box = request.area.box(radius, pyproj.CRS("EPSG:4326"))
    objects: osm.Objects = {}
    cut = []
    for key, element in elements.wanted.items():
        lines = _lines(element, elements)
        known = [line[np.isfinite(line).all(axis=1)] for line in lines]
        points = np.concatenate([np.empty((0, 2)), *known])
        if box and len(points) and not overlapping(np.r_[points.min(0), points.max(0)][None], box)[0]:
            continue
        whole = len(points) == sum(map(len, lines))
        if not whole and len(points) > 2 and tagged_building(element.tags):
            cut.append("{}/{}".format(*key))
        street = {"addr:street": elements.streets[key]} if key in elements.streets else {}
        objects[key] = street | element.tags, _geometry(element, known, points, whole)
    if cut:
        request.warn(
            f"the file lacks corners of {counted(len(cut), 'building')}, which may be larger than read; "
            f"export a wider area, with complete ways: {listed(cut)}"
        )
    return osm.collection_of(request, objects, radius)


def _lines(element: Element, elements: Elements) -> list[Floats]:
    """Return the positions along an object's ways, with NaN for each that the file lacks."""
    if element.kind != "relation":
        return [elements.positions(element)]
    ways = [way if way.inline else elements.ways.get(way.id) for way in element.members if way.kind == "way"]
    return [np.full((1, 2), np.nan) if way is None else elements.positions(way) for way in ways]


def _geometry(element: Element, lines: list[Floats], points: Floats, whole: bool) -> Any:
    if len(points) < 3:
        return {"type": "MultiPoint", "coordinates": points.tolist()}
    if element.kind == "way":
        closed = (points[0] == points[-1]).all() or not whole
        if closed or tagged_building(element.tags):  # an extract may have dropped a way's last nodes
            return {"type": "Polygon", "coordinates": [points.tolist()]}
        return {"type": "LineString", "coordinates": points.tolist()}
    edges = shapely.node(shapely.multilinestrings([shapely.LineString(xy) for xy in lines if len(xy) > 1]))
    _, _, loose_ends, _ = shapely.polygonize_full(shapely.get_parts(edges))
    area = shapely.build_area(edges)
    if area.is_empty or not loose_ends.is_empty:  # a ring does not close, so all that it might enclose counts
        area = shapely.multipoints(points).convex_hull
    polygons = [part for part in shapely.get_parts(area) if part.geom_type == "Polygon"]
    rings = [[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(p)] for p in polygons]
    return {"type": "MultiPolygon", "coordinates": rings}
