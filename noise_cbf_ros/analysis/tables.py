"""Write a flight's track and its table of buildings as CSV and GeoJSON."""

import csv
import json
import re
from itertools import chain
from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.verdict import Exposure, decibels
from noise_cbf_ros.logs.track import FlightLog
from noise_cbf_ros.maps.geo import LocalFrame

ROWS_AT_ONCE = 10_000
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@]|(?<!.)[\t\r])""", re.S)


def write_track(path: Path, log: FlightLog) -> None:
    """Write `t,x,y,z,yaw` and what the filter did. Numbers read back exactly as they were."""
    track = log.track
    columns = {"t": track.time, **dict(zip("xyz", track.position.T, strict=True)), "yaw": track.yaw}
    for name, vectors in (("reference", log.reference), ("command", log.command)):
        if vectors is not None:
            columns |= {f"{name}_{axis}": values for axis, values in zip("xyz", vectors.T, strict=True)}
    if log.bound is not None:
        columns["bound"] = log.bound
    if log.status is not None:
        columns["status"] = np.array(log.status)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for start in range(0, len(track.time), ROWS_AT_ONCE):
            block = (values[start : start + ROWS_AT_ONCE].tolist() for values in columns.values())
            writer.writerows(zip(*block, strict=True))


def write_buildings(folder: Path, outcome: Outcome, recorded: Outcome | None = None) -> None:
    """Write `buildings.csv` and, for a georeferenced map, `buildings.geojson`: the most exposed first."""
    site = outcome.config.site
    owners, rows = _rows(outcome, recorded)
    # The byte-order mark makes spreadsheets read names as UTF-8.
    with (folder / "buildings.csv").open("w", newline="", encoding="utf-8-sig", errors="replace") as file:
        writer = csv.DictWriter(file, list(rows[0]) if rows else ["rank", "name"])
        writer.writeheader()
        writer.writerows(row | {"name": _inert(str(row["name"]))} for row in rows)
    if site.origin is None:
        return
    frame = LocalFrame(site.origin)
    # RFC 7946 wants outer rings anticlockwise, the reverse of shapely's normal form.
    shapes = shapely.reverse(shapely.normalize(outlines_of(site).shapes[owners]))
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(frame.to_geographic(*xy.T)).round(9))
    features = (
        f'{{"type": "Feature", "properties": {json.dumps(row, allow_nan=False)}, "geometry": {geometry}}}'
        for row, geometry in zip(rows, shapely.to_geojson(shapes), strict=True)
    )
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
    (folder / "buildings.geojson").write_text(text, encoding="utf-8")


def _rows(outcome: Outcome, recorded: Outcome | None) -> tuple[list[int], list[dict[str, object]]]:
    site = outcome.config.site
    flights = {"": outcome} | ({"recorded_": recorded} if recorded else {})
    heard = {prefix: {e.owner: e for e in flight.verdict.exposures} for prefix, flight in flights.items()}
    owners = list(dict.fromkeys(chain(*heard.values(), range(len(site.buildings) + len(site.receivers)))))
    rows = []
    for rank, owner in enumerate(owners, 1):
        place, kind = site.owner(owner), "building" if owner < len(site.buildings) else "receiver"
        row: dict[str, object] = {"rank": rank, "name": place.name, "kind": kind, "limit": place.limit}
        if outcome.acoustic:
            row["limit_db"] = decibels(place.limit)
        for prefix, exposures in heard.items():
            figures = _figures(exposures.get(owner), outcome.acoustic)
            row |= {prefix + key: value for key, value in figures.items()}
        rows.append(row)
    return owners, rows


def _figures(exposure: Exposure | None, acoustic: bool) -> dict[str, object]:
    dose = exposure.dose if exposure else 0.0
    return {
        "dose": dose,
        **({"dose_db": decibels(dose)} if acoustic else {}),
        "share_of_limit": exposure.share if exposure else 0.0,
        "over_limit": bool(exposure and exposure.over),
        "first_passed": exposure and exposure.first_passed,
        **dict(zip("xyz", exposure.point.round(4).tolist() if exposure else [None] * 3, strict=True)),
    }


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula, also one that splits cells at semicolons."""
    return _FORMULA.sub(r"\1'", text)
