"""OpenStreetMap PBF, through GDAL."""

import struct
import tempfile
from pathlib import Path
from typing import Any

import pyproj

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.formats import osm
from noise_cbf_ros.maps.formats.ogr import gdal, read_table
from noise_cbf_ros.maps.formats.source import Collection, Request
from noise_cbf_ros.maps.formats.tables import features_of
from noise_cbf_ros.maps.tags import tagged_building, tags_of
from noise_cbf_ros.reading.text import MEGABYTE

PBF_BYTES = 500 * MEGABYTE  # the format has no index, so all of it is searched at every start
WHOLE_BYTES = 5 * MEGABYTE  # a town

_KIND = "OSM PBF"
_LAYERS = {"points": "node", "lines": "way", "multipolygons": "relation"}
# GDAL's own settings leave a building's parts and towers as lines, and drop some tags.
_SETTINGS = f"closed_ways_are_polygons={','.join(osm.KEYS)}\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n" for layer in (*_LAYERS, "multilinestrings", "other_relations")
)


def recognises(head: bytes) -> bool:
    """Tell the format by a file's first bytes."""
    return head[4:15] == b"\x0a\x09OSMHeader"


def read(request: Request) -> Collection:
    """Read the objects that matter and meet the area."""
    if (size := request.path.stat().st_size) > PBF_BYTES:
        raise InputError(f"{request.path}: it passes the limit of {PBF_BYTES // MEGABYTE} MB; {osm.EXTRACT}")
    if not _ends_with_a_block(request.path, size):
        raise request.damaged(_KIND, "it is cut short")
    radius = request.area.radius(size > WHOLE_BYTES)
    box = request.area.box(radius, pyproj.CRS("EPSG:4326"))
    objects: osm.Objects = {}
    with gdal(request, _KIND) as pyogrio, tempfile.TemporaryDirectory(prefix="noise_cbf_") as folder:
        (settings := Path(folder, "osmconf.ini")).write_text(_SETTINGS, encoding="utf-8")
        for layer, kind in _LAYERS.items():
            keys = ("building",) if layer == "lines" else osm.KEYS
            _, outlines, columns = read_table(
                request, pyogrio, str(request.path.absolute()), layer, box, CONFIG_FILE=str(settings),
                where=" OR ".join(f"all_tags LIKE '%\"{key}\"=>%'" for key in keys),
                USE_CUSTOM_INDEXING="YES" if size > WHOLE_BYTES else "NO",  # the fast one needs sorted ids
            )  # fmt: skip
            for feature in features_of(request, outlines, columns, ["an object"] * len(outlines)):
                _add(objects, feature["properties"], feature["geometry"], kind)
    request.report.notes.append("A building that the edge of a PBF extract cuts may be smaller, or missing.")
    return osm.collection_of(request, objects, radius)


def _add(objects: osm.Objects, row: dict[str, str], geometry: Any, kind: str) -> None:
    tags = tags_of({"properties": {"other_tags": row.get("all_tags")}})
    tags.pop("other_tags", None)
    key = ("way", int(row["osm_way_id"])) if "osm_way_id" in row else (kind, int(row["osm_id"]))
    if kind == "way" and geometry and tagged_building(tags):  # left open by the edge of an extract
        geometry = {"type": "Polygon", "coordinates": [geometry["coordinates"]]}
    if osm.matters(tags, key[0]):
        objects[key] = tags, geometry


def _ends_with_a_block(path: Path, size: int) -> bool:
    """Walk the blocks' headers: GDAL takes some cuts for the file's end, and the buildings come last."""
    with path.open("rb") as file:
        while len(length := file.read(4)) == 4:
            header = file.read(min(struct.unpack(">I", length)[0], 1 << 16))
            block = _block_size(header)
            if block is None or file.seek(block, 1) >= size:
                return block is not None and file.tell() == size
    return False


def _block_size(header: bytes) -> int | None:
    """Return field 3 of a BlobHeader, whose other fields are strings."""
    remaining = iter(header)
    for tag in remaining:
        number = 0
        for place, byte in enumerate(remaining):
            number |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        if number >= 1 << 31:
            break
        if tag == 0x18:
            return number
        for _ in zip(range(number), remaining, strict=False):
            pass
    return None
