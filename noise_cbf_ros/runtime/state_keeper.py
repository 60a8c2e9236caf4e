"""Restores the dose at the start, and keeps the state file up to date from a thread of its own."""

import fcntl
import glob
import itertools
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.state_file import SavedState, UnusableState, read_state, write_state
from noise_cbf_ros.safety_filter import SafetyFilter

INTERVAL = 0.5  # s between writes
AHEAD = 1.0  # s of flight that each write adds, to cover the time until the next is on the disk
PATIENCE = 5.0  # s that a shutdown waits for the disk

# Gives the clock's reading, 0 until there is one, and where the drone makes noise.
Whereabouts = Callable[[], tuple[float, Vector | None]]


class StateKeeper:
    """A file that cannot be used is never written to: the dose goes to `NAME.1` (or `.2` ...) beside it."""

    def __init__(self, name: str, safety: SafetyFilter) -> None:
        self.path = Path(name).expanduser().resolve()
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"the parameter state_file is {name}, which is no file; give it a file's path")
        self.restored: SavedState | None = None
        self.refusal: Fault | None = None
        self.failure: Fault | None = None
        self._safety = safety
        self._written = math.inf  # steady time
        self._lock = _claim(self.path)
        self._wake, self._closing = threading.Event(), False
        self._thread: threading.Thread | None = None
        self._restore()

    def _restore(self) -> None:
        named, usable, refusals = self.path, {}, []
        spares = [
            path for path in named.parent.glob(glob.escape(named.name) + ".*") if path.suffix[1:].isdigit()
        ]
        for path in filter(Path.exists, [named, *sorted(path for path in spares if path.stem == named.name)]):
            try:
                state = read_state(path)
                if state.fingerprint != self._safety.ledger.fingerprint:
                    raise UnusableState("belongs to another map, kernel or cell size")
                usable[path] = state
            except UnusableState as error:
                refusals.append(f"the state file {path} {error}")
        for path in sorted(usable, key=lambda path: path.stat().st_mtime, reverse=True):
            try:
                self._safety.ledger.restore(usable[path].cell_ids, usable[path].doses)
            except ValueError as error:
                refusals.append(f"the state file {path} is damaged ({error})")
            else:
                self.path, self.restored = path, usable[path]
                break
        else:
            names = itertools.chain([named], (Path(f"{named}.{number}") for number in itertools.count(1)))
            self.path = next(path for path in names if not path.exists())
        if refusals:
            outcome = "the dose comes from" if self.restored else "the dose starts from zero, in"
            text = f"{'; '.join(refusals)}. It is kept as it is, and {outcome} {self.path}"
            self.refusal = Fault(Level.WARN if self.restored else Level.ERROR, text)

    def start(self, whereabouts: Whereabouts) -> None:
        """Begin to write."""
        self._written = time.monotonic()
        self._thread = threading.Thread(target=self._keep, args=(whereabouts,), daemon=True)
        self._thread.start()

    def faults(self) -> dict[str, Fault]:
        """Return what is wrong with the file or the disk."""
        late = time.monotonic() - self._written > 2 * AHEAD
        behind = (
            Fault(Level.ERROR, f"the state file {self.path} is behind: the disk is too slow")
            if late
            else None
        )
        return {fault.text: fault for fault in (self.refusal, self.failure or behind) if fault}

    def note_reset(self) -> None:
        """The dose was reset: write at once, and no longer miss what a refused file held."""
        self.refusal = None
        self._wake.set()

    def close(self) -> None:
        """Write the exact dose. No step may follow."""
        self._closing = True
        self._wake.set()
        if self._thread:
            self._thread.join(PATIENCE)

    def _keep(self, whereabouts: Whereabouts) -> None:
        last = False
        while not last:
            self._wake.clear()
            last = self._closing
            try:
                self._write(*whereabouts(), last)
                self.failure, self._written = None, time.monotonic()
            except Exception as error:  # whatever it is, it must be seen, and the next write tried
                reason = error.strerror if isinstance(error, OSError) else repr(error)
                self.failure = Fault(Level.ERROR, f"the state file {self.path} cannot be written ({reason})")
            if not self._closing:
                self._wake.wait(INTERVAL)

    def _write(self, reading: float, position: Vector | None, last: bool) -> None:
        if reading:  # until then the file on the disk is all that is known
            ledger = self._safety.ledger
            ids, doses = ledger.export() if last else self._safety.forecast(AHEAD)
            write_state(self.path, SavedState(ledger.fingerprint, ids, doses, reading, position, last))


def _claim(path: Path) -> IO[bytes] | None:
    """Keep a second filter from writing its own dose over ours. The lock ends with the process."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = Path(f"{path}.lock").open("ab")  # noqa: SIM115
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another filter is using the state_file {path}; give each its own") from None
    except OSError:
        return None  # the first write will say what is wrong with the disk
    return lock
