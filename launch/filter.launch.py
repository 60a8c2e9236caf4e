"""The safety filter, between your planner and your drone, and its markers if they are asked for."""

from typing import Any

from launch import LaunchContext, LaunchDescription
from noise_cbf_ros.ros.launch_scope import Argument, Given, ScopedDescription
from noise_cbf_ros.ros.launching import FILES, PLACE, filter_parameters, own_node, settings, site_parameters
from noise_cbf_ros.runtime.presets import TOPICS, aliases

ARGUMENTS = {
    **FILES,
    **PLACE,
    **settings(),
    **{f"{topic}_topic": Argument("", f"Another name for {topic}.") for topic in TOPICS},
    "markers": Argument("false", "Whether to start noise_markers, which draws the filter's dose for RViz."),
    "required": Argument("true", "Whether the whole launch ends, and fails, if the filter does."),
}


def generate_launch_description() -> LaunchDescription:
    """An argument that is not given takes its value from params_file, the preset, or else its default."""
    return ScopedDescription(ARGUMENTS, _nodes)


def _nodes(given: Given, _: LaunchContext) -> list[Any]:
    namespace = given.values.get("namespace")
    renamed = {topic: name for topic in TOPICS if (name := given.text(f"{topic}_topic"))}
    nodes = [
        own_node(
            "safety_filter",
            filter_parameters(given),
            required=given.flag("required"),
            namespace=namespace,
            remappings=[(alias, name) for topic, name in renamed.items() for alias in aliases(topic)],
        )
    ]
    if given.flag("markers"):  # a picture that fails is no reason to stop the filter
        nodes.append(own_node("noise_markers", site_parameters(given), required=False, namespace=namespace))
    return nodes
