"""What every node does to start, read its configuration and end."""

import logging
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from typing import Any

import rclpy
import yaml
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from noise_cbf_ros.config import load_config
from noise_cbf_ros.config.schema import KEYS, SECTIONS
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.reading.secrets import HIDDEN, without_password
from noise_cbf_ros.ros.launch_arguments import is_override
from noise_cbf_ros.runtime.signals import Stopped, asked_to_stop, cut_short, listening


class _Notices(logging.Handler):
    """Passes on notices, such as that of compiling. Warnings are logged where the configuration is read."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            self._logger.info(record.getMessage())


def run(node_factory: Callable[[], Node]) -> int:
    """Spin a node until Ctrl-C or SIGTERM, and return the exit status: 0, or 2 for bad input.

    rclpy's own signal handlers would shut the context down in the middle of a callback. With ours
    the callback finishes, and the node's `destroy_node` can still publish.
    """
    node = None
    with listening():
        try:
            with cut_short():  # loading and compiling can take long
                _init()
                node = node_factory()
            executor = SingleThreadedExecutor()
            executor.add_node(node)
            _wake_on_signal(executor)
            while not asked_to_stop() and rclpy.ok():
                executor.spin_once()
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except Stopped:
            pass
        finally:
            if node is not None:
                node.destroy_node()
            rclpy.try_shutdown()
    return 0


def _init() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # what rclpy raises for arguments that it cannot parse
        raise InputError(f"ROS cannot start with these arguments: {without_password(str(error))}") from None


def _wake_on_signal(executor: SingleThreadedExecutor) -> None:
    """Python handles a signal only once the executor's wait returns, which an idle node's never does."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)

    def wake() -> None:
        os.read(reader, 1)
        executor.create_task(lambda: None)

    threading.Thread(target=wake, daemon=True).start()


def given_parameters(node: Node) -> dict[str, Any]:
    """Return the parameters that the node was started with, declared or not."""
    # rclpy has no public way to see these without declaring them all, which would hide a misspelling.
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def declare_fixed(node: Node, name: str, value: Any, description: str) -> None:
    """Show a value in force as a parameter that cannot be set."""
    if isinstance(value, tuple):
        value = list(value) or None  # an empty array has no type
    descriptor = ParameterDescriptor(
        description=description,
        read_only=True,
        additional_constraints="Restart the node to change it.",
        dynamic_typing=value is None,
    )
    node.declare_parameter(name, value, descriptor, ignore_override=True)


def load_node_config(node: Node, changeable: Callable[[str], bool] = lambda key: False) -> Config:
    """Load the file named by the parameter `config`, with parameters such as `noise.limit` laid over it.

    Its scalars become parameters. Keys that are `changeable` can be set, also where the file has none.
    """
    logger = logging.getLogger("noise_cbf_ros")
    logger.setLevel(logging.INFO)
    logger.handlers = [_Notices(node)]
    config = config_with(node, {})
    path = given_parameters(node)["config"]
    declare_fixed(node, "config", path, "The YAML file that describes the site, the noise and the drone.")
    for warning in config.warnings:
        node.get_logger().warning(warning)
    for name, key in KEYS.items():
        description = f"{key.description} [{key.unit}]" if key.unit else key.description
        if "[" not in name and changeable(name):
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
            value = config.scalars.get(name, given_parameters(node).get(name))
            node.declare_parameter(name, value, descriptor, ignore_override=True)
        elif name in config.scalars:
            declare_fixed(node, name, config.scalars[name], description)
    return config


def config_with(node: Node, changes: Mapping[str, Any]) -> Config:
    """Read the node's file again, with its start parameters and then these changes. Raises InputError."""
    given = given_parameters(node)
    path = given.get("config")
    if not path or not isinstance(path, str):
        raise InputError("the parameter config is not set to a file; add --ros-args -p config:=FILE")
    settings = {name: value for name, value in given.items() if _changes_the_file(name, value)} | dict(
        changes
    )
    # A whole section comes last, so that `fleet: null` also takes out a `fleet.drone` beside it.
    order = sorted(settings, key=lambda name: settings[name] == "null" and name in SECTIONS)
    return load_config(os.path.expanduser(path), [f"{name}={_as_yaml(settings[name])}" for name in order])


def _changes_the_file(name: str, value: Any) -> bool:
    """`ros2 param dump` writes a parameter that is not set as null, and a password as stars."""
    kind = KEYS[name].kind if name in KEYS else None
    is_unset = kind in ("list", "table") and value in (None, "null")
    return is_override(name, value) and not is_unset and not (kind == "secret" and HIDDEN in str(value))


def _as_yaml(value: Any) -> str:
    if isinstance(value, str):
        return value
    plain = value if value is None or isinstance(value, bool | int | float) else list(value)
    return yaml.safe_dump([plain], default_flow_style=True, width=math.inf).strip()[1:-1]
