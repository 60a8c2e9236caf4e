"""ArduPilot's log messages, or MAVLink's, as `mavlogdump.py --format csv` exports them."""

from dataclasses import replace

import numpy as np

from noise_cbf_ros.logs import ardupilot, telemetry
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import Fields, RawPoses, around, from_ned
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables.table import Table, find

CLOCKS = ("TimeUS", "TimeMS", "T")
DATAFLASH = ("Lat", "Lng", "Alt", "RelHomeAlt", "RelAlt", "RAlt", "Status", "I", "U", "C", "PN", "PE", "PD")
BEAT = ("autopilot", "base_mode")


def _is_header(titles: list[str]) -> bool:
    names = {title.lower() for title in titles}
    of_dataflash = names & {"timeus", "timems"} and (
        {"lat", "lng", "alt"} <= names or {"pn", "pe", "pd"} <= names
    )
    of_telemetry = any(name.upper().partition(".")[0] in telemetry.FIELDS for name in names)
    return bool(of_dataflash or (of_telemetry and "timestamp" in names))


def _poses(source: Source) -> RawPoses:
    table = find(source, _is_header)
    assert table
    return _of_dataflash(table) if table.column(*CLOCKS[:2]) else _of_telemetry(table)


def _of_dataflash(table: Table) -> RawPoses:
    fields = ardupilot.first_instance(
        table.fields({name: name for name in (*CLOCKS, "timestamp", *DATAFLASH)})
    )
    if "Lat" in fields:
        poses = ardupilot.poses_of(fields)
    else:
        position = from_ned(fields["PN"], fields["PE"], fields["PD"])
        poses = RawPoses(ardupilot.seconds(fields), position, False, "estimator")
    dated = "timestamp" in fields and len(poses.time)
    return replace(poses, date=float(np.nanmedian(fields["timestamp"] - poses.time)) if dated else None)


def _of_telemetry(table: Table) -> RawPoses:
    """Each row is one message, and leaves the columns of the other kinds empty."""
    wanted = {**telemetry.FIELDS, "HEARTBEAT": BEAT}
    titles = [f"{name}.{field}" for name, fields in wanted.items() for field in fields]
    columns = table.fields({title: title for title in ("timestamp", *titles)})

    def messages(name: str) -> Fields:
        fields = {field: columns.get(f"{name}.{field}") for field in wanted[name]}
        found = {field: values for field, values in fields.items() if values is not None}
        if len(found) < len(fields) or not (rows := np.isfinite(found[wanted[name][1]])).any():
            return {}
        return {
            "received": columns["timestamp"][rows],
            **{key: values[rows] for key, values in found.items()},
        }

    name = next((name for name in telemetry.FIELDS if telemetry.located(name, messages(name))), None)
    if name is None:
        raise table.source.error(f"the export has no position; export all fields of {telemetry.GLOBAL}")
    fields, beats, armed = messages(name), messages("HEARTBEAT"), None
    if beats and (own := beats["autopilot"] != telemetry.NO_AUTOPILOT).any():
        running = beats["base_mode"][own].astype(int) & telemetry.ARMED > 0
        armed = around(fields["received"], beats["received"][own], running)
    return replace(telemetry.poses_of(name, fields), armed=armed)


FORMAT = LogFormat("a mavlogdump export", lambda source: find(source, _is_header), _poses)
