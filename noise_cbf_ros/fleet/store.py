"""The ledger's tables, and every statement on them.

A session is one run of one drone's filter. It writes only its own rows, each write with a higher serial
than the last, so a write that comes late or twice changes nothing and no drone ever waits for another.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.fleet.charter import Charter
from noise_cbf_ros.fleet.databases import database_at
from noise_cbf_ros.fleet.databases.database import Statement

VERSION = 1
WIDTH = 128  # shares on a page of a lease
SHARE = np.dtype("<f4")
POSE = 6  # doubles: the number of its flight, the date, x, y, z and yaw
ROWS_AT_ONCE = 200
ASKED = (4, 16, 64, 256)  # pages in one query
FLYING, PARKED, ENDED = "flying", "parked", "ended"

TABLES = (
    "noise_schema (version INTEGER PRIMARY KEY)",
    """noise_charter (one INTEGER PRIMARY KEY,
        map TEXT NOT NULL, limits TEXT NOT NULL, lots TEXT NOT NULL, owners BYTEA NOT NULL)""",
    """noise_sessions (session BIGINT PRIMARY KEY, serial BIGINT NOT NULL, drone TEXT NOT NULL,
        sound_power_db DOUBLE PRECISION, state TEXT NOT NULL,
        began DOUBLE PRECISION NOT NULL, heard DOUBLE PRECISION NOT NULL, until DOUBLE PRECISION NOT NULL)""",
    """noise_leases (page INTEGER, session BIGINT, serial BIGINT NOT NULL,
        top DOUBLE PRECISION NOT NULL, shares BYTEA NOT NULL, used BYTEA NOT NULL,
        PRIMARY KEY (page, session))""",
    """noise_tracks (session BIGINT, serial BIGINT, poses BYTEA NOT NULL, PRIMARY KEY (session, serial))""",
)


class Session(NamedTuple):
    """A row of `noise_sessions`. Dates are Unix time, by the drone's clock."""

    session: int
    serial: int
    drone: str
    sound_power_db: float | None
    state: str
    began: float
    heard: float
    until: float  # the drone makes no sound on this lease after it


class Store:
    """One connection to a ledger. Raises Unreachable and InputError as its database does."""

    def __init__(self, url: str) -> None:
        self.database = database_at(url)

    def exists(self) -> bool:
        """Tell whether the database holds a ledger. Refuse one of another version."""
        if not self.database.has_table("noise_schema"):
            return False
        if (version := self.database.read("SELECT MAX(version) FROM noise_schema")[0][0]) != VERSION:
            raise InputError(
                f"fleet.ledger: {self.database.name} has version {version}, and this release reads version "
                f"{VERSION}; give all drones the same release, or name another ledger"
            )
        return True

    def create(self) -> None:
        """Make the tables, unless another drone just has."""
        tables = [(f"CREATE TABLE IF NOT EXISTS {table}", ()) for table in TABLES]
        self.database.define(
            [*tables, ("INSERT INTO noise_schema VALUES (?) ON CONFLICT DO NOTHING", [VERSION])]
        )

    def charter(self) -> Charter | None:
        """Return what the fleet has agreed on; None until a drone joins."""
        rows = self.database.read("SELECT map, limits, lots, owners FROM noise_charter")
        return Charter(*rows[0]) if rows else None

    def found(self, charter: Charter) -> Charter:
        """Propose a charter, and return the first that anyone proposed."""
        self.database.write(
            [("INSERT INTO noise_charter VALUES (1, ?, ?, ?, ?) ON CONFLICT DO NOTHING", charter)]
        )
        return self.charter() or charter

    def publish(self, session: Session, pages: Ints, shares: Floats, used: Floats, poses: Floats) -> None:
        """Write a session, these pages of its lease with their use, and a piece of its track."""
        key = session.session, session.serial
        statements = [_upsert("noise_sessions", "session", Session._fields, [session])]
        rows = [
            (page, *key, float(share.max()), share.tobytes(), spent.tobytes())
            for page, share, spent in zip(pages.tolist(), rounded_up(shares), rounded_up(used), strict=True)
        ]
        columns = "page", "session", "serial", "top", "shares", "used"
        for at in range(0, len(rows), ROWS_AT_ONCE):
            statements.append(_upsert("noise_leases", "page, session", columns, rows[at : at + ROWS_AT_ONCE]))
        if len(poses):
            track = *key, poses.astype("<f8").tobytes()
            statements.append(("INSERT INTO noise_tracks VALUES (?, ?, ?) ON CONFLICT DO NOTHING", track))
        self.database.write(statements)

    def others(self, session: int, pages: Ints, since: Floats, crowded: Floats) -> Floats:
        """Bound what the other sessions that last beyond `since` claim of these pages.

        The bound is the sum of their largest shares on a page; where that passes `crowded`, it is exact.
        """
        total = np.zeros((len(pages), WIDTH))
        for row, top in self._claims("SUM(top)", session, pages, since, "GROUP BY number"):
            total[row] = top
        exact = np.flatnonzero(total[:, 0] > np.maximum(crowded, 0))
        total[exact] = 0.0
        for row, shares in self._claims("shares", session, pages[exact], since[exact]):
            total[exact[row]] += np.frombuffer(shares, SHARE)
        return total

    def _claims(
        self, column: str, session: int, pages: Ints, since: Floats, grouping: str = ""
    ) -> Iterator[tuple[int, Any]]:
        """Yield a column of the other sessions' claims, each with its row of `pages`.

        Planning this query takes longer than running it, so it comes in few sizes, whose plans are kept.
        """
        asked = list(zip(range(len(pages)), pages.tolist(), np.maximum(since, 0).tolist(), strict=True))
        marks = "(CAST(? AS INTEGER), CAST(? AS INTEGER), CAST(? AS DOUBLE PRECISION))"
        for at in range(0, len(asked), ASKED[-1]):
            rows = asked[at : at + ASKED[-1]]
            size = next(size for size in ASKED if size >= len(rows))
            rows += [(-1, -1, 0.0)] * (size - len(rows))
            yield from self.database.read(
                f"""WITH asked (number, page, since) AS (VALUES {", ".join([marks] * size)})
                SELECT number, {column} FROM asked JOIN noise_leases USING (page) JOIN noise_sessions
                USING (session) WHERE session <> ? AND top > 0 AND until > since {grouping}""",
                [*(value for row in rows for value in row), session],
            )

    def serial(self, session: int) -> int:
        """Return the serial of a session's last write; 0 for none."""
        rows = self.database.read("SELECT serial FROM noise_sessions WHERE session = ?", [session])
        return int(rows[0][0]) if rows else 0

    def count_open(self, since: float, drone: str | None = None) -> int:
        """Return how many sessions, of all drones or of one, are open and were heard after a date."""
        chosen = "state <> ? AND heard > ? AND drone = COALESCE(?, drone)"
        rows = self.database.read(
            f"SELECT COUNT(*) FROM noise_sessions WHERE {chosen}", [ENDED, since, drone]
        )
        return int(rows[0][0])

    def sessions(self) -> list[Session]:
        """Return all sessions, the oldest first."""
        sql = f"SELECT {', '.join(Session._fields)} FROM noise_sessions ORDER BY began, heard"
        return [Session(*row) for row in self.database.read(sql)]

    def lease(self, session: int) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield each page of a session's lease: its number, the shares, and what was used of them."""
        sql = "SELECT page, shares, used FROM noise_leases WHERE session = ?"
        for page, shares, used in self.database.read(sql, [session]):
            yield page, np.frombuffer(shares, SHARE), np.frombuffer(used, SHARE)

    def poses(self, session: int) -> Floats:
        """Return a session's poses, each once, by flight and date; see POSE."""
        rows = self.database.read("SELECT poses FROM noise_tracks WHERE session = ?", [session])
        poses = np.frombuffer(b"".join(blob for (blob,) in rows), "<f8").reshape(-1, POSE)
        return poses[np.unique(poses[:, :2], axis=0, return_index=True)[1]]

    def prune(self, first_page: int, before: float) -> None:
        """Delete, from a page on, the leases of sessions that ended in order before a date."""
        old = "SELECT session FROM noise_sessions WHERE state = ? AND until < ?"
        self.database.write(
            [
                (
                    f"DELETE FROM noise_leases WHERE page >= ? AND session IN ({old})",
                    [first_page, ENDED, before],
                )
            ]
        )

    def reset(self) -> None:
        """Forget all leases, and the charter. The tracks stay."""
        self.database.write(
            [
                ("DELETE FROM noise_leases", ()),
                ("UPDATE noise_sessions SET serial = 0, until = heard", ()),
                ("DELETE FROM noise_charter", ()),
            ]
        )


def rounded_up(shares: Floats) -> Floats:
    """Return shares as they are stored, none smaller than it was."""
    short = shares.astype(SHARE)
    return np.where(short < shares, np.nextafter(short, SHARE.type(math.inf)), short)


def _upsert(table: str, key: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> Statement:
    marks = ", ".join([f"({', '.join('?' * len(columns))})"] * len(rows))
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in key.split(", "))
    return (
        f"INSERT INTO {table} ({', '.join(columns)}) VALUES {marks} "
        f"ON CONFLICT ({key}) DO UPDATE SET {changes} WHERE {table}.serial < excluded.serial",
        [value for row in rows for value in row],
    )
