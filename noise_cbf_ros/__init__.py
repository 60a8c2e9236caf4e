"""A safety filter that limits the noise dose a drone gives to buildings.

The names in `__all__` are the whole public Python interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.core.command import Command, Status
    from noise_cbf_ros.core.errors import InputError
    from noise_cbf_ros.core.model import Config
    from noise_cbf_ros.safety_filter import SafetyFilter

__all__ = ["Command", "Config", "InputError", "SafetyFilter", "Status", "load_config"]

# Imported on first use, so that a command which needs no filter does not wait for numba.
_HOMES = {
    "Command": "core.command",
    "Config": "core.model",
    "InputError": "core.errors",
    "SafetyFilter": "safety_filter",
    "Status": "core.command",
    "load_config": "config",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
