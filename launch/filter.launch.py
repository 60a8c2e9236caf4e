"""The safety filter alone, between your planner and your drone.

Besides the arguments listed, any scalar of the configuration can be set, as in `noise.limit_db:=55`.
"""

from contextlib import suppress
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription
from noise_cbf_ros.runtime.parameters import PARAMETERS, is_config_key, refuse_misspelt
from noise_cbf_ros.runtime.presets import TOPICS, aliases

SETTINGS = {
    **{name: parameter.metadata["description"] for name, parameter in PARAMETERS.items()},
    "use_sim_time": "Whether to follow /clock.",
}
PATHS = ("config", "state_file", "map.file")


def generate_launch_description() -> LaunchDescription:
    """An argument that is left empty takes its value from the preset, or else the node's default."""
    optional = {
        "namespace": "The namespace of the node and its topics.",
        **SETTINGS,
        **{f"{topic}_topic": f"Another name for {topic}." for topic in TOPICS},
    }
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", description="The YAML file of the site and the drone."),
            *(
                DeclareLaunchArgument(name, default_value="", description=text)
                for name, text in optional.items()
            ),
            OpaqueFunction(function=_filter_node),
        ]
    )


def _filter_node(context: LaunchContext) -> list[Node]:
    given = {name: text for name, text in context.launch_configurations.items() if text}
    refuse_misspelt(given, [*SETTINGS, "namespace"])
    parameters = {
        name: _typed(name, text)
        for name, text in given.items()
        if name == "config" or name in SETTINGS or is_config_key(name)
    }
    renamed = {topic: given[f"{topic}_topic"] for topic in TOPICS if f"{topic}_topic" in given}
    return [
        Node(
            package="noise_cbf_ros",
            executable="safety_filter",
            namespace=given.get("namespace"),
            parameters=[parameters],
            remappings=[(alias, name) for topic, name in renamed.items() for alias in aliases(topic)],
            output="screen",
        )
    ]


def _typed(name: str, text: str) -> Any:
    """Read an argument as a ROS parameter. What cannot be read stays text, for the node to explain."""
    if name not in PATHS:
        for read in (int, float, _flag_or_numbers):
            with suppress(ValueError, TypeError, yaml.YAMLError):
                return read(text)
    return ParameterValue(TextSubstitution(text=text), value_type=str)


def _flag_or_numbers(text: str) -> bool | float | list[float]:
    value = yaml.safe_load(text)
    if isinstance(value, list):
        return [float(number) for number in value]  # a ROS array cannot mix 1 and 2.5
    return value if isinstance(value, bool) else float(value)
