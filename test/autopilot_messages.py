"""The autopilots' message packages, cut down to the fields that the links use, under their real names."""

import os
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from declared_messages import message, service

HEADER = {"header": "std_msgs/Header"}
STAMP = {"timestamp": "uint64"}
# MESSAGE_VERSION of VehicleLocalPosition, of VehicleStatus, and of the rest. Before 1.16 there is none.
PX4_VERSIONS = {"1.14": (None, None, None), "1.15": (None, None, None), "1.16": (0, 1, 0), "1.17": (1, 1, 0)}


def _all(kind, names):
    return dict.fromkeys(names.split(), kind)


def _package(*kinds):
    return SimpleNamespace(**{kind.__name__: kind for kind in kinds})


@cache
def px4_msgs(release):
    def declare(name, version, fields):
        constants = {} if version is None else {"MESSAGE_VERSION": version}
        return message(f"px4_msgs/msg/{name}", STAMP | fields, **constants)

    position, status, rest = PX4_VERSIONS[release]
    estimate = _all("boolean", "xy_valid z_valid v_xy_valid v_z_valid xy_global dead_reckoning")
    estimate |= _all("float", "x y z vx vy vz heading eph") | _all("double", "ref_lat ref_lon")
    setpoint = _all("float[3]", "position velocity acceleration jerk") | _all("float", "yaw yawspeed")
    return _package(
        declare(
            "VehicleLocalPosition", position, estimate | _all("uint8", "xy_reset_counter z_reset_counter")
        ),
        declare("VehicleStatus", status, _all("uint8", "arming_state nav_state")),
        declare("VehicleLandDetected", rest, _all("boolean", "landed")),
        declare("TrajectorySetpoint", rest, setpoint),
        declare("OffboardControlMode", None, _all("boolean", "position velocity acceleration")),
    )


@cache
def mavros_msgs():
    return _package(
        message("mavros_msgs/msg/State", HEADER | _all("boolean", "connected armed") | {"mode": "string"}),
        message("mavros_msgs/msg/ExtendedState", HEADER | _all("uint8", "vtol_state landed_state")),
        service(
            "mavros_msgs/srv/MessageInterval",
            {"message_id": "uint32", "message_rate": "float"},
            {"success": "boolean"},
        ),
    )


@cache
def ardupilot_msgs():
    fields = {"armed": "boolean", "mode": "uint8", "flying": "boolean"}
    return _package(message("ardupilot_msgs/msg/Status", HEADER | fields))


@cache
def geographic_msgs():
    return _package(
        message("geographic_msgs/msg/GeoPoint", _all("double", "latitude longitude altitude")),
        message("geographic_msgs/msg/GeoPose", {"position": "geographic_msgs/GeoPoint"}),
        message("geographic_msgs/msg/GeoPoseStamped", HEADER | {"pose": "geographic_msgs/GeoPose"}),
    )


@cache
def tf2_msgs():
    return _package(
        message("tf2_msgs/msg/TFMessage", {"transforms": "sequence<geometry_msgs/TransformStamped>"})
    )


def installed(folder, *names, px4=None):
    """Return the environment in which a node can import these packages, and px4_msgs of this release."""
    calls = {name: f"{name}()" for name in names} | ({"px4_msgs": f"px4_msgs({px4!r})"} if px4 else {})
    for name, call in calls.items():
        (folder / name).mkdir(exist_ok=True)
        (folder / name / "__init__.py").touch()
        for part in ("msg", "srv"):
            text = f"import autopilot_messages\nglobals().update(vars(autopilot_messages.{call}))\n"
            (folder / name / f"{part}.py").write_text(text)
    paths = [folder, Path(__file__).parent, os.environ.get("PYTHONPATH")]
    return {"PYTHONPATH": os.pathsep.join(map(str, filter(None, paths)))}
