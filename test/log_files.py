"""Write one made-up flight in each format of log, as the programs that own the formats do."""

import math
import struct
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np
import pytest
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.logs import sphere
from noise_cbf_ros.maps.geo import LocalFrame

mavlink1 = pytest.importorskip("pymavlink.dialects.v10.common")
mavlink2 = pytest.importorskip("pymavlink.dialects.v20.common")

ORIGIN = Origin(48.7, 2.18)  # of the map
START = datetime(2025, 6, 1, 21, 30, tzinfo=timezone.utc).timestamp()
BOOT, ELEVATION, FOOT = (
    100.0,
    156.0,
    0.3048,
)  # the autopilot's clock at the start, and the ground above the sea
PX4_ZERO = Origin(48.71, 2.19)  # 1.3 km away, where PX4's sphere is metres off the ellipsoid
PX4_GROUND = 4.0  # m by which its estimator has drifted upwards before the flight


class Flown(NamedTuple):
    time: np.ndarray
    position: np.ndarray  # on the map
    velocity: np.ndarray
    command: np.ndarray
    armed: np.ndarray

    def degrees(self):
        return LocalFrame(ORIGIN).to_geographic(*self.position.T[:2])

    def rows(self):
        """Yield the time, longitude, latitude, position, velocity, command and armed state of each pose."""
        columns = (self.time, *self.degrees(), self.position, self.velocity, self.command, self.armed)
        return zip(*(column.tolist() for column in columns), strict=True)


def flight(seconds=60.0, rate=5.0):
    """Wait with the motors off, climb to 20 m, fly 40 m east and 20 m north, land, and wait again."""
    time = np.arange(round(seconds * rate) + 1) / rate
    knots = np.array([0, 12, 22, 40, 50, 60]) * seconds / 60
    corners = np.array([[-10, -30, 0]] * 2 + [[-10, -30, 20], [30, -10, 20]] + [[30, -10, 0]] * 2)
    position = np.column_stack([np.interp(time, knots, axis) for axis in corners.T])
    velocity = np.gradient(position, time, axis=0)
    return Flown(time, position, velocity, velocity, (time >= seconds / 6) & (time <= seconds * 52 / 60))


def ned(vector):
    return vector[1], vector[0], -vector[2]


def px4_local(flown):
    """Return the flight north-east-down in PX4's own frame."""
    east, north = sphere.to_local(PX4_ZERO, *flown.degrees())
    return np.column_stack([north, east, -flown.position[:, 2] - PX4_GROUND]).tolist()


def write_ulog(path, flown, filler=0):
    """`filler` messages of another topic follow each pose, as a real log's sensors do."""
    topics = {
        "vehicle_local_position": "d ref_lat d ref_lon f x f y f z f vx f vy f vz f heading B xy_valid B "
        "xy_global",
        "vehicle_status": "B arming_state",
        "vehicle_land_detected": "B landed",
        "vehicle_gps_position": "Q time_utc_usec i lat i lon i alt B fix_type",
        "trajectory_setpoint": "f x f y f z f vx f vy f vz",
        "sensor_combined": "d gyro d accelerometer d magnetometer",
    }
    names = {"d": "double", "f": "float", "B": "uint8_t", "Q": "uint64_t", "i": "int32_t"}

    def record(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    def data(number, time, *values):
        letters = "".join(list(topics.values())[number].split()[::2])
        return record("D", struct.pack(f"<HQ{letters}", number, round((BOOT + time) * 1e6), *values))

    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", int(BOOT * 1e6))]
    for name, fields in topics.items():
        pairs = zip(fields.split()[::2], fields.split()[1::2], strict=True)
        text = "".join(f"{names[letter]} {field};" for letter, field in pairs)
        parts.append(record("F", f"{name}:uint64_t timestamp;{text}".encode()))
    parts += [
        record("A", struct.pack("<BH", 0, number) + name.encode()) for number, name in enumerate(topics)
    ]
    for (t, lon, lat, p, v, command, armed), local in zip(flown.rows(), px4_local(flown), strict=True):
        parts += [
            data(0, t, PX4_ZERO.latitude, PX4_ZERO.longitude, *local, *ned(v), 0, 1, 1),
            data(1, t, 1 + armed),
            data(2, t, p[2] <= 0),
            data(
                3,
                t,
                round((START + t) * 1e6),
                round(lat * 1e7),
                round(lon * 1e7),
                round((ELEVATION + p[2]) * 1e3),
                3,
            ),
            data(4, t, *[math.nan] * 3, *ned(command)),
            data(5, t, 0.1, 0.2, 0.3) * filler,
        ]
    path.write_bytes(b"".join(parts))
    return path


def write_dataflash(path, flown, filler=0):
    formats = {
        "FMT": ("BBnNZ", "BB4s16s64s", "Type,Length,Name,Format,Columns"),
        "POS": ("QLLfff", "Qiifff", "TimeUS,Lat,Lng,Alt,RelHomeAlt,RelOriginAlt"),
        "GPS": ("QBBIHLLe", "QBBIHiii", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
        "EV": ("QB", "QB", "TimeUS,Id"),
        "XKF1": ("QBffffff", "QBffffff", "TimeUS,C,VN,VE,VD,PN,PE,PD"),
        "GUIP": ("QBffff", "QBffff", "TimeUS,Type,vX,vY,vZ,aX"),
        "IMU": ("Qddd", "Qddd", "TimeUS,GyrX,GyrY,GyrZ"),
    }
    numbers = {name: 128 + place for place, name in enumerate(formats)}

    def message(name, *values):
        return struct.pack(f"<2sB{formats[name][1]}", b"\xa3\x95", numbers[name], *values)

    parts, was_armed = [], False
    for name, (letters, codes, columns) in formats.items():
        texts = (text.encode() for text in (name, letters, columns))
        parts.append(message("FMT", numbers[name], 3 + struct.calcsize(f"<{codes}"), *texts))
    for t, lon, lat, p, v, command, armed in flown.rows():
        boot, place = round((BOOT + t) * 1e6), (round(lat * 1e7), round(lon * 1e7))
        week, millisecond = divmod(round((START + t + 18 - 315_964_800) * 1e3), 604_800_000)
        parts += [message("EV", boot, 10 if armed else 11)] * (armed != was_armed)
        parts += [
            message("GPS", boot, 0, 3, millisecond, week, *place, round((ELEVATION + p[2]) * 100)),
            message("POS", boot, *place, ELEVATION + p[2], p[2], p[2]),
            message("XKF1", boot, 0, *ned(v), *ned(p)),
            message("GUIP", boot, 4, *ned(command), 0),
            message("IMU", boot, 0.1, 0.2, 0.3) * filler,
        ]
        was_armed = armed
    path.write_bytes(b"".join(parts))
    return path


def write_tlog(path, flown, filler=0, version=2, system=1, restart_at=math.inf):
    """The recorder's clock is an hour fast, and the ground station sends heartbeats too."""
    dialect = mavlink2 if version == 2 else mavlink1
    drone, station, parts = dialect.MAVLink(None, system, 1), dialect.MAVLink(None, 255, 190), []
    for t, lon, lat, p, v, command, armed in flown.rows():
        boot = round((BOOT + t if t < restart_at else t - restart_at) * 1e3)
        place = round(lat * 1e7), round(lon * 1e7), round((ELEVATION + p[2]) * 1e3), round(p[2] * 1e3)
        target = (boot, system, 1, 1, 1479, 0, 0, 0, *ned(command), 0, 0, 0, 0, 0)
        packets = [
            drone.heartbeat_encode(2, 3, 128 * armed, 4, 4).pack(drone),
            station.heartbeat_encode(6, 8, 0, 0, 0).pack(station),
            drone.global_position_int_encode(boot, *place, *(round(100 * a) for a in ned(v)), 0).pack(drone),
            drone.system_time_encode(round((START + t) * 1e6), boot).pack(drone),
            station.set_position_target_local_ned_encode(*target).pack(station),
            *[drone.attitude_encode(boot, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1).pack(drone)] * filler,
        ]
        parts += [struct.pack(">Q", round((START + 3600 + t) * 1e6)) + bytes(packet) for packet in packets]
    path.write_bytes(b"".join(parts))
    return path


def write_px4_bag(path, flown, defined=False):
    """With definitions, the layout is one that no release has. Without, it is that of px4_msgs 1.16."""
    position = """uint64 timestamp;uint64 timestamp_sample;bool xy_valid;bool z_valid;bool[2] v_valid
        float32 x;float32 y;float32 z;float32[5] resets;float32 vx;float32 vy;float32 vz;float32[15] unused
        bool xy_global;uint64 ref_timestamp;float64 ref_lat;float64 ref_lon;float32[16] rest"""
    definitions = {
        "VehicleLocalPosition": position.replace("[5]", "[2]" if defined else "[5]"),
        "VehicleStatus": "uint64 timestamp;uint64[2] times;uint8 arming_state",
        "TrajectorySetpoint": "uint64 timestamp;float32[3] position;float32[3] velocity;float32[8] rest",
    }
    store, connections = get_typestore(Stores.EMPTY), {}
    with rosbag2.Writer(path, version=8) as writer:

        def write(name, time, *values):
            kind = f"px4_msgs/msg/{name}"
            if name not in connections:
                store.register(get_types_from_msg(definitions[name].replace(";", "\n"), kind))
                about = {"typestore": store} if defined else {"msgdef": " ", "rihs01": "RIHS01_" + "0" * 64}
                connections[name] = writer.add_connection(f"/fmu/{name}", kind, **about)
            message = store.types[kind](round((START + time) * 1e6), *values)
            writer.write(connections[name], round((START + time) * 1e9), store.serialize_cdr(message, kind))

        for (t, _, _, _, v, command, armed), local in zip(flown.rows(), px4_local(flown), strict=True):
            zeros = np.zeros(16, "f4")
            motion = (*local, zeros[: 2 if defined else 5], *ned(v), zeros[:15])
            reference = (True, 0, PX4_ZERO.latitude, PX4_ZERO.longitude, zeros)
            write("VehicleLocalPosition", t, 0, True, True, np.ones(2, bool), *motion, *reference)
            write("VehicleStatus", t, np.zeros(2, "u8"), 1 + armed)
            write("TrajectorySetpoint", t, zeros[:3] + np.nan, np.array(ned(command), "f4"), zeros[:8])
    return path


def _text(path, head, lines, tail=""):
    path.write_text("\n".join([head, *lines, tail]).lstrip())
    return path


def _clock(time, spelling):
    return datetime.fromtimestamp(START + time, timezone.utc).strftime(spelling)


def write_gpx(path, flown):
    points = (
        f'<trkpt lat="{lat:.8f}" lon="{lon:.8f}"><ele>{ELEVATION + p[2]:.3f}</ele>'
        f"<time>{_clock(t, '%Y-%m-%dT%H:%M:%S.%fZ')}</time></trkpt>"
        for t, lon, lat, p, *_ in flown.rows()
    )
    head = '<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>'
    return _text(path, head, points, "</trkseg></trk></gpx>")


def write_dji(path, flown):
    titles = "CUSTOM.date [local],CUSTOM.updateTime [local],OSD.latitude,OSD.longitude,OSD.height [ft]"
    rows = (
        f"{_clock(t, '%m/%d/%Y,%I:%M:%S.%f %p')},{lat:.8f},{lon:.8f},{p[2] / FOOT:.2f},300,{armed},90,P-GPS"
        for t, lon, lat, p, _, _, armed in flown.rows()
    )
    return _text(path, f"sep=,\n{titles},OSD.heightMax [ft],OSD.isMotorOn,OSD.yaw,OSD.flycState", rows)


def write_airdata(path, flown):
    titles = (
        "time(millisecond),datetime(utc),latitude,longitude,height_above_takeoff(feet),"
        "height_above_ground_at_drone_location(feet),altitude_above_seaLevel(feet), "
        "compass_heading(degrees),message"
    )
    rows = (
        f"{t * 1e3:.0f},{_clock(t, '%Y-%m-%d %H:%M:%S')},{lat:.8f},{lon:.8f},{p[2] / FOOT:.2f},Not available,"
        f'{(ELEVATION + p[2]) / FOOT:.2f},90,"Mode changed, to P-GPS"'
        for t, lon, lat, p, *_ in flown.rows()
    )
    return _text(path, titles, rows)


def write_tum(path, flown):
    rows = (
        f"{START + t:.6f} {p[0]:.4f} {p[1]:.4f} {p[2]:.4f} 0 0 0.6 0.8" for t, _, _, p, *_ in flown.rows()
    )
    return _text(path, "", rows)


def write_euroc(path, flown):
    titles = (
        "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []"
    )
    rows = (
        f"{(START + t) * 1e9:.0f},{p[0]:.4f},{p[1]:.4f},{p[2]:.4f},0.8,0,0,0.6"
        for t, _, _, p, *_ in flown.rows()
    )
    return _text(path, titles, rows)


def write_table(path, flown):
    rows = (",".join(f"{a:.4f}" for a in (START + t, *p, *v, *u)) for t, _, _, p, v, u, _ in flown.rows())
    return _text(path, "t,x,y,z,vx,vy,vz,command_x,command_y,command_z", rows)
