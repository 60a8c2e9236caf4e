"""Import the libraries of the extra `gis`, which only some maps need."""

from importlib import import_module
from pathlib import Path
from typing import Any

from noise_cbf_ros.core.errors import InputError


def gis_library(name: str, path: Path, kind: str) -> Any:
    """Return a module, or raise InputError with the command that installs it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"{path}: reading {kind} needs {name.partition('.')[0]}, which cannot be imported ({error}); "
            'install the extra noise_cbf_ros[gis]: pip install ".[gis]" in the source folder'
        ) from None
