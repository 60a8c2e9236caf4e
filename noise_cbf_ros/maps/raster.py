"""Read the part of an elevation raster that lies under a box of the local frame, in metres."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.maps.area import Box
from noise_cbf_ros.maps.geo import LocalFrame, transform
from noise_cbf_ros.maps.projection import to_local
from noise_cbf_ros.reading.extras import library
from noise_cbf_ros.reading.quantities import FOOT
from noise_cbf_ros.reading.report import shown

ELEVATIONS = (-500.0, 9000.0)  # m; land lies within these, so another value marks a hole, as -9999 does
RASTER_CELLS = 2_000_000_000  # under the box; about a minute's reading

_KIND = "an elevation raster"
_UNITS = {"m": 1.0, "metre": 1.0, "meter": 1.0, "cm": 0.01, "centimetre": 0.01, "dm": 0.1, "mm": 0.001}
_DECLARE = "declare it with `gdal_translate -a_srs EPSG:CODE FILE ground.tif`"


@contextmanager
def open_raster(path: Path, frame: LocalFrame, warn: Callable[[str], None]) -> Iterator["Raster"]:
    """Open a raster. What GDAL cannot read, then or later, raises InputError."""
    rasterio = library("rasterio", "gis", f"{path}: reading {_KIND}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a missing position, which is refused below
            with rasterio.open(path.absolute()) as dataset:
                yield Raster(path, dataset, frame, warn)
    except (
        rasterio.errors.RasterioError,
        rasterio.errors.RasterioIOError,  # not one of the former before rasterio 1.4
        rasterio.errors.CRSError,
        pyproj.exceptions.ProjError,
    ) as error:
        said = " ".join(str(error.__cause__ or error).split())[:300]
        raise InputError(
            f"{path}: cannot be read as {_KIND} ({said}); download it again, or export it as GeoTIFF"
        ) from None


class Raster:
    """An open raster. Its cells are counted from the corner of the first, so centres lie at halves."""

    def __init__(self, path: Path, dataset: Any, frame: LocalFrame, warn: Callable[[str], None]) -> None:
        self.path, self._dataset, self._warn = path, dataset, warn
        if not dataset.count or (dataset.count > 2 and dataset.dtypes[0] == "uint8"):
            what = "a picture in colours" if dataset.count else "a container of several rasters"
            raise InputError(f"{path}: this is {what}; export the elevations as a GeoTIFF of one band")
        if dataset.transform.is_identity or dataset.transform.is_degenerate or not dataset.crs:
            raise InputError(f"{path}: it states no position or no coordinate system; {_DECLARE}")
        crs = pyproj.CRS(dataset.crs.to_wkt())
        if not (crs.is_geographic or crs.is_projected):
            raise InputError(f"{path}: its coordinate system, {shown(crs.name)}, is not known; {_DECLARE}")
        if dataset.count > 1:
            warn(f"{path}: the first of its {dataset.count} bands is read as the ground's elevation")
        self._to_local, self._unit = to_local(path, crs.to_2d(), frame, warn), self._metres_in_unit(crs)
        self._affine = np.reshape(tuple(dataset.transform), (3, 3))
        self._middle = (self._affine @ (dataset.width / 2, dataset.height / 2, 1))[0]
        self._wraps = crs.is_geographic
        self.size = np.array([dataset.width, dataset.height])

    def cells(self, x: Any, y: Any) -> Floats:
        """Return the columns and rows, stacked, of places in the local frame."""
        first, second = transform(self._to_local, x, y, "INVERSE")
        if self._wraps:  # longitude may count to 360
            first = (first - self._middle + 180) % 360 + self._middle - 180
        with np.errstate(invalid="ignore"):
            return np.tensordot(np.linalg.inv(self._affine)[:2], [first, second, np.ones_like(first)], 1)

    def places(self, columns: Any, rows: Any) -> Floats:
        """Return x and y, stacked, of places in the raster."""
        first, second = np.tensordot(self._affine[:2], [columns, rows, np.ones_like(columns)], 1)
        return np.array(transform(self._to_local, first, second))

    def clip(self, box: Box) -> Box:
        """Return the box round that part of a box which the raster covers."""
        cells = self.cells(*np.meshgrid(np.linspace(box[0], box[2], 9), np.linspace(box[1], box[3], 9)))
        low, high = np.clip([cells.min(axis=(1, 2)), cells.max(axis=(1, 2))], 0, self.size)
        places = self.places(*np.meshgrid(*np.linspace(low, high, 9).T))
        west, south = np.maximum(places.min(axis=(1, 2)), box[:2])
        east, north = np.minimum(places.max(axis=(1, 2)), box[2:])
        return float(west), float(south), float(east), float(north)

    def read(self, cells: Floats, coarsening: float) -> tuple[Floats, Floats]:
        """Return the elevations round these cells, m, with NaN in holes, and the cells as indices of that.

        With `coarsening` above 1, so many cells are averaged along each axis.
        """
        from rasterio.enums import Resampling

        pad = 2 * math.ceil(coarsening)
        low = np.clip(np.floor(cells.min(axis=(1, 2))) - pad, 0, self.size - 1).astype(int)
        high = np.clip(np.ceil(cells.max(axis=(1, 2))) + pad, low + 1, self.size).astype(int)
        if np.prod(high - low) > RASTER_CELLS:
            raise InputError(
                f"{self.path}: the area to read passes the limit of {RASTER_CELLS} cells; "
                "set a smaller map.radius"
            )
        shape = np.ceil((high - low) / max(coarsening, 1)).astype(int)
        values = self._dataset.read(
            1, window=((low[1], high[1]), (low[0], high[0])), out_shape=(shape[1], shape[0]), masked=True,
            resampling=Resampling.average,
        )  # fmt: skip
        metres = values.astype(float).filled(np.nan) * self._dataset.scales[0] + self._dataset.offsets[0]
        metres *= self._unit
        metres[(metres < ELEVATIONS[0]) | (metres > ELEVATIONS[1])] = np.nan
        return metres, (cells - low[:, None, None]) * (shape / (high - low))[:, None, None] - 0.5

    def _metres_in_unit(self, crs: pyproj.CRS) -> float:
        name = (self._dataset.units[0] or "").strip().lower()
        if any(word in name for word in ("ft", "foot", "feet")):
            return FOOT
        if name.removesuffix("s") in _UNITS:
            return _UNITS[name.removesuffix("s")]
        if vertical := [axis for axis in crs.axis_info if axis.direction == "up"]:
            return float(vertical[0].unit_conversion_factor)
        if "foot" in crs.axis_info[0].unit_name:
            raise InputError(
                f"{self.path}: its positions are in feet, and it does not say whether its elevations are; "
                "say so with `rio edit-info --units ft FILE`, or `--units m`"
            )
        if name:
            self._warn(f"{self.path}: its unit {shown(name)} is not known, and is read as metres")
        return 1.0
