"""ESRI Shapefile: a .shp and the files beside it, loose or in a ZIP archive."""

import struct
import zipfile

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.formats.ogr import read_layer
from noise_cbf_ros.maps.formats.source import Collection, Request
from noise_cbf_ros.reading.report import listed

_KIND = "a Shapefile"
_SHP, _ZIP = b"\0\0\x27\x0a", b"PK\3\4"
_PARTS = {".shx": "index", ".dbf": "heights and tags"}


def recognises(head: bytes) -> bool:
    """Tell the format by a file's first bytes."""
    return head.startswith((_SHP, _ZIP))


def read(request: Request) -> Collection:
    """Read the outlines that meet the area."""
    if zipfile.is_zipfile(request.path):
        return read_layer(request, _KIND, _within_archive(request))
    _check_whole(request)
    return read_layer(request, _KIND, str(request.path.absolute()))


def _check_whole(request: Request) -> None:
    """GDAL reads what is left of a Shapefile without a word, which would lose buildings or their heights."""
    path = request.path
    with path.open("rb") as file:
        head = file.read(28).ljust(28, b"\xff")
    if head.startswith(_ZIP) or path.stat().st_size < 2 * struct.unpack(">I", head[24:])[0]:
        raise request.damaged(_KIND, "it is cut short")
    for suffix, content in _PARTS.items():
        if not any(path.with_suffix(spelling).exists() for spelling in (suffix, suffix.upper())):
            raise InputError(
                f"{path}: {path.with_suffix(suffix).name}, which holds its {content}, is missing; "
                "keep a Shapefile's .shp, .shx, .dbf and .prj together"
            )


def _within_archive(request: Request) -> str:
    try:
        with zipfile.ZipFile(request.path) as archive:
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise request.damaged("a ZIP archive", error) from None
    stems = [name[:-4] for name in names if name.lower().endswith(".shp")]
    folders, present = {stem.rpartition("/")[0] for stem in stems}, {name.lower() for name in names}
    if len(folders) != 1 or not all(f"{stem}.dbf".lower() in present for stem in stems):
        raise InputError(
            f"{request.path}: this ZIP archive holds {listed(names, 5) or 'nothing'}, and not one folder of "
            "whole Shapefiles; unpack it, and set map.file to the map"
        )
    return f"/vsizip/{{{request.path.absolute()}}}/{folders.pop()}".rstrip("/")
