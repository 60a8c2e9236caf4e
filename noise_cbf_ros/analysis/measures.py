"""What is measured at every point: the dose, the loudest moment, and what each rule restricts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.budget.rules import DAY, PENALTIES, Rule
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.track import Track

DOSE, PEAK = 0, 1  # their columns; only sound has the second
LOUDEST_MOMENT = Rule("lamax_db", 0.0)


class Measure(NamedTuple):
    """One way to count sound. Between two of `Measures.edges` it has one weight and one period."""

    peak: bool  # the highest rate, in place of a sum
    window: float  # s over which the sum slides; 0 if it starts afresh with each period
    weight: Floats  # shape (edges + 1,)
    period: Floats  # the same number throughout one period, shape (edges + 1,)


@dataclass(frozen=True, eq=False)
class Measures:
    """The columns of every table of values, and each owner's limit in each."""

    columns: tuple[Measure, ...]
    edges: Floats  # s on the tracks' clock, rising
    limits: Floats  # infinite for none, shape (owners, columns)
    column_of: dict[Rule | None, int]  # every rule in force anywhere; None is the dose limit

    def __len__(self) -> int:
        return len(self.columns)


def depends_on_hour(rule: Rule) -> bool:
    """Return whether the time of day changes how sound counts."""
    return rule.start != rule.end or rule.metric in PENALTIES


def measures_of(config: Config, tracks: Sequence[Track], focus: Track | None = None) -> Measures:
    """Lay the rules over tracks that share a clock. With `focus`, only periods that it adds to count."""
    site = config.site
    places = [site.owner(owner) for owner in range(len(site.buildings) + len(site.receivers))]
    sets = {id(place.rules): place.rules for place in places if place.rules is not None}
    sets[id(None)] = config.rules
    rules = list(dict.fromkeys(rule for each in (config.rules, *sets.values()) for rule in each))
    always = [LOUDEST_MOMENT] if isinstance(config.kernel, AcousticKernel) else []
    shapes = list(dict.fromkeys([*always, *(rule.shape for rule in rules)]))
    column_of: dict[Rule | None, int] = {None: DOSE, **{rule: 1 + shapes.index(rule.shape) for rule in rules}}

    rows = {key: np.full(1 + len(shapes), math.inf) for key in sets}
    for key, each in sets.items():
        np.minimum.at(rows[key], [column_of[rule] for rule in each], [rule.limit for rule in each])
    limits = np.array([rows[id(place.rules)] for place in places]).reshape(len(places), 1 + len(shapes))
    limits[:, DOSE] = [place.limit for place in places]

    if tracks[0].date is None:
        edges, columns = np.zeros(0), [_at_worst(shape) for shape in shapes]
    else:
        spans = [_spans(shape, config, tracks, focus) for shape in shapes]
        edges = np.unique(np.concatenate([np.zeros(0), *(each[:, :2].ravel() for each in spans)]))
        columns = [_dated(shape, each, edges) for shape, each in zip(shapes, spans, strict=True)]
    dose = Measure(False, 0.0, np.ones(len(edges) + 1), np.zeros(len(edges) + 1))
    return Measures((dose, *columns), edges, limits, column_of)


def _at_worst(rule: Rule) -> Measure:
    """Without a date, a period may begin at any moment, and every moment may be at the worst hour."""
    if rule.metric == "lamax_db":
        return Measure(True, 0.0, np.ones(1), np.zeros(1))
    window = rule.window or (rule.end - rule.start) % DAY or DAY
    penalty = max(penalty for _, penalty in PENALTIES.get(rule.metric, ((0, 0.0),)))
    return Measure(False, float(window), np.array([10 ** (penalty / 10) / window]), np.zeros(1))


def _spans(rule: Rule, config: Config, tracks: Sequence[Track], focus: Track | None) -> Floats:
    """Return rows of (start, end, weight, period) on the tracks' clock, in order."""
    date = tracks[0].date or 0.0

    def during(*flights: Track) -> Floats:
        ends = ((date + flight.time[0], date + flight.time[-1]) for flight in flights)
        found = sorted({span for since, until in ends for span in rule.spans(since, until, config.time_zone)})
        return np.array(found).reshape(-1, 4) - [date, date, 0, date]

    spans = during(*tracks)
    if focus is None:
        return spans
    if not rule.window and rule.metric != "lamax_db":
        return np.asarray(spans[np.isin(spans[:, 3], during(focus)[:, 3])])
    spans[:, :2] = spans[:, :2].clip(focus.time[0] - (rule.window or 0), focus.time[-1] + (rule.window or 0))
    return np.asarray(spans[spans[:, 0] < spans[:, 1]])


def _dated(rule: Rule, spans: Floats, edges: Floats) -> Measure:
    weight, period = np.zeros((2, len(edges) + 1))
    for start, end, factor, began in spans:
        first, last = np.searchsorted(edges, [start, end], side="right")
        weight[first:last], period[first:] = factor, began
    return Measure(rule.metric == "lamax_db", float(rule.window or 0), weight, period)
