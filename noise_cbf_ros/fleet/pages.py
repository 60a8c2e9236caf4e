"""Where each share lies in a lease. A page holds one account's shares of neighbouring lots."""

import math
from collections.abc import Iterable

import numpy as np

from noise_cbf_ros.core.budget.rules import DAY, Rule
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.fleet.store import WIDTH


class Pages:
    """`shapes` are those of the limits on energy. None, for the dose since the reset, comes first."""

    def __init__(self, config: Config, lots: int) -> None:
        owners = range(len(config.site.buildings) + len(config.site.receivers))
        rules = {rule for own in {config.rules_of(owner) for owner in owners} for rule in own}
        shapes = sorted({rule.shape for rule in rules if rule.metric != "lamax_db"}, key=str)
        has_total = any(config.site.owner(owner).limit < math.inf for owner in owners)
        self.shapes: list[Rule | None] = [*[None] * has_total, *shapes]
        self.lots, self.zone = lots, config.time_zone
        self.per_account = -(-lots // WIDTH)
        self.count = self.per_account * len(self.shapes)
        self.first_that_expires = self.per_account * has_total
        # By shape, the dates between which a period is the present or next one, and its start and end.
        self._periods: dict[Rule, tuple[float, float, float, float]] = {}

    def paged(self, shares: Floats) -> Floats:
        """Turn shares by lot and shape into pages."""
        pages = np.zeros((len(self.shapes), self.per_account * WIDTH))
        pages[:, : self.lots] = shares.T
        return pages.reshape(self.count, WIDTH)

    def by_lot(self, pages: Floats) -> Floats:
        """The reverse of `paged`."""
        return pages.reshape(len(self.shapes), self.per_account * WIDTH)[:, : self.lots].T

    def since(self, date: float) -> Floats:
        """Return for each page the date up to which sound no longer counts, now or later."""
        return self._each_page(self._span(shape, date)[0] for shape in self.shapes)

    def before(self, date: float) -> Floats:
        """Return for each page the date from which sound does not count together with sound made now."""
        return self._each_page(self._span(shape, date)[1] for shape in self.shapes)

    def _each_page(self, dates: Iterable[float]) -> Floats:
        return np.repeat(np.fromiter(dates, float), self.per_account)

    def _span(self, shape: Rule | None, date: float) -> tuple[float, float]:
        if shape is None:
            return -math.inf, math.inf
        if shape.window:
            return date - shape.window, date + shape.window
        asked, until, period, end = self._periods.get(shape, (0.0, 0.0, 0.0, 0.0))
        if not asked <= date < until:
            spans = shape.spans(date, date + 2 * DAY, self.zone)
            period = spans[0].period
            end = max(span.end for span in spans if span.period == period)
            self._periods[shape] = date, spans[0].end, period, end
        return min(date, period), end
