"""DJI flight records as CSV, with titles such as `OSD.latitude`."""

import numpy as np

from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import RawPoses, from_heading
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables.table import Table, find
from noise_cbf_ros.logs.tables.values import Clock


def _table(source: Source) -> Table | None:
    return find(source, lambda titles: any(title.lower().startswith("osd.latitude") for title in titles))


def _poses(source: Source) -> RawPoses:
    table = _table(source)
    assert table
    stamp, day = table.column("CUSTOM.updateTime", "CUSTOM.dateTime"), table.column("CUSTOM.date")
    time, height = stamp or table.column("OSD.flyTime"), table.column("OSD.height")
    longitude, latitude = table.column("OSD.longitude"), table.column("OSD.latitude")
    if not (time and longitude and latitude and height):
        raise source.error(
            "a DJI record needs CUSTOM.updateTime or OSD.flyTime, OSD.latitude, OSD.longitude and "
            "OSD.height; export it again with those columns"
        )
    yaw, motors = table.column("OSD.yaw"), table.column("OSD.isMotorUp", "OSD.isMotorOn")
    table.load(time, [longitude, latitude], [day, height, yaw, motors])
    clock = (
        table.clock(time, day, month_first=True) if stamp else Clock(table.numbers(time, "time"), None, True)
    )
    position = [table.numbers(longitude, "longitude"), table.numbers(latitude, "latitude")]
    return RawPoses(
        clock.seconds,
        np.column_stack([*position, table.numbers(height, "height")]),
        True,
        "takeoff",
        from_heading(np.radians(table.numbers(yaw))) if yaw else None,
        clock.date,
        time.unit != "local",  # the record itself keeps UTC
        table.switched_on(motors) if motors else None,
    )


FORMAT = LogFormat("a DJI flight record", _table, _poses)
