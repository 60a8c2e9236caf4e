"""A ledger in a file, for the drones of one machine."""

import fcntl
import hashlib
import os
import sqlite3
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.fleet.databases.database import FILE_SCHEME, Rows, Statement, Unreachable

PATIENCE = 2.0  # s to wait for another drone's write
PASSING = ("locked", "unable to open", "disk I/O", "is full")  # in the messages of faults that may pass


class SQLite:
    """See `Database`. Names are locks on files in a folder beside the ledger."""

    def __init__(self, url: str) -> None:
        self.name = url.removeprefix(FILE_SCHEME)
        self._path = Path(self.name).resolve()
        self._connection: sqlite3.Connection | None = None
        self._inode = 0
        self._names: dict[str, weakref.finalize[[int], SQLite]] = {}

    def connect(self, create: bool) -> bool:
        with self._faults():
            if self._connection and self._path.stat().st_ino == self._inode:
                return False
            self._disconnect()  # a file that was replaced would still answer
            address = f"{self._path.as_uri()}?mode={'rwc' if create else 'rw'}"
            self._connection = sqlite3.connect(
                address, PATIENCE, uri=True, isolation_level=None, check_same_thread=False
            )
            self._connection.execute("PRAGMA synchronous = EXTRA")
            self._inode = self._path.stat().st_ino
        return True

    def has_table(self, table: str) -> bool:
        return bool(self.read("SELECT 1 FROM sqlite_master WHERE name = ?", [table]))

    def write(self, statements: Sequence[Statement]) -> None:
        assert self._connection
        with self._faults():
            for sql, values in [("BEGIN IMMEDIATE", ()), *statements, ("COMMIT", ())]:
                self._connection.execute(sql, values)

    define = write

    def read(self, sql: str, values: Sequence[Any] = ()) -> Rows:
        assert self._connection
        with self._faults():
            return self._connection.execute(sql, values).fetchall()

    def now(self) -> float:
        return time.time()

    def hold(self, name: str) -> bool:
        if name not in self._names:
            with self._faults():
                (folder := Path(f"{self._path}-names")).mkdir(exist_ok=True)
                file = os.open(folder / hashlib.sha256(name.encode()).hexdigest()[:16], os.O_CREAT, 0o666)
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(file)
                return False
            self._names[name] = weakref.finalize(self, os.close, file)
        return True

    def close(self) -> None:
        self._disconnect()
        while self._names:
            self._names.popitem()[1]()

    def _disconnect(self) -> None:
        if connection := self._connection:
            self._connection = None
            with suppress(sqlite3.Error):
                connection.close()

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._disconnect()  # which rolls back
            if not isinstance(error, (OSError, sqlite3.Error)):
                raise
            cause = error.strerror if isinstance(error, OSError) else str(error)
            if isinstance(error, OSError) or any(word in str(error) for word in PASSING):
                raise Unreachable(cause) from None
            raise InputError(f"fleet.ledger: {self.name} cannot be used as a ledger: {cause}") from None
