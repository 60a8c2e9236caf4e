"""One reader for each format of map, chosen by a file's content."""

import zlib

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.formats import geojson, geopackage, geoparquet, osm_pbf, osm_xml, shapefile, unread
from noise_cbf_ros.maps.formats.packing import unpacked
from noise_cbf_ros.maps.formats.source import Collection, Request

_HEAD = 4096  # bytes; room for the licence that may come before an XML file's root
_READERS = (
    (osm_pbf.recognises, osm_pbf.read),
    (geopackage.recognises, geopackage.read),
    (shapefile.recognises, shapefile.read),
    (geoparquet.recognises, geoparquet.read),
    (osm_xml.recognises, osm_xml.read),
)


def read_features(request: Request) -> Collection:
    """Return the features of a map in any format. What is of no other is tried as GeoJSON."""
    path, head = request.path, b""
    if path.is_file():  # a pipe can be read only once
        try:
            with unpacked(path) as file:
                head = file.read(_HEAD)
        except (OSError, EOFError, zlib.error) as error:
            raise request.damaged("a map", getattr(error, "strerror", None) or error) from None
    if advice := unread.advice(path, head):
        raise InputError(f"{path}: {advice}")
    collection = next((read for recognises, read in _READERS if recognises(head)), geojson.read)(request)
    if request.layer is not None and collection.layer is None:
        request.report.warn(f"map.layer is not used, since {path.name} has no layers to choose from")
    return collection
