"""GeoParquet, as Overture Maps publishes it. pyogrio's wheels cannot read it, so pyarrow does."""

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import shapely

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.area import WHOLE_FEATURES, Box, overlapping
from noise_cbf_ros.maps.formats.source import Collection, Request
from noise_cbf_ros.maps.formats.tables import features_of, system_of
from noise_cbf_ros.reading.extras import library

_KIND = "GeoParquet"
_BATCH = 20_000  # rows in memory at a time
_SIDES = ("xmin", "ymin", "xmax", "ymax")


def recognises(head: bytes) -> bool:
    """Tell the format by a file's first bytes."""
    return head.startswith(b"PAR1")


def read(request: Request) -> Collection:
    """Read the rows that meet the area, skipping whole row groups where the file's statistics allow."""
    pyarrow = library("pyarrow", "gis", f"{request.path}: reading {_KIND}")
    parquet = library("pyarrow.parquet", "gis", f"{request.path}: reading {_KIND}")
    try:
        with parquet.ParquetFile(request.path) as file:
            return _read(request, file)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise request.damaged(_KIND, error) from None


def _read(request: Request, file: Any) -> Collection:
    if b"geo" not in (metadata := file.metadata.metadata or {}):
        raise InputError(
            f"{request.path}: this is Parquet with no `geo` metadata, so its outlines and their coordinate "
            "system are unknown; export it as GeoParquet"
        )
    geo = json.loads(metadata[b"geo"])
    name = geo["primary_column"]
    about = geo["columns"][name]
    declared = about.get("crs", "OGC:CRS84")
    declared = json.dumps(declared) if isinstance(declared, dict) else declared
    crs = system_of(request, declared)
    radius = request.area.radius(file.metadata.num_rows > WHOLE_FEATURES)
    box = request.area.box(radius, crs)
    kept = [field.name for field in file.schema_arrow if field.name not in geo["columns"] and _is_tag(field)]
    features: list[Any] = []
    places: list[str] = []
    for first, batch in _batches(file, [name, *kept], about, box):
        outlines = _outlines(batch.column(name), about["encoding"].lower())
        rows = np.arange(len(outlines))
        if box:
            rows = rows[overlapping(shapely.bounds(shapely.from_wkb(outlines, on_invalid="ignore")), box)]
        request.check_size(len(features) + len(rows))
        columns = {key: [*map(_plain, batch.column(key).take(rows).to_pylist())] for key in kept}
        found = [f"feature {first + row}" for row in rows]
        features += features_of(request, outlines[rows], columns, found)
        places += found
    return Collection(features, declared, places, radius)


def _is_tag(field: Any) -> bool:
    return field.name in ("names", "tags") or not (field.type.num_fields or "time" in str(field.type))


def _plain(value: Any) -> Any:
    if isinstance(value, list):  # a map, as pairs
        return dict(pair for pair in value if isinstance(pair, tuple))
    return float(value) if isinstance(value, Decimal) else value


def _batches(file: Any, columns: list[str], about: Any, box: Box | None) -> Iterator[tuple[int, Any]]:
    """Yield batches of rows, each with the number of its first."""
    covering = about.get("covering", {}).get("bbox", {})
    paths = [".".join(covering[side]) for side in _SIDES] if covering else []
    first = 0
    for number in range(file.num_row_groups):
        group = file.metadata.row_group(number)
        if box and not overlapping(np.array([_bounds(group, paths)]), box)[0]:
            first += group.num_rows
            continue
        for batch in file.iter_batches(_BATCH, row_groups=[number], columns=columns):
            yield first, batch
            first += batch.num_rows


def _bounds(group: Any, paths: list[str]) -> list[float]:
    """Return a row group's bounds, with NaN for a side that its statistics do not give."""
    bounds = [np.nan] * 4
    for column in map(group.column, range(group.num_columns)):
        if column.path_in_schema in paths and column.statistics and column.statistics.has_min_max:
            side = paths.index(column.path_in_schema)
            bounds[side] = column.statistics.min if side < 2 else column.statistics.max
    return bounds


def _outlines(column: Any, encoding: str) -> Any:
    """Return an array of WKB, from WKB or from GeoArrow's nested lists."""
    values = getattr(column, "storage", column).to_pylist()
    if encoding == "wkb":
        return np.array(values, object)
    if encoding not in ("polygon", "multipolygon"):
        raise ValueError(f"its geometry is {encoding}, not polygons")
    areas = [None if v is None else _area([v] if encoding == "polygon" else v) for v in values]
    return shapely.to_wkb(np.array(areas, object))


def _area(polygons: list[Any]) -> shapely.Geometry:
    parts = [[[(point["x"], point["y"]) for point in ring] for ring in rings] for rings in polygons]
    return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in parts if rings])
