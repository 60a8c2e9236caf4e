"""What the launch files share: their common arguments, and how they start and watch our nodes."""

import re
import signal
import tempfile
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from launch.actions import Shutdown
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.ros.launch_arguments import is_override, typed
from noise_cbf_ros.ros.launch_scope import Argument, Given
from noise_cbf_ros.runtime.parameters import PARAMETERS
from noise_cbf_ros.runtime.presets import PRESETS

FILES = {
    "config": Argument("", "The YAML file of the site and the drone; required, here or in params_file. "
                       "Any of its keys is an argument too, as in noise.limit_db:=55."),
    "params_file": Argument("", "A ROS parameter file for the filter. Arguments overrule it."),
}  # fmt: skip
PLACE = {
    "namespace": Argument("", "The namespace of the nodes and their topics."),
    "use_sim_time": Argument("false", "Whether to follow /clock."),
}
RVIZ = {"rviz": Argument("true", "Whether to start RViz 2.")}
# The settings that choose the filter's topics, and say how to read them.
WIRING = (
    "autopilot", "stamped", "command_frame", "reference_stamped", "reference_frame", "pose_source",
    "frame_offset", "map_frame", "system_id",
)  # fmt: skip

_ASKED_TO_END = (0, -signal.SIGINT, -signal.SIGTERM)
_FOLDERS: list[tempfile.TemporaryDirectory[str]] = []  # each is removed when the launch ends


def settings(without: Collection[str] = ()) -> dict[str, Argument]:
    """Return the filter's own parameters as launch arguments."""
    preset = {"stamped", "reference_frame", "reference_stamped"}.union(
        *(p.defaults for p in PRESETS.values())
    )
    return {
        name: Argument(
            str(field.default).lower() if isinstance(field.default, bool) else str(field.default).strip("()"),
            field.metadata["description"]
            + (" The default follows autopilot." if name in preset and "autopilot" not in without else ""),
            field.metadata["choices"],
        )
        for name, field in PARAMETERS.items()
        if name not in without
    }


def site_parameters(given: Given) -> dict[str, str]:
    """Return what every node needs to read the same configuration."""
    overrides = {name: text for name, text in given.values.items() if is_override(name, text)}
    clock = (
        {"use_sim_time": str(given.flag("use_sim_time")).lower()} if "use_sim_time" in given.values else {}
    )
    return {"config": given.text("config"), **overrides, **clock}


def filter_parameters(given: Given, without: Collection[str] = ()) -> dict[str, str]:
    """Return the filter's parameters. Strangers from params_file go along, for the node to name."""
    own = {
        name: text
        for name, text in given.values.items()
        if (name in PARAMETERS or name not in given.declared) and name not in without
    }
    return own | site_parameters(given)


def own_node(executable: str, parameters: dict[str, str], *, required: bool = True, **options: Any) -> Node:
    """Return one of our nodes. If it is required, the launch ends with it, and fails if it does."""
    values = {name: typed(name, text) for name, text in parameters.items()}
    for name, value in values.items():
        if isinstance(value, str):  # or launch would read it as YAML
            values[name] = ParameterValue(TextSubstitution(text=value), value_type=str)
    return Node(
        package="noise_cbf_ros",
        executable=executable,
        parameters=[values],
        output="screen",
        on_exit=ending(executable) if required else None,
        **options,
    )


def ending(name: str, *, ends_launch: bool = True) -> Callable[[Any, Any], Shutdown | None]:
    """Return what to do when a process exits. Only an exception makes `ros2 launch` return 1."""

    def on_exit(event: Any, context: Any) -> Shutdown | None:
        if context.is_shutdown:
            return None
        if event.returncode not in _ASKED_TO_END:
            raise RuntimeError(f"{name} failed with exit status {event.returncode}; its message is above")
        return Shutdown(reason=f"{name} ended") if ends_launch else None

    return on_exit


def rviz(template: Path, given: Given, namespace: str | None, *, use_sim_time: bool) -> list[Node]:
    """Return RViz, if it is asked for, with its view fitted to the site."""
    if not given.flag("rviz"):
        return []
    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.ros.viz.rviz_view import fitted_view

    overrides = [f"{name}={text}" for name, text in given.values.items() if is_override(name, text)]
    try:
        view = fitted_view(template, load_config(Path(given.text("config")).expanduser(), overrides))
    except InputError:
        return []  # the nodes say what is wrong, and end the launch
    _FOLDERS.append(tempfile.TemporaryDirectory(prefix="noise_cbf_"))
    (path := Path(_FOLDERS[-1].name, template.name)).write_text(view, encoding="utf-8")
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace,
            arguments=["-d", str(path)],
            parameters=[{"use_sim_time": use_sim_time}],
            remappings=[(f"/{topic}", topic) for topic in re.findall(r"Value: /(\S+)", view)],
        )
    ]
