"""How the inner loops are compiled.

Compiled functions allocate nothing: they read and write arrays that were made beforehand. With
`NUMBA_DISABLE_JIT=1` all of them run as plain Python, so that a step can be debugged.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts and unused wrappers, the code is quicker to compile and to run.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_unregistered: list[Callable[..., Any]] = []


def source_hash(folder: Path) -> str:
    """Return a name for all Python source in a folder and its subfolders."""
    digest = hashlib.sha1()
    for file in sorted(folder.rglob("*.py")):
        digest.update(file.relative_to(folder).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:12]


@cache
def _version() -> str:
    return source_hash(Path(__file__).parents[1])


def inner(function: Function) -> Function:
    """Let compiled code call a function. Called from Python, it stays plain Python."""
    _unregistered.append(function)  # numba hears of it later, so that reading a kernel does not import numba
    return function


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for the next start.

    numba renews a cached function when its own file changes, but not when a function that it calls
    does. Naming the cache after all of the core keeps an upgrade from flying with stale code.
    """
    import numba

    from noise_cbf_ros.core.numeric.cache import keep_compiled

    function.__qualname__ += f"_{_version()}"
    compiled = cast(Any, numba.njit)(**_OPTIONS)(function)
    return cast(Function, keep_compiled(compiled, before_compiling=_register))


def _register() -> None:
    from numba.extending import register_jitable

    from noise_cbf_ros.core.numeric.linking import inner_options

    while _unregistered:
        register_jitable(**_OPTIONS, **inner_options())(_unregistered.pop())
