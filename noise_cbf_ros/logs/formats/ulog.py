"""PX4's ULog files, through pyulog."""

import io
import struct
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Any

import numpy as np

from noise_cbf_ros.logs import px4
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import Fields, Flags, Motion, RawPoses, around
from noise_cbf_ros.logs.source import Source

MAGIC = b"ULog\x01\x12\x35"
LOCAL, RECEIVERS = "vehicle_local_position", ("vehicle_gps_position", "sensor_gps")
POSITIONS = (LOCAL, "vehicle_global_position", *RECEIVERS)
STATES = ("actuator_armed", "vehicle_status", "vehicle_land_detected")
SETPOINTS = ("trajectory_setpoint", "vehicle_local_position_setpoint")
LONGEST_RECORD, RECORD_TYPES = 3 + 0xFFFF, b"ABCDFILMOPQRS"
STAMP_SPREAD = 7 * 86_400e6  # µs; a stamp this far from the others is a damaged one


class _Watched(io.FileIO):
    """Tells how far pyulog has come, which stops without a word at some kinds of damage."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.path)
        self.size, self.reached, self._progress = source.binary_size(), 0, source.progress

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(memoryview(buffer)[: max(0, self.size - self.tell())])
        if (place := self.tell()) > self.reached:
            self._progress((place - self.reached) / self.size)
            self.reached = place
        return count


def _topics(source: Source, names: tuple[str, ...]) -> dict[str, Fields]:
    """Return the first instance of each of these topics that the log has."""
    parser = source.library("pyulog").ULog
    with _Watched(source) as file, redirect_stdout(io.StringIO()):
        log = parser(io.BufferedReader(file, 1 << 16), list(names))
    if file.reached < file.size:
        raise source.error(
            f"the ULog file is damaged at about byte {file.reached:,} of {file.size:,}, and what was flown "
            "after that cannot be read; copy it again from the autopilot"
        )
    if log.file_corruption:
        source.warn(f"{source.path.name} is damaged in places, which were skipped.")
    if file.size < source.path.stat().st_size or not _ends_whole(source, file.size):
        source.warn_of_cut()
    topics: dict[str, Fields] = {}
    for topic in sorted(log.data_list, key=lambda topic: topic.multi_id):
        stamps = topic.data["timestamp"].astype(float)
        sound = abs(stamps - np.median(stamps)) < STAMP_SPREAD
        if sound.any():
            topics.setdefault(topic.name, {key: v[sound].astype(float) for key, v in topic.data.items()})
    return topics


def _ends_whole(source: Source, size: int) -> bool:
    """Whether a record ends where the file does."""
    with source.path.open("rb") as file:
        file.seek(max(0, size - LONGEST_RECORD))
        tail = file.read()
    return any(
        tail[start + 2] in RECORD_TYPES and struct.unpack_from("<H", tail, start)[0] == len(tail) - start - 3
        for start in range(len(tail) - 4, -1, -1)
    )


def _states(topics: dict[str, Fields], fields: Fields) -> tuple[Flags | None, Flags | None]:
    """Return whether the drone was armed, and whether it was landed, at each message."""
    time, armed, landed = px4.seconds(fields), None, None
    if motors := topics.get("actuator_armed"):
        armed = around(time, px4.seconds(motors), motors["armed"] != 0)
    elif status := topics.get("vehicle_status"):
        armed = around(time, px4.seconds(status), status["arming_state"] == px4.ARMED)
    if detector := topics.get("vehicle_land_detected"):
        landed = ~around(time, px4.seconds(detector), detector["landed"] == 0)
    return armed, landed


def _poses(source: Source) -> RawPoses:
    topics = _topics(source, (*POSITIONS, *STATES))
    chosen = (source.topic,) if source.topic else POSITIONS
    usable = [name for name in POSITIONS if name in topics and topics[name].get("xy_valid", np.ones(1)).any()]
    if not (name := next((name for name in chosen if name in usable), None)):
        raise source.error(
            f"the ULog file has no valid position in {', '.join(chosen)}; "
            + (f"choose {' or '.join(usable)} with --topic" if usable else "was it flown without one?")
        )
    if not source.topic and name == LOCAL and not topics[name].get("xy_global", np.ones(1)).any():
        name = next((other for other in usable[1:] if _located(source, topics[other])), name)
    armed, landed = _states(topics, topics[name])
    dates = [px4.date_of(topics[receiver]) for receiver in RECEIVERS if receiver in topics]
    date = next((date for date in dates if date is not None), 0.0)  # a simulator stamps with the date
    return replace(px4.poses_of(source, topics[name], armed), landed=landed, date=date, topic=name)


def _located(source: Source, fields: Fields) -> bool:
    return bool(np.nan_to_num(px4.poses_of(source, fields).position[:, :2]).any())


def _motion(source: Source) -> Motion:
    topics = _topics(source, (LOCAL, *STATES, *SETPOINTS))
    if LOCAL not in topics:
        raise source.error(f"the ULog file has no {LOCAL}")
    fields, commands = topics[LOCAL], {}
    for name in [source.command_topic] if source.command_topic else SETPOINTS:
        if name in topics:
            commands[name] = px4.vector(topics[name], "velocity", "v")
    if SETPOINTS[0] in commands:  # with a position beside it, the velocity is only a feed-forward
        commands[SETPOINTS[0]][np.isfinite(px4.vector(topics[SETPOINTS[0]], "position", ""))] = np.nan
    # The controller's own setpoint is what it was to follow in any mode, and is logged twice as often.
    counts = {name: int(np.isfinite(command[:, 0]).sum()) for name, command in commands.items()}
    if not any(counts.values()):
        raise source.error(f"the ULog file has no velocity in {' or '.join(SETPOINTS)}")
    name = max(counts, key=lambda name: counts[name])
    sent, aided = px4.seconds(topics[name]), None
    if asked := topics.get(SETPOINTS[0]):
        aided = around(sent, px4.seconds(asked), px4.aided(asked))
    armed, landed = _states(topics, fields)
    return Motion(
        px4.seconds(fields),
        px4.vector(fields, "position", ""),
        px4.vector(fields, "velocity", "v"),
        sent,
        commands[name],
        name,
        armed if landed is None else ~landed,
        onboard=True,
        aided=aided,
    )


FORMAT = LogFormat(
    "a PX4 ULog file",
    lambda source: source.head.startswith(MAGIC),
    _poses,
    _motion,
    ("topic", "command_topic"),
)
