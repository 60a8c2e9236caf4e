"""Compiles the planner's inner loops so that other threads run on beside them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile a function that calls none from another file, and keep the machine code if possible."""
    try:
        return cast(Function, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:  # no folder can be written
        return cast(Function, numba.njit(nogil=True)(function))
