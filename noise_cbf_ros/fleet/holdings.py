"""What a ledger says, for those who only look: who holds what, what is left, and what was flown."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.fleet.charter import OWNER, charter_of, check_charter
from noise_cbf_ros.fleet.databases.database import FILE_SCHEME, Unreachable
from noise_cbf_ros.fleet.lease import LIVELY
from noise_cbf_ros.fleet.pages import Pages
from noise_cbf_ros.fleet.store import ENDED, FLYING, WIDTH, Session, Store
from noise_cbf_ros.logs.track import Track

LOST = "lost"


class NoLedger(InputError):
    """The database is there, or could be made, but no drone has used it."""


class Holder(NamedTuple):
    """A session, and the place where it holds the largest share."""

    session: Session
    state: str  # the session's, or LOST
    held: float
    used: float
    owner: int | None
    shape: Rule | None


class Holdings(NamedTuple):
    """Shares of the limits by owner and shape, at each owner's fullest lot."""

    shapes: list[Rule | None]
    spent: Floats  # what drones have used, and all that lost ones held
    taken: Floats  # that, and the spare of the drones that are still heard
    holders: list[Holder]  # those that count, and the last session of every name


class Flown(NamedTuple):
    """One flight, as its filter saw it."""

    session: Session
    track: Track


@contextmanager
def opened(url: str) -> Iterator[Store]:
    """Connect to a ledger that exists. Raises InputError for every failure; NoLedger if there is none."""
    store = Store(url)
    try:
        path = Path(url.removeprefix(FILE_SCHEME))
        is_new = url.startswith(FILE_SCHEME) and path.parent.is_dir() and not path.exists()
        if is_new or not (store.database.connect(create=False) and store.exists()):
            raise NoLedger(
                f"there is no ledger in {store.database.name} yet; the first drone to join makes it"
            )
        yield store
    except Unreachable as error:
        raise InputError(f"fleet.ledger: {store.database.name} cannot be reached: {error}") from None
    finally:
        store.database.close()


def state_of(session: Session, date: float) -> str:
    """Return a session's state at a date."""
    return LOST if session.state != ENDED and session.heard < date - LIVELY else session.state


def read_holdings(store: Store, config: Config, date: float) -> Holdings:
    """Add up the leases that count at a date. Refuse a configuration that is not the fleet's."""
    if charter := store.charter():
        check_charter(charter_of(config), charter, store.database.name)
    owners = np.frombuffer(charter.owners if charter else b"", OWNER)
    pages, sessions = Pages(config, len(owners)), store.sessions()
    since, before = pages.since(date), pages.before(date)
    spent, taken = np.zeros((2, pages.count, WIDTH))
    last, holders = {session.drone: session for session in sessions}, []
    for session in sessions:
        counts, state = (since < session.until) & (session.began < before), state_of(session, date)
        holder = Holder(session, state, 0.0, 0.0, None, None)
        for page, shares, used in store.lease(session.session) if counts.any() else ():
            if counts[page]:
                taken[page] += shares
                spent[page] += shares if state == LOST else used
                if shares[at := int(shares.argmax())] > holder.held:
                    account, sheet = divmod(page, pages.per_account)
                    place = int(owners[sheet * WIDTH + at]), pages.shapes[account]
                    holder = Holder(session, state, float(shares[at]), float(used[at]), *place)
        if holder.held or last[session.drone] is session:
            holders.append(holder)
    by_owner = np.zeros((2, len(config.site.buildings) + len(config.site.receivers), len(pages.shapes)))
    for total, paged in zip(by_owner, (spent, taken), strict=True):
        np.maximum.at(total, owners, pages.by_lot(paged))
    return Holdings(pages.shapes, by_owner[0], by_owner[1], holders)


def spent_by_rule(config: Config, holdings: Holdings) -> dict[tuple[int, Rule | None], float]:
    """Return the share of each limit that is spent, by owner and rule; None is the limit on the dose."""
    spent: dict[tuple[int, Rule | None], float] = {}
    for owner, account in np.argwhere(holdings.spent).tolist():
        share, shape = float(holdings.spent[owner, account]), holdings.shapes[account]
        if shape is None:
            spent[owner, None] = share
        rules = [rule for rule in config.rules_of(owner) if rule.shape == shape]
        strictest = min((rule.limit for rule in rules), default=math.inf)
        spent |= {(owner, rule): share * strictest / rule.limit for rule in rules}
    return spent


def read_flights(store: Store, start: float, end: float) -> tuple[list[Flown], list[Session]]:
    """Return the flights between two dates, whole, and the sessions that may have flown more than that."""
    flights, silent = [], []
    for session in store.sessions():
        if session.began >= end or session.until < start:
            continue
        if session.state == FLYING:
            silent.append(session)
        poses = store.poses(session.session)
        for flight in np.split(poses, np.flatnonzero(np.diff(poses[:, 0])) + 1):
            if len(flight) > 1 and flight[0, 1] < end and flight[-1, 1] > start:
                date = float(flight[0, 1])
                flights.append(Flown(session, Track(flight[:, 1] - date, flight[:, 2:5], flight[:, 5], date)))
    return sorted(flights, key=lambda flown: flown.track.date or 0.0), silent


def reset(store: Store) -> None:
    """Forget all dose and the fleet's terms, unless a drone is connected."""
    names = {session.drone for session in store.sessions() if session.state != ENDED}
    if connected := sorted(name for name in names if not store.database.hold(name)):
        raise InputError(f"the ledger cannot be reset while drones are connected: {', '.join(connected)}")
    store.reset()
