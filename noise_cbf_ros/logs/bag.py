"""Stream the poses of one topic out of a ROS 1 or ROS 2 bag."""

import math
from array import array
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags import rosbag1
from rosbags.interfaces import Connection
from rosbags.typesys import Stores, get_typestore

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs.bag_files import Storage, damaged, open_bag, unpacked
from noise_cbf_ros.logs.bag_order import as_written
from noise_cbf_ros.logs.clocks import choose_clock
from noise_cbf_ros.logs.poses import RawPoses, Remarks
from noise_cbf_ros.reading.report import counted

FIX = "sensor_msgs/msg/NavSatFix"
POSE_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    FIX,
)
WANTED = "Odometry, PoseStamped, PoseWithCovarianceStamped or NavSatFix"
CONVERT = (
    f"record the position as {WANTED}, or export it as CSV with the columns t, x, y, z (east, north, up)"
)


def read_bag(
    path: Path, topic: str | None, clock: str | None, remarks: Remarks, progress: Callable[[float], object]
) -> RawPoses:
    """Read `topic`, or the bag's one pose topic. `progress` is told each finished share of the work."""
    stamps, values, frames = array("q"), array("d"), set()
    failures, reason = 0, ""
    with open_bag(path, remarks) as storages:
        chosen = _choose_topic(path, [c for storage in storages for c in storage.connections], topic)
        topic, share = chosen[0].topic, 1 / max(1, sum(connection.msgcount for connection in chosen))
        for decode, kind, received, data in _messages(path, storages, chosen):
            progress(share)
            try:
                message = decode(unpacked(data), kind)
            except Exception as error:  # damaged bytes can fail anywhere in the decoder
                failures, reason = failures + 1, str(error)
                continue
            stamps.extend((message.header.stamp.sec * 10**9 + message.header.stamp.nanosec, received))
            values.extend(_fix(message) if kind == FIX else _pose(message.pose))
            frames.add(message.header.frame_id)
    if not stamps:
        raise InputError(
            f"{path}: no message on {topic} decodes as a standard {chosen[0].msgtype} ({reason}); "
            f"choose another --topic, or {CONVERT}"
        )
    if failures:
        remarks.warnings.append(
            f"Left out {counted(failures, 'message')} that could not be decoded ({reason})."
        )
    geographic = chosen[0].msgtype == FIX
    if not geographic:
        _remark_on_frames(sorted(frames), remarks)
    header, received_at = np.frombuffer(stamps, np.int64).reshape(-1, 2).T
    time, clock = choose_clock(header, received_at, clock, remarks)
    rows = np.frombuffer(values).reshape(-1, 4)
    return RawPoses(
        time, rows[:, :3], rows[:, 3], geographic, "ellipsoid" if geographic else "height", topic, clock
    )


def _choose_topic(path: Path, connections: list[Connection], topic: str | None) -> list[Connection]:
    """Return the connections that carry the poses, or say what the bag offers."""
    poses = [c for c in connections if c.msgtype in POSE_TYPES and c.msgcount]
    mend = (
        f"choose one with --topic:{_listing(poses)}"
        if poses
        else f"{CONVERT}. It holds:{_listing(connections)}"
    )
    if topic is None:
        if len({connection.topic for connection in poses}) != 1:
            raise InputError(
                f"{path}: the bag has {'several pose topics' if poses else 'no pose topic'}; {mend}"
            )
        topic = poses[0].topic
    named = [c for c in connections if c.topic.lstrip("/") == topic.lstrip("/")]
    chosen = [connection for connection in named if connection in poses]
    if not named:
        problem = "is not in the bag"
    elif not chosen and named[0].msgtype in POSE_TYPES:
        problem = "has no messages"
    elif not chosen:
        kind = named[0].msgtype
        known = named[0].msgdef.data or kind in get_typestore(Stores.ROS2_JAZZY).types
        undefined = (
            "" if known else ", and cannot be decoded because the bag holds no definition of that type"
        )
        problem = f"is {kind}, which is not a pose type that can be read{undefined}"
    elif len({connection.msgtype == FIX for connection in chosen}) > 1:
        problem = "mixes NavSatFix with local poses"
    else:
        return chosen
    raise InputError(f"{path}: the topic {topic} {problem}. For the drone's position, {mend}")


def _listing(connections: list[Connection]) -> str:
    counts: dict[tuple[str, str], int] = {}
    for connection in connections:
        key = connection.topic, connection.msgtype
        counts[key] = counts.get(key, 0) + connection.msgcount
    lines = [f"\n  {topic}  ({kind}, {counted(n, 'message')})" for (topic, kind), n in sorted(counts.items())]
    return "".join(lines) or " nothing"


def _messages(
    path: Path, storages: list[Storage], chosen: list[Connection]
) -> Iterator[tuple[Callable[[bytes, str], Any], str, int, bytes]]:
    """Yield each message's decoder, type, time of arrival and bytes.

    The four pose types are the same in every distribution, so the bag's own definitions are not needed.
    """
    old = isinstance(storages[0], rosbag1.Reader)
    store = get_typestore(Stores.ROS1_NOETIC if old else Stores.ROS2_JAZZY)
    decode = store.deserialize_ros1 if old else store.deserialize_cdr
    for storage in storages:
        own = [connection for connection in storage.connections if any(connection is c for c in chosen)]
        try:
            for connection, received, data in as_written(storage, own) if own else ():
                yield decode, connection.msgtype, received, data
        except Exception as error:
            raise damaged(path, error) from error


def _fix(message: Any) -> tuple[float, float, float, float]:
    if message.status.status == message.status.STATUS_NO_FIX:
        return math.nan, math.nan, math.nan, 0.0
    return message.longitude, message.latitude, message.altitude, 0.0


def _pose(pose: Any) -> tuple[float, float, float, float]:
    pose = getattr(pose, "pose", pose)
    p, q = pose.position, pose.orientation
    return (
        p.x,
        p.y,
        p.z,
        math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z),
    )


def _remark_on_frames(frames: list[str], remarks: Remarks) -> None:
    names = ", ".join(f'"{frame}"' for frame in frames[:5])
    remarks.assumptions.append(f"The poses, labelled {names}, are in the map's frame: east, north and up.")
    if len(frames) > 1:
        remarks.warnings.append(f"The poses name several frames ({names}); all were taken as the map's.")
    if any(frame.lower().rpartition("_")[2] in ("ned", "frd") for frame in frames):
        remarks.warnings.append(
            f"The frame {names} sounds like north-east-down, but was read as east-north-up; convert the log."
        )
