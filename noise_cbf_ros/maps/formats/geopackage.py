"""GeoPackage: layers in an SQLite file."""

from noise_cbf_ros.maps.formats.ogr import read_layer
from noise_cbf_ros.maps.formats.source import Collection, Request


def recognises(head: bytes) -> bool:
    """Tell the format by a file's first bytes."""
    return head.startswith(b"SQLite format 3\0")


def read(request: Request) -> Collection:
    """Read the layer of buildings, through the file's spatial index."""
    return read_layer(request, "a GeoPackage", str(request.path.absolute()))
