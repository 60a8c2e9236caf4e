"""One drone's lease: shares of the limits, whose sum over the fleet never passes 1.

The drone first writes a claim, then reads what all others claim, and holds the lesser of its claim and
what they leave. It lowers a claim only after it has stopped using it. Take any share, and of all who hold
some of it the one who wrote last: it saw claims no smaller than what the others hold, and kept within the
rest. So no lock is needed, and a lost message can only leave a claim larger than what is held.

Arrays here have a row for each page.
"""

import logging
import math
import secrets
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.fleet.charter import Charter, check_charter
from noise_cbf_ros.fleet.store import ENDED, WIDTH, Session, Store

# A drone's spare, which is what it holds beyond its dose, is at most this part of what is not another's.
# Each keeps no more than it leaves free, so n who all want more tend to 1 / (n + 1) each.
# One that the limits hold back is about to spend it, and may take more.
FAIR, FAIR_WHEN_HELD_BACK = 0.5, 0.75
RESERVE = 0.02  # of each limit is left to drones that are hardly heard there, so that they can fly elsewhere
# A page is written again when a spare is off by this part of itself, or by this share of the limit.
DRIFT, STEP = 0.4, 0.005
# Pages with small spares are looked at in turn, so many in each exchange. A look reads a row of every drone,
# so in a fleet of n times SMALL_FLEET only every nth exchange looks.
ROTATION, SMALL_FLEET = 2, 20
RECOUNT = 30  # exchanges after which the fleet is counted again
LIVELY = 60.0  # s since its last exchange within which a drone counts

logger = logging.getLogger("noise_cbf_ros")


class Request(NamedTuple):
    """What a drone tells the ledger, and asks of it."""

    state: str
    date: float
    until: float  # it will make no sound on this lease after that date
    since: Floats  # by page: the sound of a session that was over by then no longer counts
    used: Floats
    wanted: Floats  # beyond `used`
    poses: Floats
    fair: float = FAIR


class Lease:
    """`held` is what the drone may use. It grows only in an exchange that succeeds."""

    def __init__(
        self, url: str, charter: Charter, pages: int, drone: str, sound_power_db: float | None
    ) -> None:
        self.store, self.charter = Store(url), charter
        self.held = np.zeros((pages, WIDTH))
        self.fleet_size = 1
        self._claimed, self._reported = np.zeros_like(self.held), np.zeros_like(self.held)
        self._unsure = np.zeros(pages, bool)  # the ledger may have something else on these pages
        self._ample = np.zeros(pages, bool)  # when last read, these had room for all that was wanted
        self._session = Session(secrets.randbits(62), 0, drone, sound_power_db, ENDED, 0.0, 0.0, 0.0)
        self._confirmed = 0  # the last serial that is known to be written
        self._exchanges = 0
        self._is_admitted = self._has_name = False

    @property
    def has_joined(self) -> bool:
        """Whether the ledger has ever taken a write of this lease."""
        return self._confirmed > 0

    def connect(self, date: float) -> None:
        """Make sure of a connection to a ledger that admits this drone. Raises InputError for a refusal."""
        store, database, own = self.store, self.store.database, self._session
        # A ledger that has vanished took the others' dose with it, so only a newcomer may make one.
        if database.connect(create=not self.has_joined):
            self._is_admitted = self._has_name = False
        if not self._is_admitted:
            if not store.exists():
                if self.has_joined:
                    raise InputError(
                        f"fleet.ledger: {database.name} has lost its tables, and the fleet's dose"
                    )
                store.create()
            check_charter(self.charter, store.charter() or store.found(self.charter), database.name)
            if store.serial(own.session) < self._confirmed:
                logger.warning(
                    "the fleet's ledger has lost writes, and with them perhaps dose of other drones"
                )
                self._unsure |= self._claimed.any(axis=1)
            self._is_admitted = True
        # After a break the name may be held by this drone's own dead connection. Safety does not rest on it.
        self._has_name = self._has_name or database.hold(own.drone)
        if not (self._has_name or self.has_joined) and store.count_open(date - LIVELY, own.drone):
            raise InputError(
                f"fleet.drone: a drone called {own.drone} is already connected to {database.name}; "
                "give each its own name. The name of one that lost power is free after about 10 s"
            )
        if self._exchanges % RECOUNT == 0:
            self.fleet_size = store.count_open(date - LIVELY) + (not self.has_joined)

    def exchange(self, request: Request, keep_to: Callable[[Floats], Floats]) -> None:
        """Give back and ask for shares, once connected.

        `keep_to` makes the drone keep to smaller shares as far as it can, and returns those that it then has.
        """
        pages, watched = self._due(request)
        used, wanted, held = request.used[pages], request.wanted[pages], self.held[pages]
        since, own = request.since[pages], self._session.session
        crowded = 1 - RESERVE - (used + wanted / request.fair).max(axis=1, initial=0)
        # This read only keeps the claim fair, so a small one where there was room does without it.
        read, others = watched | ~self._ample[pages], np.zeros_like(used)
        others[read] = self.store.others(own, pages[read], since[read], crowded[read])
        self._ample[pages] = others.max(axis=1, initial=0) <= crowded
        room = 1 - others - used
        room = np.maximum(np.maximum(room - RESERVE, np.minimum(room, RESERVE) / 2 - used), 0)
        spare = np.minimum(wanted, request.fair * room)
        changed = self._is_off(pages, used, spare)
        pages = pages[changed]
        used, spare, room, held, crowded = (each[changed] for each in (used, spare, room, held, crowded))

        claim = used + spare
        self._unsure[pages] = True
        if (claim < held).any():
            lower = self.held.copy()
            lower[pages] = np.minimum(claim, held)
            self.held = np.minimum(self.held, keep_to(lower))
            held = self.held[pages]
            # A backup that needs more than is fair must have a little room to change.
            beyond = np.clip(request.fair * (used + room - held), 0, DRIFT * spare)
            claim = np.where(held > claim, held + beyond, claim)
        self._publish(request, pages, claim, used)
        if (grows := (claim > held).any(axis=1)).any():
            pages, claim = pages[grows], claim[grows]
            left = 1 - self.store.others(own, pages, request.since[pages], 1 - claim.max(axis=1))
            self.held[pages] = np.maximum(held[grows], np.minimum(claim, left))
            self._ample[pages] &= 1 - left.min(axis=1) <= crowded[grows]
            used = used[grows]
            if (claim > (kept := np.maximum(self.held[pages], used))).any():  # another claimed it meanwhile
                self._publish(request._replace(poses=request.poses[:0]), pages, kept, used)
        self._unsure[:] = False
        self._exchanges += 1

    def lapse(self) -> None:
        """Hold nothing, since the others may have stopped counting this lease."""
        self.held = np.zeros_like(self.held)
        self._unsure |= self._claimed.any(axis=1)

    def end(self, request: Request) -> None:
        """Give back all but what was used, for good."""
        self.lapse()
        pages = np.flatnonzero(self._unsure | request.used.any(axis=1))
        self._publish(request, pages, request.used[pages], request.used[pages])

    def _due(self, request: Request) -> tuple[Ints, NDArray[np.bool_]]:
        """Return the pages that are not as wanted or are watched, and which are watched.

        Those are the ones whose turn it is, or with a spare so large that others may be short of it.
        """
        every = np.arange(len(self.held))
        spare = (self.held - request.used).max(axis=1)
        rounds, between = divmod(self._exchanges, max(math.ceil(self.fleet_size / SMALL_FLEET), 1))
        turn = ((every - ROTATION * rounds) % len(every) < ROTATION) & (not between)
        off = self._is_off(every, request.used, request.wanted)
        watched = (spare > RESERVE) | (turn & (spare > 0)) | (off & (request.wanted.max(axis=1) > RESERVE))
        pages = np.flatnonzero(off | watched)
        return pages, watched[pages]

    def _is_off(self, pages: Ints, used: Floats, spare: Floats) -> NDArray[np.bool_]:
        slack, claimed = np.minimum(DRIFT * spare, STEP) + 1e-12, self._claimed[pages]
        off = (claimed > used + spare + slack) | (self.held[pages] < used + spare - slack)
        off = (off & ((spare > 0) | (claimed != used))) | (abs(used - self._reported[pages]) > STEP)
        return np.asarray(off.any(axis=1) | self._unsure[pages])

    def _publish(self, request: Request, pages: Ints, claim: Floats, used: Floats) -> None:
        last = self._session
        self._session = session = last._replace(
            serial=last.serial + 1,
            state=request.state,
            began=min(last.began, request.date) if last.serial else request.date,
            heard=request.date,
            until=request.until,
        )
        self._claimed[pages], self._reported[pages] = claim, used
        self.store.publish(session, pages, claim, used, request.poses)
        self._confirmed = session.serial
