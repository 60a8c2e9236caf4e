"""Carry a map's coordinates into the local frame, from the system that the map declares."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.maps.geo import LocalFrame, transform
from noise_cbf_ros.reading.report import shown

_DECLARE = (
    'declare the system: in GeoJSON as "crs": {"type": "name", "properties": {"name": "EPSG:28992"}}, '
    "for a Shapefile by its .prj, or for any map with `ogr2ogr -a_srs EPSG:28992 map.gpkg FILE`"
)


def known_system(path: Path, member: Any) -> pyproj.CRS:
    """Return the system that a file declares, in any form; with none, longitude and latitude."""
    try:
        source = pyproj.CRS(_name(member))
        if not (source.is_geographic or source.is_projected):
            raise pyproj.exceptions.CRSError("no horizontal system")
        pyproj.Transformer.from_crs(source, "EPSG:4326")
    except (pyproj.exceptions.ProjError, ValueError, TypeError):
        raise InputError(f"{path}: crs {shown(_name(member))} is no known map system; {_DECLARE}") from None
    return source


def to_local(
    path: Path, source: pyproj.CRS, frame: LocalFrame, warn: Callable[[str], None]
) -> pyproj.Transformer:
    """Return the transformer from a file's system to the local frame."""
    try:
        return pyproj.Transformer.from_crs(source, frame.crs, always_xy=True, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        warn(
            f"{path}: the datum of its crs has no known tie to WGS 84, so what it shows may lie "
            "hundreds of metres off; convert the map to EPSG:4326"
        )
        return pyproj.Transformer.from_crs(source, frame.crs, always_xy=True)


def projector(
    path: Path, member: Any, frame: LocalFrame, warn: Callable[[str], None]
) -> Callable[[Floats], Floats]:
    """Return the function from a map's positions, shape (n, 2), to local ones. `member` is its `crs`."""
    source = known_system(path, member)
    transformer = to_local(path, source, frame, warn)
    if "foot" in source.axis_info[0].unit_name:
        warn(
            f"{path}: its crs is in feet, but a height with no unit is read as metres; write such as `60 ft`"
        )

    def project(xy: Floats) -> Floats:
        outside = (np.abs(xy) > (360, 90)).any(axis=1)
        if source.is_geographic and outside.any():
            x, y = xy[outside.argmax()]
            problem = f"{path}: the position [{x:.10g}, {y:.10g}] is no longitude and latitude"
            if abs(x) <= 90 and abs(y) <= 180:
                raise InputError(f"{problem}; if they are swapped, put longitude first. Otherwise {_DECLARE}")
            found = f"crs says {source.name}" if member else "there is no crs"
            raise InputError(f"{problem}: it looks projected, but {found}; {_DECLARE}")
        return np.column_stack(transform(transformer, xy[:, 0], xy[:, 1]))

    return project


def _name(member: Any) -> str:
    """Return the system's name from any of the forms that `crs` had before RFC 7946 dropped it."""
    if not member:
        return "EPSG:4326"
    properties = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(properties, dict):
        return str(member)
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    return str(properties.get("name") or properties.get("urn") or properties.get("href"))
