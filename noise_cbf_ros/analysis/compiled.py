"""How the judge's loops are compiled. They share none with the filter, which they have to judge."""

from typing import Any, cast

from numba import njit

from noise_cbf_ros.core.numeric.cache import keep_compiled
from noise_cbf_ros.core.numeric.jit import Function

_FAST = {"contract", "reassoc", "nsz", "arcp"}  # sums may be reordered, but infinities stay what they are


def small(function: Function) -> Function:
    """Compile a function that a loop calls very often. It allocates nothing, so it counts no references."""
    return cast(Function, cast(Any, njit)(fastmath=_FAST, error_model="numpy", _nrt=False)(function))


def compiled(function: Function) -> Function:
    """Compile a loop that may allocate. It may call only its own file's, or the cache would go stale."""
    return cast(Function, keep_compiled(njit(fastmath=_FAST, error_model="numpy")(function)))
