"""How the inner loops are compiled, and the record arrays that they work on.

Compiled functions allocate nothing: they read and write arrays that were made beforehand.
"""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

from noise_cbf_ros import core

Records: TypeAlias = Any  # a structured array
Record: TypeAlias = Any  # one of its elements, with the fields as attributes
Function = TypeVar("Function", bound=Callable[..., Any])


def source_hash(folder: Path) -> str:
    """Return a name for all Python source in a folder and its subfolders."""
    digest = hashlib.sha1()
    for file in sorted(folder.rglob("*.py")):
        digest.update(file.relative_to(folder).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:12]


# numba renews a cached function when its own file changes, but not when a function that it calls
# does. Naming the cache after all of the core keeps an upgrade from flying with stale code.
_VERSION = source_hash(Path(core.__file__).parent)
# Without reference counts and unused wrappers, the code is quicker to compile and to run.
_compiler = partial(cast(Any, numba.njit), error_model="numpy", _nrt=False, no_cfunc_wrapper=True)


def inner(function: Function) -> Function:
    """Compile a function that only other compiled functions may call."""
    return cast(Function, _compiler(no_cpython_wrapper=True)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for the next start."""
    function.__qualname__ += f"_{_VERSION}"
    try:
        return cast(Function, _compiler(cache=True)(function))
    except RuntimeError:  # no folder can be written: compile at every start
        return cast(Function, _compiler()(function))


def layout(**fields: Any) -> np.dtype:
    """Return a record type. Each field is a type, or a type and a shape."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def record(dtype: np.dtype, **values: Any) -> Records:
    """Return an array of one record, zero but for `values`."""
    array = np.zeros(1, dtype)
    for name, value in values.items():
        array[name] = value
    return array
