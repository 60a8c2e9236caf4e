"""What the date means for each account: how sound weighs now and later, and when dose is forgotten.

A clock may lie, so doubt never frees budget. While the date is unknown, every rule applies at its
greatest weight and no period ends; and a correction of the date counts what is held as just heard.
"""

import math
from collections.abc import Callable
from datetime import tzinfo

from noise_cbf_ros.core.budget.book import BUCKETS, PEAK, PERIOD, TOTAL, WINDOW, Account
from noise_cbf_ros.core.budget.rules import DAY, Rule, Span
from noise_cbf_ros.core.numeric.records import Records, records
from noise_cbf_ros.core.tuning import SHORTEST_HORIZON

EARLIEST = 1_704_067_200.0  # 2024; a clock that reads less was never set
LATEST = 4e9  # 2096
DATE_TOLERANCE = 2.0  # s by which a date may be off without being corrected
# Shares of a limit that charging far nodes whole may waste: in a period or window, and in a flight.
WASTE_BY_PERIOD, WASTE_BY_FLIGHT = 0.02, 0.005
LONG_FLIGHT = 3600.0  # s; stands in for an unbounded endurance there


def _kind(shape: Rule | None) -> int:
    if shape is None:
        return TOTAL
    return PEAK if shape.metric == "lamax_db" else WINDOW if shape.window else PERIOD


class Calendar:
    """Keeps the accounts of these shapes up to date. Times are on the filter's clock, dates in Unix time."""

    def __init__(
        self, shapes: list[Rule | None], zone: tzinfo, endurance: float, forget: Callable[[int, int], None]
    ) -> None:
        self.shapes, self.zone = shapes, zone
        self.accounts: Records[Account] = records(Account, len(shapes))
        self.epoch = 0.0  # the date at time 0
        self.known = False
        self.now = 0.0
        self.is_revised = False  # the date has been corrected or doubted, so what was foreseen is void
        self.ends = [math.inf] * len(shapes)  # the date at which a period, or a window's bucket, is over
        self.columns = 0
        self._forget, self._lookahead = forget, min(max(endurance, SHORTEST_HORIZON), DAY) + DAY
        self._steady = (math.inf, -math.inf)  # the times between which the accounts are right as they are
        self._greatest = [1.0] * len(shapes)
        for index, shape in enumerate(shapes):
            account = self.accounts[index]
            account.kind = _kind(shape)
            if shape is None:
                account.duration = endurance if endurance < math.inf else LONG_FLIGHT
                account.negligible = WASTE_BY_FLIGHT / account.duration
                continue
            self._greatest[index] = max(span.weight for span in shape.spans(EARLIEST, EARLIEST + DAY, zone))
            account.duration = shape.window or (shape.end - shape.start) % DAY or DAY
            account.negligible = WASTE_BY_PERIOD / (account.duration * self._greatest[index])
            if shape.window:
                account.first_bucket = account.bucket = self.columns
                self.columns += BUCKETS + 1
        self.set_date(0.0, first=True)

    @property
    def date(self) -> float:
        """The date now. Only its differences mean anything while it is not `known`."""
        return self.epoch + self.now

    def set_date(self, date: float, first: bool = False) -> None:
        """Take the true date of now. Whatever is held counts as heard just now."""
        known = EARLIEST < date < LATEST
        if not first and (not known or (self.known and abs(date - self.date) < DATE_TOLERANCE)):
            return
        self.is_revised = True
        self.epoch, self.known = (date if known else EARLIEST) - self.now, known
        self.ends = [self.end_after(index, self.date) for index in range(len(self.shapes))]
        self._refresh(self.now)

    def doubt_date(self) -> None:
        """Stop trusting the date, until the next `set_date`."""
        self.known, self.is_revised = False, self.is_revised or self.known
        self._refresh(self.now)

    def advance(self, since: float, now: float) -> None:
        """Forget what is over by `now`, and set the weights for a charge of the time from `since`."""
        self.now = now
        if not (self._steady[0] <= since and now < self._steady[1]):
            self._refresh(since)

    def end_after(self, index: int, date: float) -> float:
        """Return when the period or bucket is over that takes sound heard at a date, or next after it."""
        shape, kind = self.shapes[index], self.accounts[index].kind
        if shape and shape.window:
            return date + shape.window / BUCKETS
        if shape and kind == PERIOD:
            spans = shape.spans(date, date + 2 * DAY, self.zone)
            return max(span.end for span in spans if span.period == spans[0].period)
        return math.inf

    def greatest_weight(self, index: int) -> float:
        """Return the most that sound ever weighs in an account."""
        return self._greatest[index]

    def _refresh(self, since: float) -> None:
        date, start, end = self.date, -math.inf, math.inf
        for index, shape in enumerate(self.shapes):
            self._expire(index)
            account = self.accounts[index]
            if shape is None or not self.known:
                spans = [Span(-math.inf, math.inf, self._greatest[index], math.inf)]
            else:
                spans = shape.spans(
                    max(self.epoch + since, date - 2 * DAY), date + self._lookahead, self.zone
                )
            coming = [span for span in spans if span.end > date]
            heard = [span for span in spans if span.start <= date]
            if account.kind == PERIOD:  # what was heard in a period that is over no longer counts
                heard = [span for span in heard if span.period == coming[0].period]
            account.weight = 0.0 if account.kind == PEAK else max((s.weight for s in heard), default=0.0)
            active = coming[0].start <= date
            change = coming[0].end if active else coming[0].start
            self._foresee(account, coming, change)
            end = min(end, change, self.ends[index] if self.known or account.kind == WINDOW else math.inf)
            start = max([start, *(span.end for span in spans if span.end <= date)])
        # A charge that reaches back over a change needs another look, and so does the next one.
        self._steady = (since, end - self.epoch) if start <= self.epoch + since else (math.inf, -math.inf)

    def _foresee(self, account: Account, coming: list[Span], change: float) -> None:
        """Sum up the spans to come as two weights, one until `change` and one for long after it."""
        account.weight_now = coming[0].weight if coming[0].start < change else 0.0
        reach = change + self._lookahead - DAY  # no backup begun before the change lasts longer
        later = [span for span in coming if span.end > change and span.start <= reach]
        account.change = change - self.epoch
        account.weight_later = max((span.weight for span in later), default=0.0)
        account.until = (later[-1].end if later and later[-1].end < reach else math.inf) - self.epoch

    def _expire(self, index: int) -> None:
        account, date = self.accounts[index], self.date
        if account.kind == PERIOD and self.known and date >= self.ends[index]:
            self._forget(index, -1)
            self.ends[index] = self.end_after(index, date)
        elif account.kind == WINDOW and date >= self.ends[index]:
            length = account.duration / BUCKETS
            passed = int((date - self.ends[index]) / length) + 1
            for _ in range(min(passed, BUCKETS + 1)):
                place = (account.bucket - account.first_bucket + 1) % (BUCKETS + 1)
                account.bucket = account.first_bucket + place
                self._forget(index, int(account.bucket))
            self.ends[index] += passed * length
