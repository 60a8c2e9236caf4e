"""A quick estimate of the budget fractions that a flight takes, where the judge found it loud."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.model import Building, Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.planning.allowances import allowances
from noise_cbf_ros.planning.profile import Profile

Used: TypeAlias = Mapping[tuple[int, Rule | None], float]  # fractions that are spent, by owner and rule
ON_WALL = 0.05  # m from an outline
NEAR_A_STOP = 12  # limits that are followed beside each stop
SPENT = 1e-9  # what is taken to be left of a budget that has nothing left


class Listener(NamedTuple):
    """One limit at one point. On a wall, the point slides up and down to where the drone is loudest."""

    owner: int
    rule: Rule | None  # None for the limit on the dose
    limit: float
    x: float
    y: float
    bottom: float
    top: float


class Heard(NamedTuple):
    """What a flight takes."""

    fractions: Floats  # of what is left, for each listener
    blame: Floats  # for each leg, from 0 to 1: its part where the target is passed, beside the loudest leg's

    @property
    def worst(self) -> float:
        """The highest fraction."""
        return float(self.fractions.max(initial=0))


class Estimate:
    """Free-field sums at some points, scaled to what the judge has found there."""

    def __init__(self, config: Config, start: datetime) -> None:
        self.config, self.start = config, start
        self.listeners: list[Listener] = []
        self.used: Used = {}
        self.gains: dict[tuple[int, Rule | None], float] = {}  # the judge's value over the free field's
        self._known: set[tuple[object, ...]] = set()

    def listen_at(self, owner: int, rule: Rule | None, limit: float, point: Floats) -> None:
        """Add a limit at a point, shape (3,), unless there is one close by."""
        key = (owner, rule, *np.round(point * 100 / self.config.earshot).tolist())
        if key in self._known:
            return
        self._known.add(key)
        place, (x, y, bottom) = self.config.site.owner(owner), point.tolist()
        top = bottom
        if isinstance(place, Building) and place.footprint.boundary.distance(shapely.Point(x, y)) < ON_WALL:
            bottom, top = place.base, place.top
        self.listeners.append(Listener(owner, rule, limit, x, y, bottom, top))

    def listen_near(self, at: Vector) -> None:
        """Follow the buildings nearest a stop where they face it. They may be loudest somewhere else."""
        spot, buildings = shapely.Point(at[:2]), self.config.site.buildings
        limits = list(dict.fromkeys(each[:3] for each in self.listeners if each.owner < len(buildings)))
        footprints = [buildings[owner].footprint for owner, _, _ in limits]
        for index in np.argsort(shapely.distance(footprints, spot))[:NEAR_A_STOP].tolist():
            (x, y), _ = shapely.shortest_line(footprints[index], spot).coords
            owner, rule, limit = limits[index]
            self.listen_at(owner, rule, limit, np.array([x, y, buildings[owner].top]))

    def calibrate(self, profile: Profile, shares: Used) -> None:
        """Scale the estimate so that it gives these shares of the limits for this flight."""
        own: dict[tuple[int, Rule | None], float] = {}
        for listener, value in zip(self.listeners, self._values(profile, 0.0)[0].tolist(), strict=True):
            own[listener[:2]] = max(own.get(listener[:2], 0.0), value / listener.limit)
        self.gains |= {key: share / own[key] for key, share in shares.items() if own.get(key)}

    def allowed(self, seconds: float) -> Floats:
        """Return `allowances`, less what is used and what the judge adds to the free field."""
        table = allowances(self.config, self.start, seconds)
        left = np.ones(len(table))
        for (owner, _), share in self.used.items():
            left[owner] = min(left[owner], max(1 - share, SPENT))
        table[:, 0] *= left
        return table / max(1.0, float(np.median([*self.gains.values()] or [1])))

    def hear(self, profile: Profile, target: float = 1.0, delay: float = 0.0) -> Heard:
        """Return what a flight takes if it begins `delay` seconds after the start."""
        values, parts = self._values(profile, delay)
        left = [
            each.limit * max(1 - self.used.get(each[:2], 0.0), SPENT) / self.gains.get(each[:2], 1.0)
            for each in self.listeners
        ]
        fractions = values / left
        blame = np.zeros(profile.leg[-1] + 1)
        if (over := fractions > target).any():
            first = np.flatnonzero(np.diff(profile.leg, prepend=-1))
            peak = np.array([is_peak(each.rule) for each in self.listeners])[over, None]
            loudest = np.maximum.reduceat(parts[over], first, axis=1) > target * np.array(left)[over, None]
            sums = np.add.reduceat(parts[over], first, axis=1)
            blame[profile.leg[first]] = np.where(peak, loudest, sums / sums.max(axis=1, keepdims=True)).max(
                axis=0
            )
        return Heard(fractions, blame)

    def _values(self, profile: Profile, delay: float) -> tuple[Floats, Floats]:
        """Return each listener's value under its rule, and each step's part, shape (listeners, steps)."""
        track, table = profile.track, np.reshape([each[3:] for each in self.listeners], (-1, 4))
        middles, seconds = (track.position[1:] + track.position[:-1]) / 2, np.diff(track.time)
        clock = self.start.timestamp() + delay + track.time[1:] - seconds / 2
        squared = cdist(table[:, :2], middles[:, :2], "sqeuclidean")
        if self.config.site.dimensions == 3:
            z = middles[:, 2]
            nearest = ((squared + (np.clip(z, table[:, 2:3], table[:, 3:]) - z) ** 2) / seconds).argmin(
                axis=1
            )
            squared += (np.clip(z[nearest], table[:, 2], table[:, 3])[:, None] - z) ** 2
        parts, values = self.config.kernel.rate(np.sqrt(squared)), np.zeros(len(table))
        groups: dict[Rule | None, list[int]] = {}
        for row, listener in enumerate(self.listeners):
            groups.setdefault(listener.rule, []).append(row)
        for rule, rows in groups.items():
            weights, first = self._counted(rule, clock)
            parts[rows] = counted = parts[rows] * (weights if is_peak(rule) else weights * seconds)
            if is_peak(rule) or not first.any():
                values[rows] = counted.max(axis=1) if is_peak(rule) else counted.sum(axis=1)
            else:
                total = np.pad(np.cumsum(counted, axis=1), ((0, 0), (1, 0)))
                values[rows] = (total[:, 1:] - total[:, first]).max(axis=1)
        return values, parts

    def _counted(self, rule: Rule | None, clock: Floats) -> tuple[Floats, np.ndarray]:
        """Return the weight of each moment, and the first moment of the period or window that it ends."""
        if rule is None:
            return np.ones(len(clock)), np.zeros(len(clock), int)
        weights, periods = np.zeros(len(clock)), np.full(len(clock), -math.inf)
        for span in rule.spans(clock[0], clock[-1], self.config.time_zone):
            weights[(span.start <= clock) & (clock < span.end)] = span.weight
            periods[span.start <= clock] = span.period
        if rule.window:
            return weights, np.searchsorted(clock, clock - rule.window, side="right")
        return weights, np.searchsorted(periods, periods)


def is_peak(rule: Rule | None) -> bool:
    """Tell whether a rule limits the level at a moment, which earlier sound does not add to."""
    return rule is not None and rule.metric == "lamax_db"
