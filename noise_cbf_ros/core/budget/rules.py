"""Limits as the law writes them: a level, the hours in which it applies, and the time it is averaged over."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta, tzinfo
from typing import Literal, NamedTuple, TypeAlias

DAY = 86_400
Metric: TypeAlias = Literal["laeq_db", "lamax_db", "lden_db", "dnl_db"]

# From each second of the day on, sound counts so many dB louder (Directive 2002/49/EC; 14 CFR 150).
PENALTIES: dict[str, tuple[tuple[int, float], ...]] = {
    "lden_db": ((0, 10.0), (7 * 3600, 0.0), (19 * 3600, 5.0), (23 * 3600, 10.0)),
    "dnl_db": ((0, 10.0), (7 * 3600, 0.0), (22 * 3600, 10.0)),
}


class Span(NamedTuple):
    """A stretch of time in which a rule applies, with one weight. Times are Unix seconds."""

    start: float
    end: float
    weight: float  # turns dose into the rule's mean intensity, 1/s; 1 for a peak limit
    period: float  # when the period that it belongs to began; a day's weighted average has several spans


@dataclass(frozen=True)
class Rule:
    """One entry of `noise.limits`."""

    metric: Metric
    level_db: float
    start: int = 0  # second of the local day
    end: int = 0  # equal to `start` for the whole day
    window: float | None = None  # s; an laeq_db that slides instead of having periods

    @property
    def limit(self) -> float:
        """The level as an intensity, relative to 0 dB."""
        return 10 ** (self.level_db / 10)

    @property
    def shape(self) -> "Rule":
        """The rule without its level. Rules of one shape count the same sound."""
        return replace(self, level_db=0.0)

    def spans(self, since: float, until: float, zone: tzinfo) -> list[Span]:
        """Return, whole and in order, the spans that end after `since` and start no later than `until`.

        A period that the change of summer time shortens is averaged over its true length, and one
        that it lengthens over its usual length, so the change never adds budget.
        """
        length = (self.end - self.start) % DAY or DAY
        day, last = (datetime.fromtimestamp(moment, zone).date() for moment in (since, until))
        day, found = day - timedelta(1), []
        while day <= last:
            midnight = datetime.combine(day, time(), zone)
            begins, ends = (_moment(midnight, self.start + second) for second in (0, length))
            # An end in the hour that autumn repeats comes when the clock passes it for the second time.
            again = (midnight + timedelta(seconds=self.start + length - 1)).replace(fold=1).timestamp() + 1
            ends = max(ends, min(again, _moment(midnight, self.start + DAY)))
            mean = 1.0 if self.metric == "lamax_db" else 1 / (self.window or min(length, ends - begins) or 1)
            steps = PENALTIES.get(self.metric, ((0, 0.0),))
            edges = [_moment(midnight, self.start + second) for second, _ in steps] + [ends]
            found += [
                Span(first, then, mean * 10 ** (penalty / 10), begins)
                for first, then, (_, penalty) in zip(edges, edges[1:], steps, strict=False)
                if first < then and then > since and first <= until
            ]
            day += timedelta(1)
        return found

    def as_written(self) -> dict[str, float | str]:
        """Return the rule as a configuration writes it."""
        entry: dict[str, float | str] = {self.metric: self.level_db}
        if self.start or self.end:
            entry |= {"from": _clock(self.start), "to": _clock(self.end)}
        return entry | ({"window": self.window} if self.window else {})

    def __str__(self) -> str:
        name = {"laeq_db": "LAeq", "lamax_db": "LAmax", "lden_db": "Lden", "dnl_db": "DNL"}[self.metric]
        window = f" over any {self.window:g} s" if self.window else ""
        hours = f" from {_clock(self.start)} to {_clock(self.end)}" if self.start or self.end else ""
        return f"{name} {self.level_db:g} dB{window}{hours}"


def _moment(midnight: datetime, second: int) -> float:
    """Return when the wall clock first reaches this second after a midnight."""
    local = midnight + timedelta(seconds=second)
    moment, other = local.timestamp(), local.replace(fold=1).timestamp()
    if other < moment:  # the clock skips it, so it is reached when the clock changes
        return float(
            next(
                minute
                for minute in range(math.floor(other / 60) * 60, math.ceil(moment) + 60, 60)
                if datetime.fromtimestamp(minute, local.tzinfo) >= local
            )
        )
    return moment


def _clock(second: int) -> str:
    return f"{second // 3600:02d}:{second // 60 % 60:02d}" + (f":{second % 60:02d}" if second % 60 else "")
