"""Restores the dose at the start, and keeps the state file up to date from a thread of its own."""

import fcntl
import glob
import itertools
import math
import threading
import time
from pathlib import Path
from typing import IO, NamedTuple

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.snapshot import take_snapshot
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.flight_clock import uptime
from noise_cbf_ros.runtime.saved_dose import SavedDose
from noise_cbf_ros.runtime.state_file import SavedState, UnusableState, read_state, write_state

INTERVAL = 0.5  # s between writes
IDLE_INTERVAL = 60.0  # s between writes while the motors are off, which spares a memory card
AHEAD = 1.0  # s of flight that each write calls pending, to cover the time until the next is on the disk
SPURT = 0.5  # m/s; a drone that is this much faster than the file says causes a write at once
PATIENCE = 5.0  # s that a shutdown waits for the disk


class Whereabouts(NamedTuple):
    """The drone at a step."""

    reading: float = 0.0  # of the clock; 0 until there is one
    position: Vector | None = None  # where it makes noise
    pace: float = 0.0  # m/s


class StateKeeper:
    """A file that cannot be used is never written to: the dose goes to `NAME.1` (or `.2` ...) beside it."""

    def __init__(self, name: str, config: Config, ledger: DoseLedger, simulated: bool) -> None:
        self.path = Path(name).expanduser().resolve()
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"the parameter state_file is {name}, which is no file; give it a file's path")
        self.restored: SavedDose | None = None
        self.refusal: Fault | None = None
        self.failure: Fault | None = None
        self.rewriting = threading.Lock()  # hold it while the ledger's dose is taken out and put back
        self._config, self._ledger, self._simulated = config, ledger, simulated
        self._latest = self._saved = Whereabouts()
        self._fastest = 0.0  # since the last write, since a drone takes time to slow down
        self._idle_until = 0.0  # steady time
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
                usable[path] = SavedDose(self._config, self._ledger, read_state(path), self._simulated)
            except UnusableState as error:
                refusals.append(f"the state file {path} {error}")
        if usable:
            self.path = max(usable, key=lambda path: path.stat().st_mtime)
            self.restored = usable[self.path]
            self.restored.add()
        else:
            names = itertools.chain([named], (Path(f"{named}.{number}") for number in itertools.count(1)))
            self.path = next(path for path in names if not path.exists())
        if refusals:
            outcome = "the dose comes from" if self.restored else "the dose starts from zero, in"
            text = f"{'; '.join(refusals)}. It is kept as it is, and {outcome} {self.path}"
            self.refusal = Fault(Level.WARN if self.restored else Level.ERROR, text)

    def start(self) -> None:
        """Begin to write."""
        self._written = time.monotonic()
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._thread.start()

    def follow(self, latest: Whereabouts) -> None:
        """Take note of a step whose dose has been charged."""
        saved, self._latest, self._fastest = self._saved, latest, max(self._fastest, latest.pace)
        if latest.position and (not saved.position or latest.pace > saved.pace + SPURT):
            self._wake.set()

    def redate(self) -> None:
        """The date is now better known: work out anew what is left of the restored dose."""
        if self.restored:
            with self.rewriting:
                self.restored.redate()
            self._idle_until = 0.0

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
        self.refusal = self.restored = None
        self._idle_until = 0.0
        self._wake.set()

    def close(self) -> None:
        """Write the exact dose. No step may follow."""
        self._closing = True
        self._wake.set()
        if self._thread:
            self._thread.join(PATIENCE)
        if self._lock and not (self._thread and self._thread.is_alive()):
            self._lock.close()

    def _keep(self) -> None:
        last = False
        while not last:
            self._wake.clear()
            last = self._closing
            try:
                self._write(last)
                self.failure, self._written = None, time.monotonic()
            except Exception as error:  # whatever it is, it must be seen, and the next write tried
                self._idle_until = 0.0
                reason = error.strerror if isinstance(error, OSError) else repr(error)
                self.failure = Fault(Level.ERROR, f"the state file {self.path} cannot be written ({reason})")
            if not self._closing:
                self._wake.wait(INTERVAL)

    def _write(self, last: bool) -> None:
        reading, position, pace = self._latest
        idle = not (last or position or self._saved.position) and time.monotonic() < self._idle_until
        if idle or not reading:  # without a reading, the file on the disk is all that is known
            return
        pace, self._fastest = max(pace, self._fastest), 0.0
        self._saved, self._idle_until = Whereabouts(reading, position, pace), time.monotonic() + IDLE_INTERVAL
        with self.rewriting:
            dose = take_snapshot(self._ledger)
        boot, since_boot = (None, 0.0) if self._simulated else uptime()
        flight = reading, position, last, 0.0 if last else AHEAD, pace
        write_state(self.path, SavedState(self._ledger.fingerprint, dose, *flight, boot, since_boot))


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
