"""ArduPilot's dataflash logs, `.bin`."""

from dataclasses import replace

import numpy as np

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.logs import ardupilot
from noise_cbf_ros.logs.dataflash_records import FMT, SIGNATURE, Records
from noise_cbf_ros.logs.formats.format import LogFormat
from noise_cbf_ros.logs.poses import Fields, Flags, Motion, RawPoses, from_heading, from_ned
from noise_cbf_ros.logs.source import Source

POSITIONS = ("POS", "GPS", "AHR2")  # the estimate, the receiver, the reserve estimate
ESTIMATORS = ("XKF1", "NKF1", "EKF1")
ARMED, DISARMED, AUTO_ARMED, LANDED, AIRBORNE = 10, 11, 15, 18, 28  # EV.Id
EKF_ORIGIN = 0  # ORGN.Type
VELOCITY_TARGETS = (2, 4)  # GUIP.Type, for a velocity without a position, before and since Copter 4.1
CENTIMETRES = 30.0  # commands so many times the drone's speed are in cm/s, as older firmware logs them


def _state(fields: Fields, changes: list[tuple[float, bool]], at_first: bool) -> Flags:
    """Return the state at each message, from its changes at offsets in the file. Old events have no time."""
    offsets, states = zip(*sorted([(-1.0, at_first), *changes]), strict=True)
    return np.array(states)[np.searchsorted(offsets, fields["offset"]) - 1]


def _events(records: Records, meanings: dict[int, bool]) -> list[tuple[float, bool]]:
    events = records["EV"]
    pairs = zip(events.get("offset", ()), events.get("Id", ()), strict=True)
    return [(offset, meanings[number]) for offset, number in pairs if number in meanings]


def _armed(records: Records, fields: Fields) -> Flags:
    """Most logs begin at arming, so the motors run from the start unless arming is the first event."""
    changes = _events(records, {ARMED: True, DISARMED: False})
    if switches := records["ARM"]:
        changes += zip(switches["offset"], switches["ArmState"] != 0, strict=True)
    signs = _events(records, {AUTO_ARMED: True, AIRBORNE: True})
    armed_later = bool(changes) and min(changes)[1] and min(changes) == min(changes + signs)
    return _state(fields, changes + signs, not armed_later)


def _landed(records: Records, fields: Fields) -> Flags | None:
    changes = _events(records, {LANDED: True, AIRBORNE: False})
    return _state(fields, changes, not changes[0][1]) if changes else None


def _poses(source: Source) -> RawPoses:
    records, chosen = Records(source), (source.topic,) if source.topic else POSITIONS
    for name in chosen:
        fields = ardupilot.first_instance(records[name])
        if {"Lat", "Lng", "Alt"} <= set(fields):
            poses = ardupilot.poses_of(fields)
            if np.nan_to_num(poses.position[:, :2]).any():
                break
    else:
        raise source.error(f"the log has no position in {', '.join(chosen)}; was it flown without one?")
    yaw, origin = None, None
    if "Yaw" in (attitude := records["ATT"]):
        heading = attitude["Yaw"].take(np.searchsorted(attitude["offset"], fields["offset"]), mode="clip")
        yaw = from_heading(np.radians(heading))
    if (places := records["ORGN"]) and len(rows := np.flatnonzero(places["Type"] == EKF_ORIGIN)):
        origin = Origin(float(places["Lat"][rows[0]]), float(places["Lng"][rows[0]]))
    date, armed, landed = ardupilot.date_of(records["GPS"]), _armed(records, fields), _landed(records, fields)
    return replace(poses, yaw=yaw, date=date, armed=armed, landed=landed, origin=origin, topic=name)


def _motion(source: Source) -> Motion:
    records = Records(source)
    fields = ardupilot.first_instance(next(filter(None, (records[name] for name in ESTIMATORS)), {}))
    targets = records["GUIP"] or records["GUID"]
    if not fields or "vX" not in targets:
        raise source.error(
            f"the log has no {'velocity commands (GUIP)' if fields else 'estimate of the velocity (XKF1)'}; "
            "fly the test in Guided mode, with velocity commands"
        )
    velocity = from_ned(fields["VN"], fields["VE"], fields["VD"])
    command = from_ned(targets["vX"], targets["vY"], targets["vZ"])
    command[~np.isin(targets["Type"], VELOCITY_TARGETS[1:] if "aX" in targets else VELOCITY_TARGETS[:1])] = (
        np.nan
    )
    if np.nan_to_num(abs(command)).max() > CENTIMETRES * max(np.nanmax(abs(velocity)), 0.5):
        command *= 0.01, 0.01, -0.01
        source.assume("The commands are in cm/s with z up, as older firmware logs them.")
    landed = _landed(records, fields)
    return Motion(
        ardupilot.seconds(fields),
        from_ned(fields["PN"], fields["PE"], fields["PD"]),
        velocity,
        ardupilot.seconds(targets),
        command,
        "GUIP",
        _armed(records, fields) if landed is None else ~landed,
        onboard=True,
        aided=(targets["aX"] != 0) | (targets.get("aY", 0) != 0) if "aX" in targets else None,
    )


def _recognises(source: Source) -> bool:
    """A log begins by declaring its formats, that of the declarations among them."""
    declaration = SIGNATURE + bytes([FMT])
    return source.head.startswith(declaration) or declaration + b"\x80\x59FMT" in source.head


FORMAT = LogFormat("an ArduPilot dataflash log", _recognises, _poses, _motion, ("topic",))
