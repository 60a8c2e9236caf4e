"""Counts the latest flight again, under the hours in which it was truly flown, once the date is put right."""

import numpy as np

from noise_cbf_ros.core.budget import upkeep
from noise_cbf_ros.core.budget.book import PEAK, WINDOW
from noise_cbf_ros.core.budget.ledger import DoseLedger


class LatestFlight:
    """Remembers what the ledger held when a flight began. Times are on the filter's clock."""

    def __init__(self, ledger: DoseLedger, now: float) -> None:
        self.began = self.ended = now
        self._ledger = ledger
        self._before = np.array(ledger.book.entries["own"][: ledger.book.tree.growth[0].used])

    def recount(self) -> None:
        """Add to each account what it lacks of this flight's dose, as heard just now."""
        book, calendar = self._ledger.book, self._ledger.calendar
        own = book.entries["own"][: book.tree.growth[0].used]
        gained = np.array(own)
        gained[: len(self._before)] -= self._before
        since, until = calendar.epoch + self.began, calendar.epoch + self.ended
        for index, shape in enumerate(calendar.shapes):
            account = book.accounts[index]
            if shape is None or account.kind == PEAK:
                continue
            weight, window = 0.0, shape.window
            for span in shape.spans(since, until, calendar.zone):
                forgotten = min(span.end, until) + window if window else calendar.end_after(index, span.start)
                weight = max(weight, span.weight * (calendar.date < forgotten))
            lack = np.maximum(weight * gained[:, 0] - np.maximum(gained[:, index], 0.0), 0.0)
            own[:, index] += lack
            if account.kind == WINDOW:
                book.buckets[: len(own), account.bucket] += lack
        upkeep.update_peaks(book)
