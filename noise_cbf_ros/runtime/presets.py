"""The topics and defaults that suit each autopilot. Needs no rclpy."""

from collections.abc import Mapping
from typing import NamedTuple


class Preset(NamedTuple):
    """Topics are relative, so that they follow the node's namespace as the autopilot's own do."""

    topics: Mapping[str, str]  # our name -> the autopilot's
    defaults: Mapping[str, bool | str]
    unstamped_command: str | None = None  # where a Twist goes, if not where a TwistStamped does
    own_origin: bool = True  # its poses count from wherever it was switched on
    firmwares: tuple[str, ...] = ()  # what may fly behind it


TOPICS = ("cmd_vel_ref", "cmd_vel", "odom", "pose", "fix", "motors_on", "landing")

PRESETS = {
    "none": Preset({}, {}, own_origin=False),
    "mavros": Preset(
        {
            "odom": "mavros/local_position/odom",
            "pose": "mavros/local_position/pose",
            "fix": "mavros/global_position/global",
            "cmd_vel": "mavros/setpoint_velocity/cmd_vel",
        },
        {},
        unstamped_command="mavros/setpoint_velocity/cmd_vel_unstamped",
        firmwares=("px4", "ardupilot"),
    ),
    "ardupilot": Preset(
        {"pose": "ap/pose/filtered", "fix": "ap/navsat", "cmd_vel": "ap/cmd_vel"},
        {"pose_source": "pose"},
        firmwares=("ardupilot",),
    ),
    "nav2": Preset({}, {"command_frame": "body"}),
    "px4": Preset({}, {}, firmwares=("px4",)),
}


def aliases(topic: str) -> list[str]:
    """Return our name for a topic and every name that a preset gives it."""
    names = [preset.topics.get(topic) for preset in PRESETS.values()]
    if topic == "cmd_vel":
        names += [preset.unstamped_command for preset in PRESETS.values()]
    return [topic, *filter(None, names)]
