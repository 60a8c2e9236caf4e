"""Import a library that only an extra installs."""

from importlib import import_module
from typing import Any

from noise_cbf_ros.core.errors import InputError


def library(name: str, extra: str, job: str) -> Any:
    """Return a module that `job` needs, or raise InputError with the command that installs it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"{job} needs {name.partition('.')[0]}, which cannot be imported ({error}); "
            f'install the extra noise_cbf_ros[{extra}]: pip install ".[{extra}]" in the source folder'
        ) from None
