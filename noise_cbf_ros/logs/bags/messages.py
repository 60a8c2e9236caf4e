"""Stream the chosen topics out of a bag in one pass, and decode the standard types."""

import math
from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from rosbags import rosbag1
from rosbags.interfaces import Connection
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.bags import topics
from noise_cbf_ros.logs.bags.files import Storage, damaged, unpacked
from noise_cbf_ros.logs.bags.order import as_written
from noise_cbf_ros.logs.bags.tf import Tree, plain
from noise_cbf_ros.logs.source import MOST_POSES, Source
from noise_cbf_ros.reading.report import counted

BATCH = 1000  # messages between reports of progress
NO_VELOCITY = (math.nan,) * 3


class Stream:
    """The undecoded messages of one role, in the order in which they were written."""

    def __init__(self, connections: list[Connection]) -> None:
        self.connections, self.data, self.kinds, self._received = (
            connections,
            list[bytes](),
            list[str](),
            array("q"),
        )

    def add(self, kind: str, received: int, data: bytes) -> None:
        """Keep a message."""
        self.kinds.append(kind)
        self._received.append(received)
        self.data.append(data)

    @property
    def received(self) -> Ints:
        """When the recorder got each message, ns."""
        return np.array(self._received, np.int64)


class Messages:
    """The standard types are the same in every distribution, so the bag's own definitions are not needed."""

    def __init__(self, source: Source, storages: list[Storage]) -> None:
        self._source, self._storages = source, storages
        self.connections = [connection for storage in storages for connection in storage.connections]
        self.is_ros1 = isinstance(storages[0], rosbag1.Reader)
        store = get_typestore(Stores.ROS1_NOETIC if self.is_ros1 else Stores.ROS2_JAZZY)
        for kind in set(topics.TF) - set(store.types):
            store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", kind))
        self._decode = store.deserialize_ros1 if self.is_ros1 else store.deserialize_cdr

    def read(self, *roles: list[Connection]) -> list[Stream]:
        """Return a stream for each list of connections."""
        streams = [Stream(connections) for connections in roles]
        by_identity = {id(connection): stream for stream in streams for connection in stream.connections}
        count = sum(connection.msgcount for connection in self.connections if id(connection) in by_identity)
        if count > MOST_POSES:
            raise self._source.error(
                f"its poses and transforms are {count:,} messages, and the limit is {MOST_POSES:,}; name its "
                "parts one by one, or thin it with `ros2 bag convert`"
            )
        for storage in self._storages:
            own = [connection for connection in storage.connections if id(connection) in by_identity]
            by_number = {connection.id: by_identity[id(connection)] for connection in own}
            try:
                for connection, received, data in as_written(storage, own) if own else ():
                    by_number[connection.id].add(connection.msgtype, received, data)
            except Exception as error:
                raise damaged(self._source.path, error) from error
        return streams

    def decoded(self, stream: Stream) -> Iterator[tuple[Any, int]]:
        """Yield each message that decodes, with its time of arrival. It is an error if none does."""
        failures, reason, count = 0, "", len(stream.data)
        for number, (data, kind, received) in enumerate(
            zip(stream.data, stream.kinds, stream.received.tolist(), strict=True), 1
        ):
            if not number % BATCH:
                self._source.progress(BATCH / count)
            try:
                message = self._decode(unpacked(data), kind)
            except Exception as error:  # damaged bytes can fail anywhere in the decoder
                failures, reason = failures + 1, str(error)
            else:
                yield message, received
        if failures == count:
            first = stream.connections[0]
            raise self._source.error(
                f"no message on {first.topic} decodes as a standard {first.msgtype} ({reason}); "
                f"choose another --topic, or {topics.CONVERT}"
            )
        if failures:
            self._source.warn(
                f"Left out {counted(failures, 'message')} that could not be decoded ({reason})."
            )

    def poses(self, stream: Stream) -> tuple[Ints, Floats, list[str]]:
        """Return each pose's stamp and arrival (ns); its position, quaternion and velocity; and its frame."""
        stamps, values, frames = array("q"), array("d"), []
        fixes, odometry = stream.kinds[:1] == [topics.FIX], set(stream.kinds) == {topics.ODOMETRY}
        for message, received in self.decoded(stream):
            header = message.header
            stamps.extend((header.stamp.sec * 10**9 + header.stamp.nanosec, received))
            frames.append(plain(header.frame_id))
            if fixes:
                lost = math.nan if message.status.status == message.status.STATUS_NO_FIX else 0.0
                values.extend((message.longitude + lost, message.latitude, message.altitude, 0, 0, 0, 1))
            else:
                pose = getattr(message.pose, "pose", message.pose)
                p, q = pose.position, pose.orientation
                values.extend((p.x, p.y, p.z, q.x, q.y, q.z, q.w))
            v = message.twist.twist.linear if odometry else None
            values.extend((v.x, v.y, v.z) if v else NO_VELOCITY)
        return np.array(stamps, np.int64).reshape(-1, 2), np.array(values).reshape(-1, 10), frames

    def tree(self, stream: Stream) -> Tree:
        """Return the frames that /tf and /tf_static describe."""
        tree = Tree()
        for message, received in self.decoded(stream) if stream.data else ():
            tree.add(message, received)
        return tree

    def is_armed(self, kind: str, data: bytes) -> bool:
        """Read a Bool, or the `armed` after `connected` in MAVROS's State. In doubt, it is true."""
        with suppress(Exception):
            data = unpacked(data)
            if kind == topics.FLAG:
                return bool(data[0 if self.is_ros1 else 4])
            connected = 16 + int.from_bytes(data[12:16], "little")
            return bool(data[connected + 1] or not data[connected])
        return True
