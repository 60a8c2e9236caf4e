"""What sim.launch.py and replay.launch.py share."""

import tempfile
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from noise_cbf_ros.core.errors import InputError


def own_node(executable: str, parameters: dict[str, Any] | None = None, **options: Any) -> Node:
    """Return one of our nodes, on the launch argument `config`. When it ends, everything does."""
    config = ParameterValue(LaunchConfiguration("config"), value_type=str)
    return Node(
        package="noise_cbf_ros",
        executable=executable,
        parameters=[{"config": config, **(parameters or {})}],
        output="screen",
        on_exit=lambda _, context: None if context.is_shutdown else Shutdown(reason=f"{executable} ended"),
        **options,
    )


def rviz(template: Path, *, use_sim_time: bool) -> list[Any]:
    """Return the launch argument `rviz`, and the action that starts RViz with its view fitted."""
    folders = []  # each is removed when the launch ends

    def start(context: Any) -> list[Node]:
        from noise_cbf_ros.config import load_config
        from noise_cbf_ros.ros.viz.rviz_view import fitted_view

        try:
            config = load_config(Path(LaunchConfiguration("config").perform(context)).expanduser())
        except InputError:
            return []  # the nodes say what is wrong, and end the launch
        folders.append(tempfile.TemporaryDirectory(prefix="noise_cbf_"))
        view = Path(folders[-1].name, template.name)
        view.write_text(fitted_view(template, config), encoding="utf-8")
        clock = {"use_sim_time": use_sim_time}
        return [Node(package="rviz2", executable="rviz2", arguments=["-d", str(view)], parameters=[clock])]

    return [
        DeclareLaunchArgument("rviz", default_value="true", description="Whether to start RViz 2."),
        OpaqueFunction(function=start, condition=IfCondition(LaunchConfiguration("rviz"))),
    ]
