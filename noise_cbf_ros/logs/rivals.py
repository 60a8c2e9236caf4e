"""Readings of a log that cannot be ruled out, beside the likeliest one."""

from dataclasses import dataclass
from typing import NamedTuple

from noise_cbf_ros.logs.track import Track


class Doubt(NamedTuple):
    """What another reading takes for granted, and how the user can settle the matter."""

    premise: str  # continues "if ...", about the log
    mend: str
    is_bound: bool = False  # it is only the worst that the log could mean, and no flight to report on


@dataclass(frozen=True, eq=False)
class Rival:
    """Another flight that the log may mean. It matters only if the verdict hangs on it."""

    track: Track
    doubt: Doubt
