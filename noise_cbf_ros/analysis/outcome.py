"""Judged flights, and the figures that sum them up."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noise_cbf_ros.analysis.addresses import EVENT_DB, Address, addresses
from noise_cbf_ros.analysis.readings import Reading, decibels, dose_text
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.kernels import AcousticKernel, TableKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.logs.track import FlightLog, Track

ARRIVAL_RADIUS = 0.1  # m
HISTORY_POINTS = 1500
ACTING = (Status.LIMITING, Status.ESCAPING, Status.UNPROTECTED)


def arrival_radius(config: Config) -> float:
    """Return how near its goal a drone counts as there, m. An autopilot holds no better than it measures."""
    return ARRIVAL_RADIUS + (config.drone.position_error if config.drone.preset else 0.0)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A flight, or several, the site that was flown over, and the verdict on them all."""

    config: Config
    log: FlightLog
    verdict: Verdict
    goal: Vector | None = None
    earliest_arrival: float = -np.inf  # s; a round trip has not arrived when it sets out
    others: tuple[FlightLog, ...] = ()  # further flights, whose sound adds to that of `log`
    event_db: float = EVENT_DB  # the level whose passings are counted
    objection: str = ""  # why it fails although the verdict on these flights alone may be good
    planned: bool = False  # `log` is yet to be flown

    @property
    def ok(self) -> bool:
        """Whether the command ends with status 0."""
        return self.verdict.ok and not self.objection

    @property
    def logs(self) -> tuple[FlightLog, ...]:
        """All flights."""
        return (self.log, *self.others)

    @property
    def tracks(self) -> tuple[Track, ...]:
        """Their tracks, on the verdict's clock."""
        return self.verdict.tracks

    @cached_property
    def addresses(self) -> list[Address]:
        """Every building and receiver with its figures, the one nearest a limit first."""
        return addresses(self.verdict, self.event_db)

    @property
    def unit(self) -> str:
        """What doses are given in; empty for a mere score."""
        kernel = self.config.kernel
        return "dB" if self.acoustic else kernel.unit if isinstance(kernel, TableKernel) else ""

    @property
    def acoustic(self) -> bool:
        """Whether doses can be given in decibels."""
        return isinstance(self.config.kernel, AcousticKernel)

    @property
    def position(self) -> Floats:
        """The first track, in as many dimensions as the map has."""
        return self.log.track.position[:, : self.config.site.dimensions]

    @property
    def duration(self) -> float:
        """From the first pose to the last of each flight, added up, s."""
        return float(sum(log.track.time[-1] - log.track.time[0] for log in self.logs))

    @property
    def distance(self) -> float:
        """Length of all tracks, m."""
        moves = (np.diff(log.track.position[:, : self.config.site.dimensions], axis=0) for log in self.logs)
        return float(sum(np.linalg.norm(each, axis=1).sum() for each in moves))

    @cached_property
    def from_goal(self) -> Floats | None:
        """Distance to the goal at each pose, m."""
        if self.goal is None:
            return None
        return np.asarray(np.linalg.norm(self.position - self.goal[: self.position.shape[1]], axis=1))

    @property
    def arrival_time(self) -> float | None:
        """The first time within `arrival_radius` of the goal, s."""
        if self.from_goal is None:
            return None
        time = self.log.track.time
        there = time[(self.from_goal <= arrival_radius(self.config)) & (time >= self.earliest_arrival)]
        return float(there[0]) if len(there) else None

    @property
    def ends_at_goal(self) -> bool:
        """Whether the last pose is at the goal. A drone that arrived may have had to leave again."""
        return self.from_goal is not None and bool(self.from_goal[-1] <= arrival_radius(self.config))

    @cached_property
    def history(self) -> tuple[Floats, Floats]:
        """Evenly spaced times, and the highest share of a limit at each."""
        times = np.linspace(*self.verdict.span, HISTORY_POINTS)
        return times, self.verdict.peak_by(times)

    @cached_property
    def one_limit(self) -> float | None:
        """The limit on the dose, if it is the same everywhere and there is no other."""
        site = self.config.site
        limits = {b.limit for b in site.buildings} | {r.limit for r in site.receivers}
        alone = len(limits) == len(self.verdict.dose_field.measures.column_of) == 1
        return limits.pop() if alone and math.inf not in limits else None

    def during(self, *statuses: Status) -> np.ndarray:
        """Return at which poses the filter had one of these statuses."""
        return np.isin(self.log.status or [""], [status.value for status in statuses])

    def spans(self, *statuses: Status) -> Floats:
        """Return when the filter had one of these statuses, as rows of (from, to), s."""
        time = self.log.track.time
        changes = np.flatnonzero(np.diff(np.r_[False, self.during(*statuses), False]))
        return np.asarray(time[np.minimum(changes, len(time) - 1)].reshape(-1, 2))

    @property
    def acted(self) -> Floats:
        """When the filter changed the reference, as rows of (from, to), s."""
        return self.spans(*ACTING)

    def seconds(self, *statuses: Status) -> float:
        """Return how long the filter had one of these statuses."""
        return float(np.diff(self.spans(*statuses)).sum())

    def dose_text(self, dose: float) -> str:
        """Return a dose as people read it: in decibels, or in the kernel's own unit."""
        return dose_text(dose, self.config.kernel)

    def summary(self) -> dict[str, object]:
        """Return the figures of `summary.json`."""
        verdict, bound = self.verdict, self.log.bound
        figures: dict[str, object] = {
            "ok": self.ok,
            "max_dose": verdict.max_dose,
            "limit": verdict.limit if verdict.limit < math.inf else None,
            "share_of_limit": verdict.share_of_limit,
            "worst_building": verdict.worst_building,
            "worst_rule": verdict.worst.label if verdict.worst and verdict.share_of_limit else None,
            "min_clearance": verdict.min_clearance,
            "max_bound": float(np.nanmax(bound)) if bound is not None and np.isfinite(bound).any() else None,
            "arrival_time": self.arrival_time,
        }
        if self.acoustic:
            figures |= {"limit_db": decibels(verdict.limit), **_levels(verdict), "event_db": self.event_db}
            if verdict.whole is not verdict:
                figures["whole"] = _levels(verdict.whole)
            if verdict.free_field:
                needed = {"margin_db_needed": verdict.margin_needed}
                figures["reflections"] = needed | {"free_field": _levels(verdict.free_field)}
        filtered = self.log.status is not None
        return figures | {
            "unit": self.unit or None,
            "start": verdict.start and verdict.start.isoformat(),
            "end": verdict.end and verdict.end.isoformat(),
            "flights": len(self.logs),
            "duration": self.duration,
            "distance": self.distance,
            "over_limit": [
                {
                    "name": e.name,
                    "share_of_limit": e.share,
                    "first_passed": e.first_passed,
                    "rule": e.worst.label,
                }
                for e in verdict.broken
            ],
            "status_seconds": {status.value: self.seconds(status) for status in Status} if filtered else None,
        }


def _levels(verdict: Verdict) -> dict[str, object]:
    def entry(reading: Reading) -> dict[str, object]:
        return {
            "rule": reading.rule.as_written() if reading.rule else {"limit_db": reading.limit_db},
            "level_db": reading.level_db,
            "margin_db": reading.margin_db,
            "worst": reading.name,
        }

    return {
        "max_dose_db": decibels(verdict.max_dose),
        "levels": [entry(reading) for reading in verdict.levels],
        "own_levels": [entry(reading) for reading in verdict.own_levels],
    }
