"""Trajectories in the format of the EuRoC data set: nanoseconds, a position and a quaternion."""

import numpy as np

from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import RawPoses, yaw_of
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables.table import Table, find

POSITION, TURN = [f"p_RS_R_{axis}" for axis in "xyz"], [f"q_RS_{axis}" for axis in "xyzw"]


def _table(source: Source) -> Table | None:
    table = find(source, lambda titles: any(title.lower().startswith("p_rs_r_x") for title in titles))
    return table if table and all(map(table.column, POSITION)) else None


def _poses(source: Source) -> RawPoses:
    table = _table(source)
    assert table
    stamp = table.column("timestamp", "time")
    if stamp is None:
        raise source.error("a EuRoC trajectory needs the column `timestamp`")
    fields = table.fields(
        {"time": stamp.title.split("[")[0].strip("# "), **{name: name for name in POSITION + TURN}}
    )
    source.assume("The trajectory's x, y and z are in the map's frame: east, north and up from its zero.")
    return RawPoses(
        table.numbers(stamp._replace(unit=stamp.unit or "ns"), "time"),
        np.column_stack([fields[name] for name in POSITION]),
        False,
        "z",
        yaw_of(*(fields[name] for name in TURN)) if set(TURN) <= set(fields) else None,
        date=0.0,
    )


FORMAT = LogFormat("a EuRoC trajectory", _table, _poses)
