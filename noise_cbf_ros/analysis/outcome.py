"""A judged flight, and the figures and sentences that sum it up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noise_cbf_ros.analysis.verdict import Verdict, decibels
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.logs.track import FlightLog

ARRIVAL_RADIUS = 0.1  # m
HISTORY_POINTS = 1500
ACTING = (Status.LIMITING, Status.ESCAPING, Status.UNPROTECTED)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A flight, the site that it was flown over, and the verdict on it."""

    config: Config
    log: FlightLog
    verdict: Verdict
    goal: Vector | None = None
    earliest_arrival: float = -np.inf  # s; a round trip has not arrived when it sets out

    @property
    def acoustic(self) -> bool:
        """Whether doses can be given in decibels."""
        return isinstance(self.config.kernel, AcousticKernel)

    @property
    def position(self) -> Floats:
        """The track in as many dimensions as the map has."""
        return self.log.track.position[:, : self.config.site.dimensions]

    @property
    def duration(self) -> float:
        """From the first pose to the last, s."""
        return float(self.log.track.time[-1] - self.log.track.time[0])

    @property
    def distance(self) -> float:
        """Length of the track, m."""
        return float(np.linalg.norm(np.diff(self.position, axis=0), axis=1).sum())

    @cached_property
    def from_goal(self) -> Floats | None:
        """Distance to the goal at each pose, m."""
        if self.goal is None:
            return None
        return np.asarray(np.linalg.norm(self.position - self.goal[: self.position.shape[1]], axis=1))

    @property
    def arrival_time(self) -> float | None:
        """The first time within `ARRIVAL_RADIUS` of the goal, s."""
        if self.from_goal is None:
            return None
        time = self.log.track.time
        there = time[(self.from_goal <= ARRIVAL_RADIUS) & (time >= self.earliest_arrival)]
        return float(there[0]) if len(there) else None

    @property
    def ends_at_goal(self) -> bool:
        """Whether the last pose is at the goal. A drone that arrived may have had to leave again."""
        return self.from_goal is not None and bool(self.from_goal[-1] <= ARRIVAL_RADIUS)

    @cached_property
    def history(self) -> tuple[Floats, Floats]:
        """Evenly spaced times, and the highest share of a limit at each."""
        times = np.linspace(self.log.track.time[0], self.log.track.time[-1], HISTORY_POINTS)
        return times, self.verdict.peak_by(times)

    @cached_property
    def one_limit(self) -> float | None:
        """The limit, if it is the same everywhere."""
        site = self.config.site
        limits = {b.limit for b in site.buildings} | {r.limit for r in site.receivers}
        return limits.pop() if len(limits) == 1 else None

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
        """Return a dose as people read it: in decibels where the kernel has them."""
        if not self.acoustic:
            return f"{dose:.4g}"
        level = decibels(dose)
        return "nothing" if level is None else f"{level:.1f} dB"

    def summary(self) -> dict[str, object]:
        """Return the figures of `summary.json`."""
        verdict, bound = self.verdict, self.log.bound
        figures: dict[str, object] = {
            "ok": verdict.ok,
            "max_dose": verdict.max_dose,
            "limit": verdict.limit,
            "share_of_limit": verdict.share_of_limit,
            "worst_building": verdict.worst_building,
            "min_clearance": verdict.min_clearance,
            "max_bound": float(np.nanmax(bound)) if bound is not None and np.isfinite(bound).any() else None,
            "arrival_time": self.arrival_time,
        }
        if self.acoustic:
            figures |= {"max_dose_db": decibels(verdict.max_dose), "limit_db": decibels(verdict.limit)}
        filtered = self.log.status is not None
        return figures | {
            "duration": self.duration,
            "distance": self.distance,
            "over_limit": [
                {"name": e.name, "share_of_limit": e.share, "first_passed": e.first_passed}
                for e in verdict.broken
            ],
            "status_seconds": {status.value: self.seconds(status) for status in Status} if filtered else None,
        }
