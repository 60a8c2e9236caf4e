"""The data of the report's zoomable map, which `templates/map.js` draws."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from noise_cbf_ros.analysis import page_tables
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.plots import site_map, style
from noise_cbf_ros.analysis.plots.colours import COLOURS, scale_for
from noise_cbf_ros.analysis.plots.ground import contours
from noise_cbf_ros.core.numeric.arrays import Floats

MOST_PLACES = 20_000  # which make a page of some 5 MB
_STEPS_A_CLOSE_UP = 1500  # of the grid to which coordinates are rounded: finer than a screen's pixels
_TRACK_VERTICES = 100_000  # of all flights together


def mapped_owners(flights: Sequence[Outcome]) -> list[int]:
    """Return the places on the map, the most exposed first. None with its own limits is left out."""
    addresses = flights[-1].addresses
    if len(addresses) <= MOST_PLACES:
        return [address.owner for address in addresses]
    shapes = outlines_of(flights[-1].config.site).shapes
    area = shapely.box(*site_map.view_of(flights, 1.0).ravel())
    apart, share = shapely.distance(shapes, area), np.zeros(len(shapes))
    for address in (address for flight in flights for address in flight.addresses):
        share[address.owner] = max(share[address.owner], address.share)
    kept = set(np.lexsort((apart, -share))[:MOST_PLACES].tolist())
    return [address.owner for address in addresses if address.owner in kept or address.own_limits]


def map_data(flights: Sequence[Outcome], titles: Sequence[str], owners: list[int]) -> dict[str, Any]:
    """Return the places, their figures under each flight, and the tracks. The last flight is the main one."""
    config, scale = flights[-1].config, scale_for(flights[-1].acoustic)
    view, close_up = site_map.view_of(flights, 1.0), site_map.close_up(config)
    outlines, labels = outlines_of(config.site), dict[str, int]()
    grid, shapes = close_up / _STEPS_A_CLOSE_UP, outlines.shapes[owners]

    def on_grid(points: Floats) -> np.ndarray:
        return np.asarray(np.rint((points[:, :2] - view[0]) / [grid, -grid]), np.int64)

    def steps(lines: Iterable[Floats]) -> list[list[int]]:
        return [np.diff(on_grid(line), axis=0, prepend=0).ravel().tolist() for line in lines]

    figures: dict[int, list[Any]] = {owner: [] for owner in owners}
    for flight in flights:
        names = page_tables.headings(flight)
        for address in (address for address in flight.addresses if address.owner in figures):
            rows = [
                [labels.setdefault(label, len(labels)), text, *[1] * over]
                for label, text, over in page_tables.place_rows(flight, address, names)
            ]
            figures[address.owner].append([int(scale.step(address.share)), rows])
    anchors = on_grid(shapely.get_coordinates(shapely.point_on_surface(shapes))).tolist()
    places = [
        [
            config.site.owner(owner).name,
            int(owner < outlines.building_count),
            steps(lines),
            anchor,
            figures[owner],
        ]
        for owner, lines, anchor in zip(owners, _lines(shapes), anchors, strict=True)
    ]
    around = view + np.ptp(view, axis=0) * [[-0.5], [0.5]]
    (west, bottom), (east, top) = on_grid(view).tolist()
    extent = np.vstack([around, shapely.total_bounds(shapes).reshape(2, 2)])
    return {
        "grid": grid,
        "view": [west, top, east, bottom],
        "closeUp": _STEPS_A_CLOSE_UP,
        "spans": [_STEPS_A_CLOSE_UP / 8, 3 * np.ptp(extent, axis=0).max() / grid],
        "labels": list(labels),
        "places": places,
        "flights": [
            {"title": title, "track": steps(_tracks(flight, grid))}
            for flight, title in zip(flights, titles, strict=True)
        ],
        "contours": steps(contours(config.site, around)[0]),
        "colours": COLOURS,
        "style": {
            "ink": style.INK, "outline": style.FAINT, "contour": style.CONTOUR, "track": style.FLOWN,
            "other": style.RECORDED, "chosen": style.ACTED,
        },
    }  # fmt: skip


def _lines(shapes: np.ndarray) -> list[list[Floats]]:
    """Return the rings of each building, and the line or point of each receiver."""
    areas = shapely.get_dimensions(shapes) == 2
    parts, shape = shapely.get_parts(np.where(areas, shapely.boundary(shapes), shapes), return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    lines: list[list[Floats]] = [[] for _ in shapes]
    for index, line in zip(shape, np.split(points, np.flatnonzero(np.diff(part)) + 1), strict=True):
        lines[index].append(line[:-1] if areas[index] else line)
    return lines


def _tracks(outcome: Outcome, tolerance: float) -> list[Floats]:
    tracks = outcome.verdict.tracks
    lines = [
        shapely.LineString(np.vstack([track.position[:1, :2], track.position[:, :2]])) for track in tracks
    ]
    while True:
        simple = [
            shapely.get_coordinates(line.simplify(tolerance, preserve_topology=False)) for line in lines
        ]
        if sum(map(len, simple)) <= max(_TRACK_VERTICES, 4 * len(tracks)):
            return simple
        tolerance *= 2
