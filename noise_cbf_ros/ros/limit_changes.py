"""Limits that change in flight: by setting a parameter, or by reading the file again."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.ros.runner import config_with
from noise_cbf_ros.runtime.live_flight import LiveFlight

LIMITS = ("noise.limit", "noise.limit_db", "noise.limits", "noise.classes")


class LimitChanges:
    """A change is checked by loading the whole configuration with it. `tick` keeps flying meanwhile."""

    def __init__(
        self, node: Node, flight: LiveFlight, tick: Callable[[], None], announce: Callable[[str], None]
    ) -> None:
        self._node, self._flight, self._tick, self._announce = node, flight, tick, announce
        self._changes: dict[str, Any] = {}
        self._is_echo = False
        node.add_on_set_parameters_callback(self._on_parameters)
        node.create_service(Trigger, "~/reload_limits", self._on_reload)

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        if any(parameter.name == "use_sim_time" for parameter in parameters):  # rclpy leaves it writable
            return SetParametersResult(reason="use_sim_time cannot change in flight; restart the node")
        changes = {parameter.name: parameter.value for parameter in parameters if parameter.name in LIMITS}
        refusal = self._apply(changes) if changes and not self._is_echo else ""
        return SetParametersResult(successful=not refusal, reason=refusal)

    def _on_reload(self, _: Any, response: Any) -> Any:
        refusal = self._apply({})
        response.success, response.message = not refusal, refusal or "the file's limits are in force"
        self._is_echo = True  # the parameters go on showing what is in force
        for name in LIMITS:
            if (value := self._flight.config.scalars.get(name)) is not None:
                self._node.set_parameters([Parameter(name, value=value)])
        self._is_echo = False
        return response

    def _apply(self, changes: dict[str, Any]) -> str:
        """Return why the limits stay as they are, or nothing."""
        old = self._flight.config
        with ThreadPoolExecutor(1) as pool:  # a town's map takes seconds to read
            loading = pool.submit(config_with, self._node, self._changes | changes)
            self._tick()
            while wait([loading], old.filter.period).not_done:
                self._tick()
        try:
            new = loading.result()
            names = sorted({*old.scalars, *new.scalars}.difference(LIMITS))
            if others := [name for name in names if old.scalars.get(name) != new.scalars.get(name)]:
                raise InputError(f"{', '.join(others)} cannot change in flight; restart the node")
            self._flight.set_limits(new)
        except Exception as error:  # whatever is wrong with a change, the flight goes on
            self._announce(f"the limits stay as they are: {error}")
            return str(error)
        self._changes |= changes
        told = ", ".join(f"{name} = {value}" for name, value in changes.items())
        self._announce(f"new limits are in force: {told or 'those of the file'}")
        return ""
