"""Play a bag's poses and references into the live filter and the markers, on the bag's clock.

Both run under /replay, and nothing else of the bag is played, so no command can reach a real drone.
"""

import sys
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess

from launch import LaunchContext, LaunchDescription
from noise_cbf_ros.ros import launching
from noise_cbf_ros.ros.launch_scope import Argument, Given, ScopedDescription

SHARE = Path(__file__).absolute().parents[1]
# A replay must not take a real drone's topics, nor add to its stored dose or to its fleet's.
LEFT_OUT = ("autopilot", "stamped", "command_frame", "map_frame", "system_id", "state_file", "autostart")
ARGUMENTS = {
    "bag": Argument(None, "The bag to play."),
    **launching.FILES,
    **launching.RVIZ,
    "rate": Argument("1.0", "How many times faster than real time to play, if the filter keeps up."),
    "pose_topic": Argument("/odom", "The bag's poses."),
    "reference_topic": Argument("/cmd_vel_ref", "The bag's velocities to filter."),
    **launching.settings(without=LEFT_OUT),
    "frame_offset": Argument("[0.0, 0.0]", launching.settings()["frame_offset"].description),
}


def generate_launch_description() -> LaunchDescription:
    """The bag starts once the filter steps."""
    return ScopedDescription(ARGUMENTS, _processes)


def _processes(given: Given, _: LaunchContext) -> list[Any]:
    replayed = {"use_sim_time": "true", "frame_offset": given.text("frame_offset"), "fleet": "null"}
    own = launching.filter_parameters(given, without=LEFT_OUT) | replayed
    drawn = {name: own[name] for name in launching.WIRING if name in own}
    drawn |= launching.site_parameters(given) | replayed
    played = [given.text(name) for name in ("bag", "pose_topic", "reference_topic", "rate")]
    played[1:3] = [f"/{topic.lstrip('/')}" for topic in played[1:3]]
    return [
        *launching.rviz(SHARE / "rviz" / "noise_cbf.rviz", given, None, use_sim_time=True),
        launching.own_node("safety_filter", own, namespace="/replay"),
        launching.own_node("noise_markers", drawn, namespace="/replay", remappings=[("markers", "/markers")]),
        ExecuteProcess(
            name="bag",
            cmd=[sys.executable, "-m", "noise_cbf_ros.ros.bag_player", "--", *played],
            output="screen",
            on_exit=launching.ending("the bag's player", ends_launch=not given.flag("rviz")),
        ),
    ]
