"""A filter as a member of a fleet: it keeps to its lease, and tells the ledger where it flew."""

import logging
import math
import threading

import numpy as np

from noise_cbf_ros.core.budget.rules import DAY
from noise_cbf_ros.core.filter import SafetyFilter
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config, FleetSettings
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.vectors import ZERO
from noise_cbf_ros.core.tuning import endurance
from noise_cbf_ros.fleet.charter import charter_of
from noise_cbf_ros.fleet.databases.database import Unreachable
from noise_cbf_ros.fleet.demand import Demand
from noise_cbf_ros.fleet.lease import FAIR, FAIR_WHEN_HELD_BACK, Lease, Request
from noise_cbf_ros.fleet.logbook import Logbook
from noise_cbf_ros.fleet.pages import Pages
from noise_cbf_ros.fleet.store import ENDED, FLYING, PARKED

LONGEST_FLIGHT = DAY / 4  # s; stands in for a longer endurance
SKEW = 10.0  # s by which the drones' clocks may differ
KEPT = 7 * DAY  # s for which a lease stays in the ledger once it no longer counts
AWAKE = 30.0  # s for which a drone that has landed leases a take-off, once it is asked to climb
PINCHED = 2.0  # s for which a drone asks for more, once it has lacked a backup

logger = logging.getLogger("noise_cbf_ros")


class Member:
    """Steps are taken under `lock`, and followed by `note`. An exchange never holds it while it waits.

    A lease lets a flight begin for one endurance after the last exchange, so it ends within two. The others
    count the lease until the sound of that last moment has stopped counting.
    """

    def __init__(self, config: Config, fleet: FleetSettings, safety: SafetyFilter) -> None:
        self.lock, self._exchanging = threading.RLock(), threading.Lock()
        ledger, lots, kernel = safety.ledger, safety.ledger.lots, config.kernel
        self._pages = Pages(config, len(lots.owners))
        self._accounts = [ledger.calendar.shapes.index(shape) for shape in self._pages.shapes]
        self._demand, self._shape = Demand(config, ledger, self._accounts), ledger.lot_limits.shape
        power = kernel.sound_power_db + kernel.margin_db if isinstance(kernel, AcousticKernel) else None
        charter = charter_of(config).with_lots(lots.owners, lots.low)
        self._lease = Lease(fleet.ledger, charter, self._pages.count, fleet.drone, power)
        self._logbook, self._flight = Logbook(), min(endurance(config), LONGEST_FLIGHT)
        self._position: Vector | None = config.flight.start if config.flight else None
        self._course = ZERO
        self._term: tuple[float, float] | None = None  # when it began, on the filter's clock and by date
        self._awake_until, self._pinched_until = math.inf, PINCHED
        self._ceiling: Floats | float = math.inf  # on the filter's shares, until the next exchange
        self._was_flying = self._has_ended = False
        self.trouble = ""  # why the last exchange failed
        self._impose(safety, self._lease.held)
        safety.try_shares(ledger.shares)  # so that neither of these compiles in flight
        safety.needed_shares()

    def note(
        self, safety: SafetyFilter, position: Vector | None, course: Vector, yaw: float, pinched: bool = False
    ) -> None:
        """Take note of a step, the velocity that was asked for, and whether a backup for that was lacking."""
        calendar, charging = safety.ledger.calendar, safety.charging
        if position is not None:
            self._position, self._course = position, course
            self._logbook.note(calendar.date, position, yaw if math.isfinite(yaw) else 0.0, charging)
        if pinched or not charging:
            self._pinched_until = calendar.now + PINCHED
        if not charging and course[2] > 0:
            self._awake_until = max(self._awake_until, calendar.now + AWAKE)
        elif charging and self._logbook.has_flown:
            self._awake_until = -math.inf
        self._watch_term(safety)
        self._was_flying = charging

    def sync(self, safety: SafetyFilter) -> bool:
        """Make one exchange, and tell whether the ledger was reached. Raises InputError for a refusal."""
        with self._exchanging:
            if self._has_ended:
                return False
            try:
                self._exchange(safety)
            except Unreachable as error:
                if str(error) != self.trouble:
                    logger.warning("%s cannot be reached: %s", self._lease.store.database.name, error)
                self.trouble = str(error)
                return False
            self.trouble = ""
            return True

    def leave(self, safety: SafetyFilter) -> bool:
        """Give back all that was not used, and the name. False if the ledger could not be told."""
        with self._exchanging:
            lease, had_ended, self._has_ended = self._lease, self._has_ended, True
            try:
                if lease.has_joined and not had_ended:
                    with self.lock:
                        self._impose(safety, np.zeros_like(lease.held))
                    lease.connect(safety.ledger.calendar.date)
                    self._end(safety)
            except Unreachable:
                return False
            finally:
                lease.store.database.close()
            return True

    def _exchange(self, safety: SafetyFilter) -> None:
        lease, calendar = self._lease, safety.ledger.calendar
        lease.connect(calendar.date)
        if not lease.has_joined and calendar.known:
            since = self._pages.since(min(calendar.date, lease.store.database.now()))
            lease.store.prune(self._pages.first_that_expires, since[since > 0].min(initial=math.inf) - KEPT)
        with self.lock:
            self._watch_term(safety)
            self._ceiling = math.inf
            if (term := self._term) is None:
                lease.lapse()
            renewed = calendar.now, calendar.date if calendar.known else math.inf
        request = self._request(safety)
        lease.exchange(request, lambda lower: self._keep_to(safety, lower))
        with self.lock:
            self._logbook.forget(len(request.poses))
            if self._term is term:  # else it ran out meanwhile, and others may have taken what was held
                self._term = renewed
                self._impose(safety, np.minimum(lease.held, self._ceiling))

    def _end(self, safety: SafetyFilter) -> None:
        while True:
            request = self._request(safety)
            self._lease.end(request._replace(state=ENDED, until=request.until - 2 * self._flight))
            self._logbook.forget(len(request.poses))
            if not len(self._logbook.unsent()):
                return

    def _request(self, safety: SafetyFilter) -> Request:
        calendar, pages = safety.ledger.calendar, self._pages
        with self.lock:
            date, now, known, flies = calendar.date, calendar.now, calendar.known, safety.charging
            poses, position, course = self._logbook.unsent(), self._position, self._course
            reason = safety.reason if flies else None
        used = safety.ledger.used_by_lot()[:, self._accounts]
        if position is not None and not flies and now > self._awake_until:
            wanted = self._demand.at_rest(now, position)
        else:
            wanted = self._demand.in_flight(now, position, course, used, now < self._pinched_until)
            wanted += self._demand.standing(now, self._lease.fleet_size) * flies
        # Without a date, nobody can tell when any sound stops counting.
        until = date + 2 * self._flight + SKEW if known else math.inf
        since = pages.since(date) if known else np.zeros(pages.count)
        fair = FAIR_WHEN_HELD_BACK if reason and reason.cause == "noise" else FAIR
        state = FLYING if flies else PARKED
        return Request(state, date, until, since, pages.paged(used), pages.paged(wanted), poses, fair)

    def _watch_term(self, safety: SafetyFilter) -> None:
        if self._term is None:
            return
        calendar, (then, date) = safety.ledger.calendar, self._term
        if self._was_flying:  # a correction of the date must not take the lease from a drone in the air
            is_over = calendar.now - then > 2 * self._flight
        else:
            is_over = max(calendar.now - then, calendar.date - date) > self._flight
        if is_over:
            self._term = None
            self._impose(safety, np.zeros_like(self._lease.held))

    def _keep_to(self, safety: SafetyFilter, lower: Floats) -> Floats:
        with self.lock:
            used = self._pages.paged(safety.ledger.used_by_lot()[:, self._accounts])  # the answer may be old
            lower = np.minimum(self._lease.held, np.maximum(lower, used))
            if self._term is None or safety.try_shares(self._for_filter(lower)):
                return lower
            needed = self._pages.paged(safety.needed_shares()[:, self._accounts])
            kept = np.minimum(self._lease.held, np.maximum(lower, needed * (1 + 1e-9)))
            # The filter keeps any backup that it can pay for, however dear. If a cheaper one is at hand, it
            # is held to the smaller shares, and so finds it, while the lease still covers the old one.
            self._impose(safety, lower)
            if self._position and safety.has_backup(self._position):
                self._ceiling = np.where(kept > lower, lower, math.inf)
            self._impose(safety, np.minimum(kept, self._ceiling))
            return kept

    def _impose(self, safety: SafetyFilter, held: Floats) -> None:
        if not np.array_equal(shares := self._for_filter(held), safety.ledger.shares):
            safety.ledger.set_shares(shares)

    def _for_filter(self, held: Floats) -> Floats:
        """Peak limits are not shared: each drone keeps them whole."""
        shares = np.ones(self._shape)
        shares[:, self._accounts] = self._pages.by_lot(held)
        return shares
