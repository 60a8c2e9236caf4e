"""What is wrong at the moment, by name."""

import time
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

LINGER = 0.25  # s; a fault that comes and goes faster than this counts as one
NO_REFERENCE = "no reference"


class Level(IntEnum):
    """The levels of REP 107."""

    OK = 0
    WARN = 1
    ERROR = 2


class Fault(NamedTuple):
    level: Level
    text: str


class Faults:
    """Each step notes what is wrong; a fault that is no longer noted lapses."""

    def __init__(self) -> None:
        self._noted: dict[str, tuple[Fault, float]] = {}

    def note(self, name: str, level: Level, text: str) -> None:
        self._noted[name] = (Fault(level, text), time.monotonic())

    def current(self, step_began: float) -> dict[str, Fault]:
        """Return the faults that stand after the step that began at this steady time."""
        return {name: fault for name, (fault, noted) in self._noted.items() if noted > step_began - LINGER}


def changes(before: Mapping[str, Fault], now: Mapping[str, Fault]) -> Iterator[Fault]:
    """Yield a line for the log for each fault that has ended or begun."""
    for name, fault in before.items():
        if name not in now:
            yield Fault(Level.OK, f"cleared: {fault.text}")
    yield from (fault for name, fault in now.items() if name not in before)
