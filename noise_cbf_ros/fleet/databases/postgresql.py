"""A ledger in PostgreSQL, for a real fleet."""

import math
import os
import socket
import threading
import time
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.fleet.databases.database import Rows, Statement, Unreachable
from noise_cbf_ros.reading.extras import library
from noise_cbf_ros.reading.secrets import without_password

DEADLINE = 20.0  # s for one answer, after which a connection that still looks alive is given up
# Both ends notice within about 10 s that the other is gone. The address may say otherwise for this end.
OPTIONS = {
    "application_name": "noise-cbf",
    "connect_timeout": "3",
    "keepalives_idle": "5",
    "keepalives_interval": "1",
    "tcp_user_timeout": "10000",
}
# Plans are made once and kept, so one that was made while the tables were empty must still use their keys.
SETTINGS = """
    SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 1; SET tcp_user_timeout = 10000;
    SET default_transaction_isolation = 'read committed';
    SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off;
    SET join_collapse_limit = 1; SET jit = off;
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'
"""
KEY = "hashtextextended(COALESCE(current_schema(), '') || ?, 0)"  # each schema may hold a ledger
# A refused connection has no SQLSTATE, only words.
REFUSALS = ("authentication failed", "no password supplied", "pg_hba.conf", "does not exist", "invalid")


class Watchdog:
    """Hangs up when an answer is overdue. A hung relay keeps TCP content, and libpq has no time limit."""

    def __init__(self, connection: Any) -> None:
        self._due, ended = math.inf, threading.Event()
        self.stop = weakref.finalize(connection, ended.set)  # so that a dropped connection frees its name
        line = socket.socket(fileno=os.dup(connection.fileno()))
        threading.Thread(target=self._watch, args=(line, ended), daemon=True).start()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Expect an answer within the deadline."""
        self._due = time.monotonic() + DEADLINE
        try:
            yield
        finally:
            self._due = math.inf

    def _watch(self, line: socket.socket, ended: threading.Event) -> None:
        with line, suppress(OSError):
            while not ended.wait(1.0):
                if time.monotonic() >= self._due:
                    line.shutdown(socket.SHUT_RDWR)
                    return


class PostgreSQL:
    """See `Database`. Names are advisory locks, which end with the connection."""

    def __init__(self, url: str) -> None:
        psycopg = library("psycopg", "fleet", "fleet.ledger: PostgreSQL")
        self.name = without_password(url)
        self._psycopg = psycopg
        self._connection: Any = None
        self._watchdog: Any = None
        # libpq takes the rest of such a password for a host or a port, and quotes it in its errors.
        user, _, _ = url.partition("//")[2].rpartition("@")
        options = None
        if not {"@", "/"} & set(user):
            with suppress(psycopg.Error, ValueError):
                options = psycopg.conninfo.conninfo_to_dict(url)
        if options is None:
            raise InputError(
                "fleet.ledger cannot be read as postgresql://USER@HOST/DATABASE?OPTION=VALUE. Write @ / % "
                "and spaces in a name or password as %40 %2F %25 and %20, or put the password in ~/.pgpass"
            )
        self._options: dict[str, Any] = OPTIONS | options | {"client_encoding": "utf8"}

    def connect(self, create: bool) -> bool:
        if self._connection:
            return False
        with self._faults():
            self._connection = self._psycopg.connect(autocommit=True, prepare_threshold=1, **self._options)
            self._watchdog = Watchdog(self._connection)
        with self._faults(), self._watchdog.waiting():
            self._connection.execute(SETTINGS)
        return True

    def has_table(self, table: str) -> bool:
        return bool(self.read("SELECT to_regclass(?) IS NOT NULL", [table])[0][0])

    def define(self, statements: Sequence[Statement]) -> None:
        self.write([(f"SELECT pg_advisory_xact_lock({KEY})", [""]), *statements])

    def write(self, statements: Sequence[Statement]) -> None:
        with self._faults(), self._watchdog.waiting(), self._connection.pipeline():  # one transaction
            for sql, values in statements:
                self._connection.execute(sql.replace("?", "%s"), values)

    def read(self, sql: str, values: Sequence[Any] = ()) -> Rows:
        with self._faults(), self._watchdog.waiting():
            return list(self._connection.execute(sql.replace("?", "%s"), values, binary=True).fetchall())

    def now(self) -> float:
        return float(self.read("SELECT EXTRACT(epoch FROM now())")[0][0])

    def hold(self, name: str) -> bool:
        return bool(self.read(f"SELECT pg_try_advisory_lock({KEY})", [f"/{name}"])[0][0])

    def close(self) -> None:
        if connection := self._connection:
            self._connection = None
            connection.close()
        if self._watchdog:
            self._watchdog.stop()

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (self._psycopg.Error, OSError, UnicodeError) as error:
            connecting = self._connection is None
            self.close()
            cause = " ".join(str(error).splitlines()[0].split()) if str(error) else type(error).__name__
            if password := self._options.get("password"):
                cause = cause.replace(f'"{password}"', "***")
            passing = isinstance(error, (self._psycopg.OperationalError, OSError))
            if passing and not (connecting and any(words in cause for words in REFUSALS)):
                raise Unreachable(cause) from None
            raise InputError(f"fleet.ledger: {self.name} cannot be used as a ledger: {cause}") from None
