"""ROS 1 and ROS 2 bags."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs import px4, sphere
from noise_cbf_ros.logs.bags import px4_msgs, tf, topics
from noise_cbf_ros.logs.bags.files import is_bag, open_bag, unpacked
from noise_cbf_ros.logs.bags.messages import Messages, Stream
from noise_cbf_ros.logs.clocks import choose_clock, date_of
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import Fields, Flags, Motion, RawPoses, around, yaw_of
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.reading.report import listed

UNSYNCED = 86_400.0  # s


class _Flight(NamedTuple):
    poses: RawPoses
    received: Ints  # ns
    velocity: Floats | None  # east-north-up


def _px4(source: Source, stream: Stream) -> tuple[Fields, Ints]:
    fields, rows = px4_msgs.decode(source, stream.connections[0], list(map(unpacked, stream.data)))
    return fields, stream.received[rows]


def _armed(source: Source, bag: Messages, motors: Stream, received: Ints) -> Flags | None:
    if not motors.data:
        return None
    if motors.kinds[0] == px4_msgs.STATUS:
        fields, reported = _px4(source, motors)
        return around(received / 1e9, reported / 1e9, fields["arming_state"] == px4.ARMED)
    states = np.array(list(map(bag.is_armed, motors.kinds, motors.data)))
    if motors.kinds[0] == topics.FLAG:  # it is sent on a change, and the node takes silence for true
        return np.r_[True, states][np.searchsorted(motors.received, received, side="right")]
    return around(received / 1e9, motors.received / 1e9, states)


def _of_body(source: Source, tree: tf.Tree) -> tuple[Ints, Floats, list[str]]:
    """Return the poses of the one frame in /tf that is a drone's body."""
    bodies = [frame for frame, parent in tree.parents.items() if tf.is_body(frame) and not tf.is_body(parent)]
    if len(bodies) != 1:
        raise source.error(
            f"the bag has no pose topic, and /tf has no single base_link among {listed(list(tree.parents))}; "
            + topics.CONVERT
        )
    rows = tree.rows(bodies[0])
    values = np.column_stack([rows[:, 2:], np.full((len(rows), 3), np.nan)])
    return (rows[:, :2] * 1e9).astype(np.int64), values, [tree.parents[bodies[0]]] * len(rows)


def _to_map(source: Source, tree: tf.Tree, stamps: Ints, values: Floats, frames: list[str]) -> None:
    """Take each row's position and quaternion to the map's frame, and its velocity out of the body's."""
    values[~np.isfinite(values[:, 3:7]).all(axis=1) | ~(abs(values[:, 3:7]) > 1e-6).any(axis=1), 3:7] = (
        0,
        0,
        0,
        1,
    )
    names, labels = np.unique(frames, return_inverse=True)
    for label, frame in enumerate(names.tolist()):
        rows = labels == label
        known = tf.Tree() if tf.is_body(frame) else tree
        turn, shift = known.to_map(frame, stamps[rows] / 1e9, source.remarks)
        attitude = turn * Rotation.from_quat(np.clip(values[rows, 3:7], -1e6, 1e6))
        placed = turn.apply(values[rows, :3]) + shift, attitude.as_quat(), attitude.apply(values[rows, 7:])
        values[rows] = np.column_stack(placed)
    if len({tree.chain(frame)[-1] for frame in names.tolist()}) > 1:
        source.warn(
            f"The poses name several frames ({listed(names.tolist(), 5)}); all were taken as the map's."
        )


def _read(source: Source, with_commands: bool) -> tuple[_Flight, Messages, Stream]:
    with open_bag(source.path, source.remarks) as storages:
        bag = Messages(source, storages)
        chosen = topics.for_poses(source, bag.connections)
        topic, kind = chosen[0].topic, chosen[0].msgtype
        framed = kind not in (topics.FIX, *px4_msgs.POSITIONS)
        own, links, motors, commands = bag.read(
            [] if kind in topics.TF else chosen,
            [c for c in bag.connections if c.msgtype in topics.TF and framed],
            topics.for_motors(bag.connections, topic),
            topics.for_commands(source, bag.connections) if with_commands else [],
        )
    if kind in px4_msgs.POSITIONS:
        fields, received = _px4(source, own)
        header = (np.clip(fields["timestamp"], 0, 9e15) * 1e3).astype(np.int64)
        lead = (header - received) / 1e9  # PX4 falls back to its time since boot whenever it loses its sync
        header[abs(lead - np.median(lead)) > UNSYNCED] = 0
        poses = px4.poses_of(source, fields, _armed(source, bag, motors, received))
        velocity = px4.vector(fields, "velocity", "v") if "vx" in fields else None
        if with_commands and kind != px4_msgs.GLOBAL:
            poses = replace(poses, position=px4.vector(fields, "position", ""), geographic=False)
    else:
        if kind in topics.TF:
            stamps, values, frames = _of_body(source, tree := bag.tree(links))
        else:
            stamps, values, frames = bag.poses(own)
            tree = tf.Tree() if set(frames) == {tf.MAP} else bag.tree(links)
        if framed:
            _to_map(source, tree, stamps, values, frames)
        (header, received), velocity = stamps.T, values[:, 7:] if kind == topics.ODOMETRY else None
        yaw, armed = yaw_of(*values.T[3:7]), _armed(source, bag, motors, received)
        poses = RawPoses(
            header / 1e9, values[:, :3], not framed, "z" if framed else "ellipsoid", yaw, armed=armed
        )
    time, clock = choose_clock(header, received, source.clock, source.remarks)
    date = date_of(time, *((header, received) if clock == "header" else (received, header)))
    return (
        _Flight(replace(poses, time=time, date=date, topic=topic, clock=clock), received, velocity),
        bag,
        commands,
    )


def _motion(source: Source) -> Motion:
    (poses, received, velocity), bag, stream = _read(source, with_commands=True)
    aided = None
    if stream.kinds[0] == px4_msgs.SETPOINT:
        fields, sent = _px4(source, stream)
        command, aided = px4.vector(fields, "velocity", "v"), px4.aided(fields)
        command[np.isfinite(px4.vector(fields, "position", ""))] = np.nan  # then it is only a feed-forward
    else:
        messages, arrivals = zip(*bag.decoded(stream), strict=True)
        linear = [getattr(message, "twist", message).linear for message in messages]
        command, sent = np.array([(v.x, v.y, v.z) for v in linear]), np.array(arrivals)
        if (
            hasattr(messages[0], "header")
            and tf.is_body(messages[0].header.frame_id)
            and poses.yaw is not None
        ):
            yaw = np.interp(sent, received, np.unwrap(poses.yaw))
            command = Rotation.from_rotvec(yaw[:, None] * [0, 0, 1]).apply(command)
            source.assume("The commands are in the body's frame, and were turned by the yaw.")
    position = poses.position
    if poses.geographic:
        longitude, latitude = np.nanmedian(position[:, :2], axis=0)
        position[:, :2] = np.column_stack(sphere.to_local(Origin(latitude, longitude), *position.T[:2]))
    # A command is timed by the pose that arrived with it, so the delay of the poses counts as latency.
    command_time = np.interp(sent - received[0], received - received[0], poses.time, np.nan, np.nan)
    topic = stream.connections[0].topic
    return Motion(poses.time, position, velocity, command_time, command, topic, poses.armed, aided=aided)


FORMAT = LogFormat(
    "a ROS bag",
    lambda source: is_bag(source.path),
    lambda source: _read(source, with_commands=False)[0].poses,
    _motion,
    ("topic", "clock", "command_topic"),
)
