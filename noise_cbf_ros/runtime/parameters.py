"""The filter node's own parameters: one definition of each, and their checks. Needs no rclpy."""

import difflib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from importlib import metadata
from typing import Any

from noise_cbf_ros.config.schema import KEYS, SECTIONS
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.runtime.presets import PRESETS

FRAMES = ("map", "body")
_UNSET = ("", "null", "None")  # how `ros2 param dump` writes an array that is not set


def _parameter(default: Any, description: str, choices: Iterable[str] = ()) -> Any:
    return field(default=default, metadata={"description": description, "choices": tuple(choices)})


@dataclass(frozen=True)
class Settings:
    """The values in force."""

    autopilot: str = _parameter("none", "The preset for topics, types and frames.", PRESETS)
    autostart: bool = _parameter(True, "Whether the node configures and activates itself.")
    stamped: bool = _parameter(True, "Commands are TwistStamped if true, else Twist.")
    command_frame: str = _parameter("map", "The axes of commands.", FRAMES)
    reference_stamped: bool = _parameter(True, "As stamped, for cmd_vel_ref alone.")
    reference_frame: str = _parameter("map", "As command_frame, for cmd_vel_ref alone.", FRAMES)
    pose_source: str = _parameter("odom", "Odometry on odom, or PoseStamped on pose.", ("odom", "pose"))
    frame_offset: tuple[float, ...] = _parameter(
        (), "Where the poses' zero lies on the map: [x, y], [x, y, z] or [x, y, z, yaw]. [m, rad]"
    )
    map_frame: str = _parameter(
        "", "The TF frame that is the map's, in place of frame_offset. Off when empty."
    )
    system_id: int = _parameter(
        0, "ArduPilot's MAV_SYSID, where its topics are ap/v<id>/. With 0, ap/ or ap/v1/."
    )
    pose_timeout: float = _parameter(0.5, "How long after its arrival a pose is stale. [s]")
    reference_timeout: float = _parameter(0.5, "How long after its arrival a reference is stale. [s]")
    on_stale_reference: str = _parameter(
        "hold", "Filter a zero reference (hold), or send one zero and no more (silent).", ("hold", "silent")
    )
    check_stamps: bool = _parameter(True, "Whether poses that fall behind their own stamps count as stale.")
    land_on_descent: bool = _parameter(
        True, "Whether a reference that keeps pointing straight down may land through drone.min_altitude."
    )
    stock_autopilot: bool = _parameter(
        True, "Whether the drone's bounds are checked against the autopilot's stock parameters."
    )
    use_start_time: bool = _parameter(False, "Whether the date is flight.start_time, as in a simulation.")
    state_file: str = _parameter("", "Where the dose is kept across restarts. Off when empty.")


PARAMETERS = {parameter.name: parameter for parameter in fields(Settings)}
_OWN = [*PARAMETERS, "config", "use_sim_time"]


def read_settings(given: Mapping[str, Any]) -> Settings:
    """Lay the given parameters over their preset, and that over the defaults."""
    refuse_misspelt(given, _OWN)
    values = {name: _checked(name, value) for name, value in given.items() if name in PARAMETERS}
    autopilot = values.get("autopilot", Settings.autopilot)
    values = {**PRESETS[autopilot].defaults, **values}
    values.setdefault("stamped", _is_kilted_or_later() if autopilot == "nav2" else Settings.stamped)
    values.setdefault("reference_stamped", values["stamped"])
    values.setdefault("reference_frame", values.get("command_frame", Settings.command_frame))
    if autopilot in ("ardupilot", "px4"):
        # Each has one message, and ArduPilot mirrors y in body axes: only the reference may differ.
        values.update(stamped=True, command_frame="map")
    if values.get("map_frame") and (values.get("frame_offset") or autopilot in ("ardupilot", "px4")):
        other = (
            "frame_offset"
            if values.get("frame_offset")
            else f"autopilot {autopilot}, whose poses name no frame"
        )
        raise InputError(f"the parameter map_frame cannot go with {other}; leave one out")
    return Settings(**values)


def is_config_key(name: str) -> bool:
    """Whether a parameter is meant for the configuration, which will refuse it if it is misspelt."""
    return name.partition(".")[0] in SECTIONS


def ignored(names: Iterable[str]) -> list[str]:
    """Return the names that mean nothing to the filter or to rclpy."""
    known = (*_OWN, "start_type_description_service", "qos_overrides")
    return sorted(name for name in names if name.partition(".")[0] not in known and not is_config_key(name))


def refuse_misspelt(names: Iterable[str], known: list[str]) -> None:
    """ROS ignores unknown names, and shared files hold other nodes', so only a near miss is an error."""
    for name in names:
        if name in known or is_config_key(name):
            continue
        if close := difflib.get_close_matches(name.lower(), KEYS if "." in name else known, n=1, cutoff=0.87):
            raise InputError(f"there is no parameter {name}; did you mean {close[0]}?")


def _is_kilted_or_later() -> bool:
    """Nav2 sends Twist by default up to Jazzy, and TwistStamped from Kilted on."""
    try:
        return int(metadata.version("rclpy").partition(".")[0]) >= 9  # the wheels set no ROS_DISTRO
    except metadata.PackageNotFoundError:
        return os.environ.get("ROS_DISTRO", "jazzy") > "jazzy"


def _checked(name: str, value: Any) -> Any:
    default, choices = PARAMETERS[name].default, PARAMETERS[name].metadata["choices"]
    if choices:
        if name == "autopilot" and value == "":
            return default
        valid, wanted = value in choices, "one of " + ", ".join(choices)
    elif isinstance(default, float):
        valid, wanted = _is_number(value) and value > 0, "a number of seconds above 0"
        value = float(value) if valid else value
    elif isinstance(default, tuple):
        if value is None or (value in _UNSET if isinstance(value, str) else _is_empty(value)):
            return default
        valid = isinstance(value, Iterable) and 2 <= len(list(value)) <= 4 and all(map(_is_number, value))
        wanted = "[x, y], [x, y, z] or [x, y, z, yaw], in metres and radians"
        value = tuple(map(float, value)) if valid else value
    elif type(default) is int:
        valid, wanted = type(value) is int and 0 <= value <= 255, "a whole number from 0 to 255"
    else:
        valid = isinstance(value, type(default))
        wanted = "true or false" if isinstance(default, bool) else "a path or a name"
    if not valid:
        raise InputError(f"the parameter {name} is {value!r}; set it to {wanted}")
    return value


def _is_empty(value: Any) -> bool:
    return isinstance(value, Iterable) and not list(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
