"""A launch description that reads its arguments once, and leaves none of them behind for the next include."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from launch import LaunchContext, LaunchDescription
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.ros.launch_arguments import FILTER, read_params_file, select


class Argument(NamedTuple):
    """What --show-args says of an argument."""

    default: str | None  # None if it is required
    description: str
    choices: Sequence[str] = ()


class Given(NamedTuple):
    """The arguments of one include, as text."""

    values: dict[str, str]  # those that were set, over those of params_file
    passed: frozenset[str]  # the names that the include or the command line gave, and not a parent
    declared: Mapping[str, Argument]

    def text(self, name: str) -> str:
        """Return an argument, or else its default."""
        return self.values.get(name) or self.declared[name].default or ""

    def flag(self, name: str) -> bool:
        """Return an argument that is true or false."""
        if (text := self.text(name).lower()) not in ("true", "false", "1", "0"):
            raise InputError(f"the argument {name} is {self.text(name)!r}; set it to true or false")
        return text in ("true", "1")


class ScopedDescription(LaunchDescription):
    """Starts what `start` returns, and then puts the launch configurations back as the parent had them.

    An include writes its arguments into its parent's scope, so a second drone would get the first one's.
    """

    def __init__(self, declared: Mapping[str, Argument], start: Callable[[Given, LaunchContext], list[Any]]):
        self._declared, self._start = declared, start
        self._parents: dict[str, Any] | None = None
        self._passed: frozenset[str] = frozenset()
        self._values: dict[str, str] = {}
        declarations = [
            DeclareLaunchArgument(
                name, default_value=default, description=text, choices=list(choices) or None
            )
            for name, (default, text, choices) in declared.items()
        ]
        # Read first: a declared default would look given, and overrule the preset and params_file.
        steps = [OpaqueFunction(function=step) for step in (self._read, self._run, self._restore)]
        super().__init__([steps[0], *declarations, *steps[1:]])

    def get_launch_arguments_with_include_launch_description_actions(self, *args: Any, **kwargs: Any) -> Any:
        """An include asks this just before it writes its arguments. launch has no other way to see that."""
        caller = getattr(inspect.currentframe(), "f_back", None)
        include, context = (caller.f_locals.get(name) if caller else None for name in ("self", "context"))
        if isinstance(include, IncludeLaunchDescription) and isinstance(context, LaunchContext):
            self._parents = dict(context.launch_configurations)
            self._passed = frozenset(
                perform_substitutions(context, normalize_to_list_of_substitutions(name))
                for name, _ in include.launch_arguments
            )
        return super().get_launch_arguments_with_include_launch_description_actions(*args, **kwargs)

    def _read(self, context: LaunchContext) -> None:
        seen = context.launch_configurations
        self._values = select(seen, self._passed, self._declared, get_logger("noise_cbf_ros").warning)
        if self._parents is None:  # not included, but added to a description: take all of ours away after
            self._parents = {name: value for name, value in seen.items() if name not in self._values}
        for name in self._declared.keys() - self._values.keys():
            seen.pop(name, None)  # an empty one is not set, and is none of the choices

    def _run(self, context: LaunchContext) -> list[Any]:
        values = self._values
        if path := values.get("params_file"):
            namespace = values.get("namespace", "")
            if not namespace.startswith("/"):
                namespace = f"{context.launch_configurations.get('ros_namespace', '')}/{namespace}"
            filed = read_params_file(path, namespace)
            if not filed and "params_file" in self._passed:
                raise InputError(
                    f"{path}: it has no parameters for the filter; put them under `{FILTER}:` or `/**:`, "
                    "and then `ros__parameters:`"
                )
            values = filed | values
        if "config" not in values and not self._declared["config"].default:
            raise InputError("the argument config is missing; add config:=site.yaml")
        return self._start(Given(values, self._passed, self._declared), context)

    def _restore(self, context: LaunchContext) -> None:
        context.launch_configurations.clear()
        context.launch_configurations.update(self._parents or {})
        self._parents, self._passed = None, frozenset()
