"""Read layers through GDAL, for the formats that it reads for us."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from noise_cbf_ros.maps.area import WHOLE_FEATURES, Box
from noise_cbf_ros.maps.formats.source import FEATURES, Collection, Request
from noise_cbf_ros.maps.formats.tables import features_of, system_of
from noise_cbf_ros.reading.extras import library
from noise_cbf_ros.reading.report import listed, shown

_BUILDING_WORDS = (
    "building", "footprint", "batiment", "bâtiment", "gebaeude", "gebäude", "pand", "gebouw", "edifici",
    "byggnad", "bygning", "rakennu", "budyn", "budov",
)  # fmt: skip
# Of GDAL's warnings: we go by content and not by a file's name, and we close and sort rings ourselves.
_HANDLED = ("extension", "Non closed ring", "organizePolygons")
_NO_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")


@contextmanager
def gdal(request: Request, kind: str) -> Iterator[Any]:
    """Give pyogrio, and turn what it raises and warns of into our errors and warnings."""
    pyogrio = library("pyogrio", "gis", f"{request.path}: reading {kind}")
    failures = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, IndexError)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield pyogrio
        except failures as error:
            raise request.damaged(kind, error) from None
    said = dict.fromkeys(str(w.message)[:200] for w in caught if w.category is RuntimeWarning)
    if doubts := [text for text in said if not any(words in text for words in _HANDLED)]:
        request.warn(f"GDAL says: {listed(doubts, 3)}")


def read_layer(request: Request, kind: str, source: str) -> Collection:
    """Read the layer of buildings. `source` is the file's name as GDAL needs it."""
    with gdal(request, kind) as pyogrio:
        layer = _chosen(request, pyogrio.list_layers(source).tolist())
        about = pyogrio.read_info(source, layer=layer, force_feature_count=True)
        crs = system_of(request, declared := _declared(about["crs"]))
        radius = request.area.radius(about["features"] > WHOLE_FEATURES)
        ids, outlines, columns = read_table(request, pyogrio, source, layer, request.area.box(radius, crs))
    places = [f"feature {number}" for number in ids]
    return Collection(features_of(request, outlines, columns, places), declared, places, radius, layer)


def read_table(
    request: Request, pyogrio: Any, source: str, layer: str, box: Box | None, **options: Any
) -> tuple[list[int], Any, dict[str, list[Any]]]:
    """Return the ids, outlines and columns of the rows that meet the box, in the order of their ids."""
    about, ids, outlines, values = pyogrio.raw.read(
        source, layer=layer, bbox=box, force_2d=True, return_fids=True, datetime_as_string=True,
        max_features=FEATURES + 1, **options,
    )  # fmt: skip
    request.check_size(len(ids))
    order = np.argsort(ids, kind="stable")  # a spatial index answers in an order of its own
    columns = {name: _plain(column[order]) for name, column in zip(about["fields"], values, strict=True)}
    return ids[order].tolist(), outlines[order], columns


def _plain(column: Any) -> list[Any]:
    return [value.tolist() if isinstance(value, np.ndarray) else value for value in column.tolist()]


def _declared(crs: str | None) -> str | None:
    """A GeoPackage must name a system, and has placeholders for none."""
    return None if crs is None or "undefined" in crs[:40].lower() else crs


def _chosen(request: Request, layers: list[list[Any]]) -> str:
    names = [name for name, geometry in layers if geometry]
    if request.layer is not None:
        matches = [n for n in names if n == request.layer] or [
            n for n in names if n.lower() == request.layer.lower()
        ]
        if not matches:
            problem = f"is {shown(request.layer)}, which {request.path.name} does not have"
            raise request.report.error("map.layer", f"{problem}; set it to one of {listed(names, 30)}")
        return str(matches[0])
    if not names:
        raise request.damaged("a map", "it has no layer with outlines")
    areas = [name for name, geometry in layers if geometry and geometry.split()[0] not in _NO_AREAS] or names
    likely = areas if len(areas) == 1 else [n for n in areas if any(w in n.lower() for w in _BUILDING_WORDS)]
    if len(likely) != 1:
        problem = f"is missing, and it is not plain which layer of {request.path.name} has the buildings"
        raise request.report.error("map.layer", f"{problem}; set it to one of {listed(areas, 30)}")
    if others := [name for name in names if name != likely[0]]:
        request.report.notes.append(
            f"{request.path.name}: read the layer {likely[0]}, not {listed(others)}; map.layer picks another."
        )
    return str(likely[0])
