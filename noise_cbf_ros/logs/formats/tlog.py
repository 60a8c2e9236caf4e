"""A ground station's record of MAVLink telemetry, `.tlog`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs import sphere, telemetry
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import Fields, Flags, Motion, RawPoses, around, from_ned
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.logs.telemetry import GLOBAL, LOCAL
from noise_cbf_ros.logs.tlog_packets import PACKET, STAMP, packet_end, read_packets

STATE = {"HEARTBEAT": ("autopilot", "base_mode"), "EXTENDED_SYS_STATE": ("vtol_state", "landed_state")}
PLACE = {"SYSTEM_TIME": ("time_unix_usec", "time_boot_ms"), "GPS_GLOBAL_ORIGIN": ("latitude", "longitude")}
SENT, REPORTED = "SET_POSITION_TARGET_LOCAL_NED", "POSITION_TARGET_LOCAL_NED"
TARGET = ("coordinate_frame", "type_mask", "vx", "vy", "vz", "afx", "afy")
ON_GROUND = 1  # MAV_LANDED_STATE_ON_GROUND
WORLD_FRAMES = (1, 7)  # MAV_FRAME_LOCAL_NED and MAV_FRAME_LOCAL_OFFSET_NED
IGNORES_POSITION, IGNORES_VELOCITY = np.array([2, 1, 4]), np.array([16, 8, 32])  # type_mask: east, north, up
IGNORES_ACCELERATION = 64

Packets = dict[tuple[str, int, int], Fields]


def _recognises(source: Source) -> bool:
    """There is no magic number, but two stamped packets in a row are as good as one."""
    head = source.head
    starts = (found.start() for found in PACKET.finditer(head[: -STAMP - 3]))
    return any(PACKET.match(head, packet_end(head, start)) for start in starts)


def _drone(source: Source, wanted: Mapping[str, Sequence[str]]) -> tuple[dict[str, Fields], Packets, int]:
    """Return the messages of the one drone, or of that which --topic names; all messages; and its number."""
    packets = read_packets(source, {**telemetry.FIELDS, **STATE, **wanted})
    systems = sorted({key[1] for key, fields in packets.items() if key[0] in telemetry.FIELDS})
    chosen = [system for system in systems if source.topic in (None, str(system))]
    if not systems:
        raise source.error(
            f"the telemetry has none of {', '.join(telemetry.FIELDS)}; have the drone send one"
        )
    if len(chosen) != 1:
        raise source.error(
            f"the telemetry has the positions of system {' and '.join(map(str, systems))}; choose one by "
            f"its number, as in --topic {systems[0]}"
        )
    own: dict[str, Fields] = {}
    for (name, system, _), fields in sorted(packets.items(), key=lambda item: item[0]):
        if system == chosen[0] and not (fields.get("autopilot", np.array(0)) == telemetry.NO_AUTOPILOT).all():
            own.setdefault(name, fields)
    return own, packets, chosen[0]


def _states(own: dict[str, Fields], fields: Fields) -> tuple[Flags | None, Flags | None]:
    armed = landed = None
    if beats := own.get("HEARTBEAT"):
        armed = around(
            fields["offset"], beats["offset"], beats["base_mode"].astype(int) & telemetry.ARMED > 0
        )
    if states := own.get("EXTENDED_SYS_STATE"):
        landed = ~around(fields["offset"], states["offset"], states["landed_state"] != ON_GROUND)
    return armed, landed


def _poses(source: Source) -> RawPoses:
    own, _, _ = _drone(source, PLACE)
    name = next((name for name in telemetry.FIELDS if telemetry.located(name, own.get(name, {}))), None)
    if name is None:
        raise source.error("the telemetry has no position: the drone never had a fix")
    fields, origin = own[name], None
    poses = telemetry.poses_of(name, fields)
    if (clock := own.get("SYSTEM_TIME")) and (known := clock["time_unix_usec"] > 0).any():
        # The satellites' time is surer than that of the computer that recorded.
        then = np.interp(clock["offset"], fields["offset"], poses.time)
        poses = replace(poses, date=float(np.median((clock["time_unix_usec"] / 1e6 - then)[known])))
    if place := own.get("GPS_GLOBAL_ORIGIN"):
        origin = Origin(float(place["latitude"][-1] / 1e7), float(place["longitude"][-1] / 1e7))
    if origin and name == LOCAL:
        degrees = sphere.to_geographic(origin.latitude, origin.longitude, *poses.position.T[:2])
        poses = replace(poses, position=np.column_stack([*degrees, poses.position[:, 2]]), geographic=True)
    armed, landed = _states(own, fields)
    return replace(poses, armed=armed, landed=landed, origin=origin)


def _commands(targets: Fields) -> Floats:
    command, mask = from_ned(targets["vx"], targets["vy"], targets["vz"]), targets["type_mask"].astype(int)
    velocity_only = (mask[:, None] & IGNORES_POSITION > 0) & (mask[:, None] & IGNORES_VELOCITY == 0)
    return np.where(
        velocity_only & np.isin(targets["coordinate_frame"], WORLD_FRAMES)[:, None], command, np.nan
    )


def _motion(source: Source) -> Motion:
    own, packets, system = _drone(source, {SENT: (*TARGET, "target_system"), REPORTED: TARGET})
    offered: list[tuple[str, Fields]] = [
        (
            SENT,
            {
                field: values[np.isin(fields["target_system"], (0, system))]
                for field, values in fields.items()
            },
        )
        for key, fields in packets.items()
        if key[0] == SENT
    ]
    offered.sort(key=lambda pair: -len(pair[1]["vx"]))
    offered += [(REPORTED, own[REPORTED])] if REPORTED in own else []
    usable = [(name, targets) for name, targets in offered if np.isfinite(_commands(targets)).any()]
    if not usable or not (LOCAL in own or GLOBAL in own):
        raise source.error(
            f"a calibration needs {LOCAL} or {GLOBAL}, and velocities in the frame LOCAL_NED in {SENT} or "
            f"{REPORTED}; record the link that carries the commands, or use the autopilot's own log"
        )
    fields = max((own[name] for name in (LOCAL, GLOBAL) if name in own), key=lambda fields: len(fields["vx"]))
    velocity = from_ned(fields["vx"], fields["vy"], fields["vz"])
    if "x" in fields:
        position = from_ned(fields["x"], fields["y"], fields["z"])
    else:
        longitude, latitude = fields["lon"] / 1e7, np.where(fields["lat"] != 0, fields["lat"] / 1e7, np.nan)
        flat = sphere.to_local(Origin(latitude[-1], longitude[-1]), longitude, latitude)
        position, velocity = np.column_stack([*flat, fields["relative_alt"] / 1e3]), velocity / 100
    (name, targets), time, (armed, landed) = usable[0], telemetry.seconds(fields), _states(own, fields)
    sent = np.interp(targets["received"], fields["received"], time, np.nan, np.nan)
    pushed = (targets["afx"] != 0) | (targets["afy"] != 0)
    aided = pushed & (targets["type_mask"].astype(int) & IGNORES_ACCELERATION == 0)
    flying = armed if landed is None else ~landed
    return Motion(time, position, velocity, sent, _commands(targets), name, flying, name == REPORTED, aided)


FORMAT = LogFormat("a MAVLink telemetry log", _recognises, _poses, _motion, ("topic",))
