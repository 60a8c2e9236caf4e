"""Records that compiled code and mypy both understand.

A record type is a class with annotated fields and no instances. Its arrays are numpy's structured
ones, which numba compiles, and whose elements have the fields as attributes in plain Python too.
"""

from functools import cache
from typing import Annotated, Any, Protocol, TypeAlias, TypeVar, cast, get_args, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from noise_cbf_ros.core.numeric.arrays import Floats

Int32: TypeAlias = Annotated[int, np.int32]
XYZ: TypeAlias = Annotated[Floats, (float, 3)]
Segment: TypeAlias = Annotated[Floats, (float, (2, 3))]  # its two ends


class Record:
    """A field is a float, an int, a bool, or `Annotated` with its numpy type."""


R = TypeVar("R", bound=Record)


class Records(Protocol[R]):
    """An array of records. A field's name picks that field of all of them."""

    @overload
    def __getitem__(self, index: int | tuple[int, int]) -> R: ...
    @overload
    def __getitem__(self, index: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, index: slice | NDArray[Any]) -> "Records[R]": ...
    def __setitem__(self, index: Any, value: Any) -> None: ...
    def __len__(self) -> int: ...


@cache
def dtype_of(kind: type) -> np.dtype:
    """Return numpy's type for a record type."""
    hints = get_type_hints(kind, include_extras=True)
    if hidden := [name for name in hints if hasattr(np.record, name)]:
        raise TypeError(f"without the compiler, numpy's own attributes would hide the fields {hidden}")
    fields = [(name, get_args(hint)[1] if get_args(hint) else hint) for name, hint in hints.items()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def records(kind: type[R], shape: int | tuple[int, int] = 1, /, **values: Any) -> Records[R]:
    """Return an array of records, zero but for `values`. It takes no memory until it is written."""
    array = np.zeros(shape, dtype_of(cast(type, kind)))
    for name, value in values.items():
        array[name] = value
    return cast(Records[R], array)


def joined(kind: type[R], parts: list[Records[R]]) -> Records[R]:
    """Return several arrays as one."""
    whole = records(kind, sum(map(len, parts)))
    np.concatenate(cast(Any, parts), out=cast(Any, whole))
    return whole
