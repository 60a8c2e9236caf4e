"""Decode px4_msgs, whose fields move from one release to the next.

A bag from Iron or later holds their definitions. For an older one, a message's length tells its layout.
The messages are flat, and CDR aligns them as C does, so numpy decodes a whole topic at once.
"""

from typing import Any

import numpy as np
from rosbags.interfaces import Connection, Nodetype
from rosbags.typesys import TypesysError, get_types_from_msg

from noise_cbf_ros.logs.poses import Fields
from noise_cbf_ros.logs.source import Source

LOCAL, GLOBAL = "px4_msgs/msg/VehicleLocalPosition", "px4_msgs/msg/VehicleGlobalPosition"
ODOMETRY, STATUS = "px4_msgs/msg/VehicleOdometry", "px4_msgs/msg/VehicleStatus"
SETPOINT = "px4_msgs/msg/TrajectorySetpoint"
POSITIONS = (LOCAL, ODOMETRY, GLOBAL)
CDR_HEADER = 4  # bytes

Layout = dict[str, tuple[str, int]]  # each field's type, and its offset after the header


def _floats(offset: int, *names: str) -> Layout:
    return {name: ("<f4", offset + 4 * place) for place, name in enumerate(names)}


def _array(offset: int, name: str, count: int = 3) -> Layout:
    return _floats(offset, *(f"{name}[{place}]" for place in range(count)))


def _local(reference: int, is_global: int) -> Layout:
    return {
        **{"xy_valid": ("u1", 16), "z_valid": ("u1", 17), "z_reset_counter": ("u1", 48)},
        **_floats(20, "x", "y", "z"),
        **_floats(44, "delta_z"),
        **_floats(52, "vx", "vy", "vz"),
        **_floats(100, "heading"),
        **{"xy_global": ("u1", is_global), "ref_lat": ("<f8", reference), "ref_lon": ("<f8", reference + 8)},
    }


# By the length after the header, rounded up to 4; None stands for any. From px4_msgs 1.13 to 1.18.
LAYOUTS: dict[str, dict[int | None, Layout]] = {
    LOCAL: {**dict.fromkeys((180, 184), _local(120, 110)), **dict.fromkeys((200, 216), _local(136, 124))},
    ODOMETRY: {112: {"pose_frame": ("u1", 16), **_array(20, "position"), **_array(32, "q", 4)}},
    GLOBAL: {None: {"lat": ("<f8", 16), "lon": ("<f8", 24), **_floats(32, "alt")}},
    STATUS: {None: {"arming_state": ("u1", 24)}},
    SETPOINT: {64: {**_array(8, "position"), **_array(20, "velocity"), **_array(32, "acceleration")}},
}


def decode(source: Source, connection: Connection, messages: list[bytes]) -> tuple[Fields, np.ndarray]:
    """Return the fields of the messages that have the usual length, and which messages those are."""
    lengths = np.array([len(message) for message in messages])
    length = int(np.bincount(lengths).argmax())
    known = LAYOUTS[connection.msgtype]
    layout = _defined(connection) or known.get(-(-length // 4) * 4 - CDR_HEADER) or known.get(None)
    if layout is None:
        raise source.error(
            f"{connection.topic} is {connection.msgtype} from an unknown release of px4_msgs, and the bag "
            "holds no definition of it; name the flight's .ulg, or record with `ros2 bag record -s mcap`"
        )
    layout = {"timestamp": ("<u8", 0), **layout}
    formats, offsets = zip(*layout.values(), strict=True)
    record = {
        "names": list(layout),
        "formats": formats,
        "offsets": np.add(offsets, CDR_HEADER),
        "itemsize": length,
    }
    data = b"".join(message for message in messages if len(message) == length)
    rows: np.ndarray = np.frombuffer(data, np.dtype(record))  # type: ignore[call-overload]
    return {name: rows[name].astype(float) for name in layout}, lengths == length


def _defined(connection: Connection) -> Layout | None:
    """Return the layout by the bag's own definition, if it has one that is flat."""
    try:
        fields: Any = get_types_from_msg(connection.msgdef.data, connection.msgtype)[connection.msgtype][1]
    except (TypesysError, KeyError):
        return None
    layout, offset = {}, 0
    for name, (node, detail) in fields:
        (base, about), count = detail if node == Nodetype.ARRAY else ((node, detail), 0)
        if base != Nodetype.BASE or about[0] == "string":
            return None
        kind = np.dtype("u1" if about[0] in ("bool", "char", "byte", "octet") else about[0])
        offset += -offset % kind.itemsize
        for label in [f"{name}[{place}]" for place in range(count)] or [name]:
            layout[label], offset = (kind.str, offset), offset + kind.itemsize
    return layout if "timestamp" in layout else None
