"""Lay an elevation raster on a grid in the local frame, and fill its holes."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.maps.area import Area, Box
from noise_cbf_ros.maps.raster import Raster, open_raster
from noise_cbf_ros.reading.report import Report

GRID_POINTS = 6_000_000  # at most; 48 MB
BRIDGED = 30.0  # m from an elevation, within which a hole's filling is trusted: a house, or a canal

_MARGINS = (5_000.0, 2_000.0, 1_000.0)  # m round the site: the widest that needs no coarsening
# The grid lies askew on the raster, which rounds off ridges unless it is finer. It is, while it stays small.
_FINER, _FINEST, _FINE_POINTS = 4, 0.5, 1_000_000
_LATTICE = 65  # points along each side that are projected exactly; 10 km bend by under a millimetre between


def read_terrain(path: Path, area: Area, site: Box, report: Report) -> Terrain:
    """Return the ground under and round a site's bounds, with z = 0 at the origin."""
    with open_raster(path, area.frame, report.warnings.append) as raster:
        _check_origin(raster, area, report)
        cell = _cell_size(raster)
        box = _extent(raster, area, site, cell)
        surface = (box[2] - box[0]) * (box[3] - box[1])
        fine = max(cell / _FINER, _FINEST, math.sqrt(surface / _FINE_POINTS))
        spacing = max(min(cell, fine), math.sqrt(surface / GRID_POINTS))
        x, y = (
            spacing * np.arange(math.floor(low / spacing), math.floor(high / spacing) + 2, dtype=np.float64)
            for low, high in (box[::2], box[1::2])
        )
        cells = _cells(raster, x, y)
        inside = ((cells >= 0) & (cells <= raster.size[:, None, None])).all(axis=0)
        elevations, indices = raster.read(cells, spacing / cell)
    step, holes = max(cell, spacing), np.isnan(elevations)
    gaps = _fill(elevations, holes) * step
    heights = ndimage.map_coordinates(elevations, indices[::-1], order=1, mode="nearest")
    gaps = (
        ndimage.map_coordinates(gaps, indices[::-1], order=0, mode="nearest") if holes.any() else 0 * heights
    )
    origin = round(-y[0] / spacing), round(-x[0] / spacing)
    if not gaps[origin] <= BRIDGED:
        raise report.error(
            "map.origin", f"lies in a hole of {path.name}; move it to where there are elevations"
        )
    elevation = float(heights[origin])
    heights -= elevation
    known = inside & (gaps <= BRIDGED)
    heights.setflags(write=False)
    known.setflags(write=False)
    report.notes.append(
        f"{path.name}: ground from {heights.min():.1f} to {heights.max():.1f} m, every {spacing:.3g} m "
        f"over x {box[0]:.0f} to {box[2]:.0f} and y {box[1]:.0f} to {box[3]:.0f}; "
        f"z = 0 is its elevation {elevation:.1f} m."
    )
    if spacing > cell:
        report.warnings.append(
            f"{path}: its cells of {cell:.3g} m are averaged to {spacing:.3g} m, so a narrower bank or crest "
            "may stand higher than the filter knows; a smaller map.radius keeps them"
        )
    if (filled := (gaps > 0) & inside).any():
        row, column = np.unravel_index((gaps * inside).argmax(), gaps.shape)
        report.warnings.append(
            f"{path}: holes with no elevation, {filled.sum() * spacing**2:,.0f} m² in all, are filled from "
            f"their rims; the guess is widest at [{x[column]:.0f}, {y[row]:.0f}], "
            f"{gaps[row, column]:.0f} m from an elevation"
        )
    return Terrain(float(x[0]), float(y[0]), spacing, heights, elevation, known)


def _check_origin(raster: Raster, area: Area, report: Report) -> None:
    cell = raster.cells(0.0, 0.0)
    if not ((cell > -1e-3) & (cell < raster.size + 1e-3)).all():
        longitude, latitude = area.frame.to_geographic(*raster.places(*raster.size / 2))
        raise report.error(
            "map.origin",
            f"lies outside {raster.path.name}, whose middle is at latitude {latitude:.5f}, longitude "
            f"{longitude:.5f}; z = 0 is the ground at the origin, so move it, or use a raster that covers it",
        )


def _cell_size(raster: Raster) -> float:
    """Return the shorter side of a cell at the origin, m."""
    column, row = raster.cells(0.0, 0.0)
    return float(np.hypot(*raster.places(np.array([column + 1, column]), np.array([row, row + 1]))).min())


def _extent(raster: Raster, area: Area, site: Box, cell: float) -> Box:
    if area.asked is not None:
        return raster.clip((-area.asked, -area.asked, area.asked, area.asked))
    for margin in _MARGINS:
        reach = area.beyond_flight(margin)
        box = raster.clip(
            (
                min(site[0] - margin, -reach), min(site[1] - margin, -reach),
                max(site[2] + margin, reach), max(site[3] + margin, reach),
            )
        )  # fmt: skip
        if (box[2] - box[0]) * (box[3] - box[1]) <= GRID_POINTS * cell**2:
            break
    return box


def _cells(raster: Raster, x: Floats, y: Floats) -> Floats:
    """Return the raster's column and row at each point of the grid, shape (2, rows, columns)."""
    lattice = raster.cells(
        *np.meshgrid(np.linspace(x[0], x[-1], _LATTICE), np.linspace(y[0], y[-1], _LATTICE))
    )
    along, across = (
        np.maximum(0, 1 - abs(np.linspace(0, _LATTICE - 1, len(axis))[:, None] - np.arange(_LATTICE)))
        for axis in (y, x)
    )
    return np.asarray(along @ lattice @ across.T)


def _fill(elevations: Floats, holes: NDArray[np.bool_]) -> Floats:
    """Fill the holes in place, and return how many cells each cell lies from an elevation."""
    from rasterio.fill import fillnodata

    if holes.all() or not holes.any():
        return np.full(holes.shape, np.inf if holes.all() else 0.0)
    gaps, nearest = ndimage.distance_transform_edt(holes, return_indices=True)
    elevations[holes] = elevations[tuple(nearest[:, holes])]
    # Within its reach, GDAL weighs the whole rim, which leaves no cliff in the middle of a hole on a slope.
    elevations[holes] = fillnodata(elevations.astype(np.float32), ~holes)[holes]
    return np.asarray(gaps)
