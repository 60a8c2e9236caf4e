"""What a format of log has to offer."""

from collections.abc import Callable
from typing import NamedTuple

from noise_cbf_ros.logs.poses import Motion, RawPoses
from noise_cbf_ros.logs.source import Source


class LogFormat(NamedTuple):
    """Each module of this folder that reads a format has one, as `FORMAT`."""

    name: str
    recognises: Callable[[Source], object]  # by content; the result counts as true or false
    poses: Callable[[Source], RawPoses]
    motion: Callable[[Source], Motion] | None = None  # for the formats that can hold velocity commands
    options: tuple[str, ...] = ()  # those fields of `Source` that it heeds
