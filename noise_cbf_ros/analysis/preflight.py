"""Judge a mission before it is flown, on top of the sound that came before, and find a lawful version."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from typing import NamedTuple

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.analysis.field import Progress, no_progress
from noise_cbf_ros.analysis.readings import DOSE_TOLERANCE, Reading
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.config.missions.course import Course
from noise_cbf_ros.core.flight import Flight
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.site.coverage import uncharted
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.planning.profile import Profile, flown_as_given
from noise_cbf_ros.planning.quiet.airspace import Airspace
from noise_cbf_ros.planning.quiet.changes import changed, described, ends_of, is_upright
from noise_cbf_ros.planning.quiet.estimate import Estimate, Listener, Used, is_peak
from noise_cbf_ros.planning.quiet.search import MOST_STEPS, ChangeSearch, by_leg
from noise_cbf_ros.planning.quiet.sources import Source, leaves_fence, sources_of
from noise_cbf_ros.planning.quiet.stops import LoudStop, loud_stops

# The budget fraction that each round aims for. After each, the judge tells the estimate what it missed.
TARGETS = (0.98, 0.98, 0.97, 0.95, 0.92, 0.85, 0.75)
ROUNDS_WITH_SIDESTEPS = 4
AT_RISK = 0.25  # budget fraction from which a place is followed
MOST_REFLECTED = 4.0  # times the free field, as a first guess
MOST_FOLLOWED = 600  # new places in one round


class Judged(NamedTuple):
    """A flight's verdict alone and with the earlier ones, and its fullest budget with all that is used."""

    alone: Verdict
    together: Verdict
    fullest: Reading | None
    share: float

    @property
    def ok(self) -> bool:
        """Whether the flight is lawful."""
        return self.share <= 1 + DOSE_TOLERANCE and not self.alone.touched


@dataclass(frozen=True)
class Preflight:
    """What a flight is judged by. `config.start_time` is when it begins; rules need it."""

    config: Config
    earlier: Sequence[Track] = ()
    used: Used = field(default_factory=dict)
    reflections: bool = False

    def judge(self, track: Track, progress: Progress = no_progress) -> Judged:
        """Judge one flight."""
        part = 0.5 if self.earlier else 1.0
        alone = together = judge(
            self.config, track, lambda s: progress(s * part), reflections=self.reflections
        )
        if self.earlier:
            tracks = [track, *self.earlier]
            together = judge(
                self.config, tracks, lambda s: progress(s * part), reflections=self.reflections, focus=0
            )
        spent = self.spent(alone, together)
        shares = [
            (reading.share + spent.get((exposure.owner, reading.rule), 0.0), reading)
            for exposure in alone.exposures
            for reading in exposure.readings
            if reading.value
        ]
        share, fullest = max(shares, key=lambda pair: pair[0], default=(0.0, None))
        return Judged(alone, together, fullest, share)

    def spent(self, alone: Verdict, together: Verdict) -> Used:
        """Return what is used of each budget, and what the earlier flights add to this one's."""
        spent = {key: share for key, share in self.used.items() if not is_peak(key[1])}
        if together is not alone:
            own = _shares(alone)
            for key, share in _shares(together).items():
                spent[key] = spent.get(key, 0.0) + max(0.0, share - own.get(key, 0.0))
        return spent

    def full(self, judged: Judged) -> Reading | None:
        """Return the flight's reading under a limit that had no room left before it, if there is one."""
        spent = self.spent(judged.alone, judged.together)
        for exposure in judged.alone.exposures:
            for reading in exposure.readings:
                if reading.value and spent.get((exposure.owner, reading.rule), 0.0) >= 1:
                    return reading
        return None


class Quiet(NamedTuple):
    """A lawful version of a flight or, without `files`, what stands in the way of one."""

    files: dict[str, str] = {}  # noqa: RUF012 - text by name
    changes: Sequence[str] = ()
    judged: Judged | None = None
    crosses_fence: bool = False
    stops: Sequence[LoudStop] = ()
    legs: Sequence[str] = ()  # the names of the places that the legs which are still too loud lead to
    loudest: tuple[Listener, float] | None = None  # the limit that those legs break most, and its fraction
    full: Reading | None = None  # under a limit that earlier sound has filled


def quiet_version(
    preflight: Preflight,
    flight: Flight,
    given: Profile,
    judged: Judged,
    tick: Callable[[], object] = lambda: None,
) -> Quiet:
    """Return the least changed flight that the judge passes. `tick` is called now and then."""
    config, quiet = preflight.config, Quiet()
    if full := preflight.full(judged):
        return Quiet(full=full)
    estimate = Estimate(config, config.start_time or datetime.now(timezone.utc))
    for source in sources_of(config, flight):
        _learn(preflight, estimate, None, judged)
        if (quiet := _quieten(preflight, estimate, source, float(given.track.time[-1]), tick)).files:
            break
    return quiet


def _quieten(
    preflight: Preflight, estimate: Estimate, source: Source, seconds: float, tick: Callable[[], object]
) -> Quiet:
    config, course = preflight.config, source.course
    dropped: list[str] = []
    airspace = Airspace(config, course, estimate.allowed(seconds))
    if stops := loud_stops(estimate, airspace, course, with_approach=False):
        return Quiet(stops=stops)
    for attempt, target in enumerate(TARGETS):
        for aim in (target, 1.0, 1.0, 1.0):  # a stop may leave less to spare than the target asks for
            search = ChangeSearch(estimate, airspace, course, aim, tick)
            if (changes := search.run(attempt < ROUNDS_WITH_SIDESTEPS)) is not None:
                break
            if aim == 1 and not (passed := _passed_by(course, search.blamed)):
                break
            if aim == 1:
                dropped += [
                    f"{course.steps[index].name} is left out, as it only shapes the path" for index in passed
                ]
                course = _without(course, passed)
        if changes is None:
            break
        saved, files = source.saved(changed(config, course, by_leg(changes), source.placer)[0])
        waypoints = saved.waypoints(config.site)
        if uncharted(replace(config.site, terrain=None), [waypoint.at for waypoint in waypoints]):
            break  # it is quiet only because the buildings there were not read
        judged = preflight.judge(flown_as_given(config, saved.start, waypoints).track, lambda _: tick())
        if judged.ok:
            told = [described(config, course, legs, change) for legs, change in sorted(changes.items())]
            return Quiet(files, [*dropped, *filter(None, told)], judged, leaves_fence(source, saved))
        _learn(preflight, estimate, flown_as_given(config, saved.start, waypoints, MOST_STEPS), judged)
    legs = list(dict.fromkeys(course.steps[leg].name for leg in search.blamed if leg < len(course.steps)))
    return Quiet(
        stops=loud_stops(estimate, airspace, course, with_approach=True), legs=legs, loudest=search.loudest
    )


def _learn(preflight: Preflight, estimate: Estimate, profile: Profile | None, judged: Judged) -> None:
    """Have the estimate follow the places that the judge found at risk, and agree with it on this flight.

    The flight as given may graze a wall, where the two differ wildly, so only its reflections are learnt.
    """
    estimate.used = spent = preflight.spent(judged.alone, judged.together)
    at_risk = [
        (fraction, exposure.owner, reading)
        for exposure in judged.alone.exposures
        for reading in exposure.readings
        if (fraction := reading.share / max(1 - spent.get((exposure.owner, reading.rule), 0.0), 1e-9))
        > AT_RISK
    ]
    at_risk = sorted(at_risk, key=lambda entry: -entry[0])[:MOST_FOLLOWED]
    for _, owner, reading in at_risk:
        assert reading.point is not None
        estimate.listen_at(owner, reading.rule, reading.limit, reading.point)
    shares = {(owner, reading.rule): reading.share for _, owner, reading in at_risk}
    if profile:
        estimate.calibrate(profile, shares)
    elif free_field := judged.alone.free_field:
        free = _shares(free_field)
        estimate.gains = {
            key: min(share / free[key], MOST_REFLECTED) for key, share in shares.items() if free.get(key)
        }


def _shares(verdict: Verdict) -> Used:
    return {
        (each.owner, reading.rule): reading.share for each in verdict.exposures for reading in each.readings
    }


def _passed_by(course: Course, legs: Sequence[int]) -> list[int]:
    """Return the waypoints between two of these legs that are neither a stop nor part of a survey."""
    return [
        leg
        for leg in legs
        if leg + 1 in legs
        and leg > 0
        and not (course.steps[leg].stop or course.steps[leg].survey)
        and not any(is_upright(*ends_of(course, each)) for each in (leg, leg + 1))
    ]


def _without(course: Course, indices: Sequence[int]) -> Course:
    steps = list(course.steps)
    for index in reversed(indices):
        actions = steps.pop(index).actions
        steps[index - 1] = replace(steps[index - 1], actions=steps[index - 1].actions + actions)
    return replace(course, steps=tuple(steps))
