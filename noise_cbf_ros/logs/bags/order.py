"""Read a bag's messages in the order in which they were written.

rosbags sorts them by time. If the recorder's clock was set back, that folds two stretches of the
flight into each other and loses the dose of one, so each storage is asked in its own way.
"""

from collections.abc import Iterator
from typing import Any

from rosbags import rosbag1
from rosbags.interfaces import Connection
from rosbags.rosbag2.storage_mcap import McapReader

from noise_cbf_ros.logs.bags.files import Storage


def as_written(reader: Storage, connections: list[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
    """Yield each message's connection, time of arrival and bytes."""
    by_id = {connection.id: connection for connection in connections}
    if isinstance(reader, rosbag1.Reader):
        entries = [entry for number in by_id for entry in reader.indexes[number]]
        reader.indexes[connections[0].id] = sorted(entries, key=lambda entry: (entry.chunk_pos, entry.offset))
        yield from reader.messages(connections[:1])
    elif isinstance(reader.storage, McapReader):
        yield from reader.storage.messages_scan(connections)
    else:
        sqlite: Any = reader.storage
        marks = ", ".join("?" * len(by_id))
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({marks}) ORDER BY rowid"
        for number, received, data in sqlite.dbconn.execute(query, list(by_id)):
            yield by_id[number], received, data
