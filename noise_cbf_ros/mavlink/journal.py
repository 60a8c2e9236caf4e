"""The log and the recording. Another thread than the filter's writes them, so that no disk holds it up."""

import queue
import re
import sys
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.runtime.faults import Fault, Level

BACKLOG = 100_000  # entries; some ten minutes of traffic
_LABELS = {Level.OK: "", Level.WARN: "warning: ", Level.ERROR: "error: "}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")  # a name from a map must not steer the terminal


class Journal:
    """`log` and `record` never wait. The recording is a telemetry log (.tlog), and is added to."""

    def __init__(self, recording: Path | None) -> None:
        self._entries: queue.Queue[str | bytes] = queue.Queue(BACKLOG)
        try:
            self._file = recording.open("ab", buffering=0) if recording else None
        except OSError as error:
            raise InputError(f"--record {recording} cannot be written: {error.strerror}") from None

    def log(self, fault: Fault) -> None:
        self._put(f"{datetime.now():%H:%M:%S} {_LABELS[fault.level]}{_CONTROL.sub(' ', fault.text)}")

    def record(self, frame: bytes) -> None:
        if self._file:
            self._put((time.time_ns() // 1000).to_bytes(8, "big") + frame)

    def write(self) -> None:
        """Write all that is waiting."""
        entries = [self._entries.get() for _ in range(self._entries.qsize())]
        if self._file and (frames := b"".join(entry for entry in entries if isinstance(entry, bytes))):
            try:
                self._file.write(frames)
            except OSError as error:
                self.log(Fault(Level.ERROR, f"the recording has ended: {error.strerror}"))
                self._file = None
        with suppress(OSError):  # the flight goes on without its terminal
            for line in (entry for entry in entries if isinstance(entry, str)):
                print(line, file=sys.stderr, flush=True)

    def _put(self, entry: str | bytes) -> None:
        with suppress(queue.Full):
            self._entries.put_nowait(entry)
