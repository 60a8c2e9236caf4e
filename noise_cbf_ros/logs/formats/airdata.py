"""Airdata's CSV export of a flight."""

import numpy as np

from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import RawPoses, from_heading
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables.table import Table, find
from noise_cbf_ros.logs.tables.times import read_time

# Its height above the ground comes from its own terrain model, and is text without a subscription.
HEIGHTS = ("height_above_takeoff", "ascent")


def _table(source: Source) -> Table | None:
    table = find(source, lambda titles: "time(millisecond)" in (t.lower().replace(" ", "") for t in titles))
    return (
        table
        if table and all(map(table.column, ("latitude", "longitude"))) and table.column(*HEIGHTS)
        else None
    )


def _poses(source: Source) -> RawPoses:
    table = _table(source)
    assert table
    time, longitude, latitude = (table.column(name) for name in ("time", "longitude", "latitude"))
    date, height, heading = table.column("datetime"), table.column(*HEIGHTS), table.column("compass_heading")
    assert time and longitude and latitude and height
    table.load(time, [longitude, latitude], [date, height, heading])
    clock = read_time(table, [time, date] if date else [time])
    position = [table.numbers(longitude, "longitude"), table.numbers(latitude, "latitude")]
    yaw = from_heading(np.radians(table.numbers(heading))) if heading else None
    z = table.numbers(height, "height")
    return RawPoses(
        clock.seconds, np.column_stack([*position, z]), True, "takeoff", yaw, clock.date, clock.zoned
    )


FORMAT = LogFormat("an Airdata export", _table, _poses)
