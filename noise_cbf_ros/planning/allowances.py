"""What the rules allow each building and receiver during one flight."""

import math
from datetime import datetime
from functools import cache

import numpy as np

from noise_cbf_ros.core.budget.rules import DAY, Rule
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats

FIRST_TRUSTED_YEAR = 2024  # the filter takes an earlier date for a clock that was never set


def allowances(config: Config, start: datetime, seconds: float) -> Floats:
    """Return each owner's least dose and rate under the rules of those hours, shape (owners, 2)."""
    since = start.timestamp()
    until = since + (seconds if start.year >= FIRST_TRUSTED_YEAR else DAY)

    @cache
    def allowed(rules: tuple[Rule, ...]) -> tuple[float, float]:
        least = [math.inf, math.inf]
        for rule in rules:
            kind = int(rule.metric == "lamax_db")
            for span in rule.spans(since, until, config.time_zone):
                least[kind] = min(least[kind], rule.limit / span.weight)
        return least[0], least[1]

    owners = range(len(config.site.buildings) + len(config.site.receivers))
    table = np.reshape([allowed(config.rules_of(owner)) for owner in owners], (-1, 2))
    table[:, 0] = np.minimum(table[:, 0], [config.site.owner(owner).limit for owner in owners])
    return table
