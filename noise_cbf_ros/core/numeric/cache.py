"""Keep machine code between starts: in a folder that can be written, and in spite of damaged files."""

import logging
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, NullCache

Compiled = TypeVar("Compiled")
_announced = False


def keep_compiled(compiled: Compiled, before_compiling: Callable[[], None] = lambda: None) -> Compiled:
    """Give a function of `numba.njit` a cache that heals. A miss is logged, once, as it means a wait."""
    dispatcher: Any = compiled
    if hasattr(dispatcher, "py_func"):  # else the compiler is switched off
        dispatcher._cache = _HealingCache(_find_cache(dispatcher.py_func), before_compiling)
    return compiled


class _HealingCache(NullCache):
    def __init__(self, files: Any, before_compiling: Callable[[], None]) -> None:
        self._files, self._before_compiling = files, before_compiling

    @property
    def cache_path(self) -> str | None:
        return getattr(self._files, "cache_path", None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = self._files.load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            found = None
            with suppress(OSError):
                self._files.flush()
        if found is None:
            _announce()
            self._before_compiling()
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # a full disk or a damaged index only costs time at the next start
            self._files.save_overload(signature, result)


def _announce() -> None:
    global _announced
    if not _announced:
        _announced = True
        logging.getLogger("noise_cbf_ros").info(
            "compiling, which can take a minute; `noise-cbf compile` does it ahead of a flight"
        )


def _find_cache(function: Callable[..., Any]) -> Any:
    """Try numba's own places (NUMBA_CACHE_DIR, the package, the home folder), then the temporary folder."""
    with suppress(RuntimeError):
        return FunctionCache(function)
    settings: Any = numba.config
    usual = settings.CACHE_DIR
    try:
        settings.CACHE_DIR = str(_private_folder())
        return FunctionCache(function)
    except (RuntimeError, OSError):
        return NullCache()
    finally:
        settings.CACHE_DIR = usual


def _private_folder() -> Path:
    """Return a temporary folder that nobody else can write to, since what is in it will be run."""
    folder = Path(tempfile.gettempdir(), f"noise-cbf-cache-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o022:
        raise PermissionError(folder)
    return folder
