"""The closed loop: planner, safety filter, simulated drone, markers and RViz."""

from pathlib import Path
from typing import Any

from launch.actions import LogInfo

from launch import LaunchContext, LaunchDescription
from noise_cbf_ros.ros import launching
from noise_cbf_ros.ros.launch_scope import Argument, Given, ScopedDescription

SHARE = Path(__file__).absolute().parents[1]
ARGUMENTS = {
    **launching.FILES,
    "config": Argument(
        str(SHARE / "config" / "paper.yaml"),
        "The YAML file of the site, the drone and the flight. Any of its keys is an argument too, "
        "as in noise.limit:=0.1.",
    ),
    **launching.PLACE,
    **launching.RVIZ,
    **launching.settings(without=(*launching.WIRING, "use_start_time")),
}


def generate_launch_description() -> LaunchDescription:
    """Fly `config`, by default the paper's case."""
    return ScopedDescription(ARGUMENTS, _nodes)


def _nodes(given: Given, _: LaunchContext) -> list[Any]:
    namespace, simulated = given.values.get("namespace"), given.flag("use_sim_time")
    # The simulated drone has its own topics and frame, whatever a file for the real one says.
    own = launching.filter_parameters(given, without=launching.WIRING) | {"use_start_time": "true"}
    return [
        *([LogInfo(msg="use_sim_time is true, so nothing moves until /clock does")] if simulated else []),
        *launching.rviz(SHARE / "rviz" / "noise_cbf.rviz", given, namespace, use_sim_time=simulated),
        *(
            launching.own_node(name, launching.site_parameters(given), namespace=namespace)
            for name in ("quadrotor_sim", "goal_planner", "noise_markers")
        ),
        launching.own_node("safety_filter", own, namespace=namespace),
    ]
