"""Write a flight's track and its table of buildings as CSV and GeoJSON."""

import csv
import json
import math
import re
from itertools import chain
from pathlib import Path

import numpy as np
import shapely

from noise_cbf_ros.analysis.addresses import Address
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.verdict import Exposure, decibels
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.logs.track import FlightLog
from noise_cbf_ros.maps.geo import LocalFrame

ROWS_AT_ONCE = 10_000
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@]|(?<!.)[\t\r])""", re.S)


def write_track(path: Path, *logs: FlightLog) -> None:
    """Write `t,x,y,z,yaw` and what the filter did. Numbers read back exactly as they were.

    Several flights follow each other, numbered in a column `flight`.
    """
    tables = [_columns(log) for log in logs]
    if any(log.track.running is not None for log in logs):
        for log, table in zip(logs, tables, strict=True):
            running = log.track.running
            table["armed"] = np.ones(len(log.track.time), int) if running is None else running.astype(int)
    names = [name for name in tables[0] if all(name in table for table in tables)]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names + ["flight"] * (len(logs) > 1))
        for number, table in enumerate(tables, 1):
            columns = [table[name] for name in names] + [np.full(len(table["t"]), number)] * (len(logs) > 1)
            for start in range(0, len(table["t"]), ROWS_AT_ONCE):
                block = (values[start : start + ROWS_AT_ONCE].tolist() for values in columns)
                writer.writerows(zip(*block, strict=True))


def _columns(log: FlightLog) -> dict[str, np.ndarray]:
    track = log.track
    columns = {"t": track.time, **dict(zip("xyz", track.position.T, strict=True)), "yaw": track.yaw}
    for name, vectors in (("reference", log.reference), ("command", log.command)):
        if vectors is not None:
            columns |= {f"{name}_{axis}": values for axis, values in zip("xyz", vectors.T, strict=True)}
    if log.bound is not None:
        columns["bound"] = log.bound
    if log.status is not None:
        columns["status"] = np.array(log.status)
    return columns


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
    """Return the owners and their rows."""
    config, measures = outcome.config, outcome.verdict.dose_field.measures
    flights = {"": outcome} | ({"recorded_": recorded} if recorded else {})
    by_owner = {prefix: {a.owner: a for a in flight.addresses} for prefix, flight in flights.items()}
    heard = ([e.owner for e in flight.verdict.exposures] for flight in flights.values())
    owners = list(dict.fromkeys(chain(*heard, by_owner[""])))
    rules = {column: _heading(rule) for rule, column in measures.column_of.items() if rule}
    rows = []
    for rank, owner in enumerate(owners, 1):
        address, limit = by_owner[""][owner], config.site.owner(owner).limit
        row: dict[str, object] = {"rank": rank, "name": address.name, "kind": address.kind}
        row["limit"] = limit if limit < math.inf else None
        if outcome.acoustic:
            row["limit_db"] = decibels(limit)
        for prefix, places in by_owner.items():
            row |= {prefix + key: v for key, v in _figures(places[owner].exposure, outcome.acoustic).items()}
        row["own_limits"] = address.own_limits
        if outcome.acoustic:
            row |= {
                f"{name}_limit_db": _level(measures.limits[owner, column]) for column, name in rules.items()
            }
            for prefix, places in by_owner.items():
                row |= {prefix + key: value for key, value in _levels(places[owner], rules).items()}
            if (reflected := outcome.verdict.survey.reflected) is not None:
                row["with_reflections"] = bool(reflected[owner])
        elif outcome.unit:
            row["unit"] = _inert(outcome.unit)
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


def _levels(address: Address, rules: dict[int, str]) -> dict[str, object]:
    exposure = address.exposure
    worst = exposure.worst if exposure and exposure.share else None
    levels = {"sel_db": address.sel_db, "laeq_db": address.laeq_db, "lamax_db": address.lamax_db}
    levels["margin_db"] = worst.margin_db if worst else None
    return {
        **{key: None if level is None else round(level, 2) for key, level in levels.items()},
        "worst_rule": worst and worst.label,
        "events": address.events,
        **{f"{name}_db": exposure and _level(exposure.values[column]) for column, name in rules.items()},
    }


def _level(intensity: float) -> float | None:
    level = decibels(intensity)
    return None if level is None else round(level, 2)


def _heading(rule: Rule) -> str:
    """Return a rule's name as a column, such as `laeq_2200_0600_3600s`."""
    entry = rule.as_written()
    hours = f"{entry['from']}_{entry['to']}".replace(":", "") if "from" in entry else "24h"
    return f"{rule.metric.removesuffix('_db')}_{hours}" + (f"_{rule.window:g}s" if rule.window else "")


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula, also one that splits cells at semicolons."""
    return _FORMULA.sub(r"\1'", text)
