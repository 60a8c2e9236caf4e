"""Halves the time of compiling, by leaving inner functions as LLVM code until an entry links them.

numba optimises, and makes machine code of, every function together with all that it calls, so a deep
one is compiled many times over. This reaches into numba, and so is used only with releases that were tried.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

TRIED = (0, 59), (0, 68)


class _LinkedLater(JITCodeLibrary):
    _finalized: bool

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)  # there is no machine code to hold it

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, _: Any, *others: Any) -> None:
        library = _LinkedLater(target_context.codegen(), "inner")
        super().__init__(typing_context, target_context, library, *others)


def inner_options() -> dict[str, Any]:
    """Return the options of `numba.njit` for a function that only compiled code calls."""
    return {"pipeline_class": _InnerCompiler} if TRIED[0] <= numba.version_info.short <= TRIED[1] else {}
