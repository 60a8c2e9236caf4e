"""Compiles the planner's inner loops so that other threads run on beside them."""

from typing import cast

import numba

from noise_cbf_ros.core.numeric.cache import keep_compiled
from noise_cbf_ros.core.numeric.jit import Function


def compiled(function: Function) -> Function:
    """Compile a function that calls none from another file, and keep the machine code if possible."""
    return cast(Function, keep_compiled(numba.njit(nogil=True)(function)))
