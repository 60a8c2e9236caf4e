"""One PX4 topic as `ulog2csv` exports it."""

from dataclasses import replace

from noise_cbf_ros.logs import px4
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import RawPoses
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.tables.table import Table, find

TELLING = {  # titles that only PX4 has
    *("timestamp_sample", "xy_valid", "z_valid", "v_xy_valid", "z_deriv", "ref_lat", "xy_reset_counter"),
    *("delta_xy[0]", "dist_bottom", "lat_lon_reset_counter", "alt_ellipsoid", "time_utc_usec", "pose_frame"),
    *("thrust[0]", "jerk[0]"),
}
POSITIONS = (
    ("x", "y", "z"),
    ("position[0]", "position[1]", "position[2]"),
    ("lon", "lat", "alt"),
    ("longitude_deg", "latitude_deg", "altitude_msl_m"),
)
DETAILS = (
    *(
        "xy_valid",
        "z_valid",
        "z_reset_counter",
        "delta_z",
        "heading",
        "yaw",
        "xy_global",
        "ref_lat",
        "ref_lon",
    ),
    *(
        "pose_frame",
        "local_frame",
        "q[0]",
        "q[1]",
        "q[2]",
        "q[3]",
        "lat_lon_valid",
        "fix_type",
        "time_utc_usec",
    ),
)


def _table(source: Source) -> Table | None:
    table = find(source, lambda titles: TELLING & {title.lower() for title in titles})
    return table if table and table.column("timestamp") else None


def _poses(source: Source) -> RawPoses:
    table = _table(source)
    assert table
    position = next((names for names in POSITIONS if all(map(table.column, names))), None)
    if position is None or (table.column("yawspeed") and not table.column("q[0]")):
        raise source.error(
            "this export of a PX4 topic does not hold the drone's position; name the .ulg itself, or the "
            "export of vehicle_local_position"
        )
    fields = table.fields({name: name for name in ("timestamp", *position, *DETAILS)})
    return replace(px4.poses_of(source, fields), date=px4.date_of(fields) or 0.0)


FORMAT = LogFormat("a ulog2csv export", _table, _poses)
