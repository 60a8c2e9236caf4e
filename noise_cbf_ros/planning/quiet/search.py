"""Find the least changes that make a course lawful by the estimate.

The legs to blame get ever stronger changes until the course passes. Then each change is eased
again as far as it can be: first all together, so that legs which share a budget share the change.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

import numpy as np

from noise_cbf_ros.config.missions.course import Course
from noise_cbf_ros.planning.profile import flown_as_given
from noise_cbf_ros.planning.quiet.airspace import Airspace
from noise_cbf_ros.planning.quiet.changes import Change, changed, ends_of, height_of, is_upright, sidestep
from noise_cbf_ros.planning.quiet.estimate import Estimate, Listener

Legs = tuple[int, ...]  # that are changed alike: one, or all of a survey
Changes = dict[Legs, Change]

MOST_STEPS = 1500  # of a flight that is estimated
BLAMED = 0.2  # part of the loudest leg's sound from which a leg is changed with it
HASTES = 16  # steps between a leg's own speed and the highest
WIDTHS = 32  # steps between a leg and its detour
MOST_EASED_ALONE = 24
SMALL_RISE = 0.1  # share of the earshot by which a leg is raised without looking for a way round


class ChangeSearch:
    """One search. `tick` is called now and then."""

    def __init__(
        self,
        estimate: Estimate,
        airspace: Airspace,
        course: Course,
        target: float,
        tick: Callable[[], object],
    ) -> None:
        self._estimate, self._airspace, self._course = estimate, airspace, course
        self._config, self._target, self._tick = estimate.config, target, tick
        self._grain = 0.5 if self._config.earshot > 10 else self._config.earshot / 50  # m of height
        steps = course.steps

        def survey(leg: int) -> tuple[bool, int]:
            within = steps[leg].survey if leg and steps[leg - 1].survey == steps[leg].survey else None
            return (True, within) if within else (False, leg)

        free = (leg for leg, step in enumerate(steps) if not step.circling)
        self._units: list[Legs] = [tuple(legs) for _, legs in groupby(free, survey)]
        self.blamed: list[int] = []  # the legs that the last attempt could not make quiet enough
        self.loudest: tuple[Listener, float] | None = None  # the limit that it broke most, and its fraction

    def run(self, sidesteps: bool = True) -> Changes | None:
        """Return the changes, or None if the strongest do not suffice."""
        changes = self._strengthen()
        if changes is None:
            return None
        alone = [[legs] for legs in changes] if 1 < len(changes) <= MOST_EASED_ALONE else []
        for units in ([*changes], *alone):
            changes = self._ease(changes, units, "height", self._grain)
        for (legs,) in alone or [[legs] for legs in changes][:1]:
            changes = self._sidestep(changes, legs) if sidesteps and len(legs) == 1 else changes
        for units in alone or [[*changes]]:
            changes = self._ease(
                changes, [legs for legs in units if changes[legs].detour], "width", 1 / WIDTHS
            )
        for units in ([*changes], *alone):
            changes = self._ease(changes, units, "haste", 1 / HASTES)
        return {legs: change for legs, change in changes.items() if change != Change()}

    def _blame(self, changes: Changes) -> np.ndarray:
        """Return how far each leg is to blame, from 0 to 1. All zeros is a lawful course."""
        self._tick()
        course, origins = changed(self._config, self._course, by_leg(changes))
        profile = flown_as_given(self._config, course.start, course.waypoints(self._config.site), MOST_STEPS)
        heard, blame = self._estimate.hear(profile, self._target), np.zeros(len(self._course.steps))
        np.maximum.at(blame, origins[: len(heard.blame)], heard.blame)
        self.loudest = None
        if heard.worst > 1:
            self.loudest = self._estimate.listeners[int(heard.fractions.argmax())], heard.worst
        for step, leg in enumerate(origins):
            ends = ends_of(course, step)
            if not self._airspace.is_clear(*ends, ends != ends_of(self._course, leg)):
                blame[leg] = 1
        return blame

    def _strengthen(self) -> Changes | None:
        changes: Changes = {}
        ladders = {legs: self._ladder(legs) for legs in self._units}
        while (blame := self._blame(changes)).any():
            self.blamed = np.flatnonzero(blame >= BLAMED).tolist()
            parts = {legs: blame[list(legs)].max() for legs in ladders}
            # A way round is dear to find, and of no use to a leg that adds little.
            parts = {
                k: part for k, part in parts.items() if part >= BLAMED or not changes.get(k, Change()).height
            }
            if (most := max(parts.values(), default=0)) < 1e-3:
                return None
            for legs in [legs for legs, part in parts.items() if part >= BLAMED * most]:
                if (change := next(ladders[legs], None)) is None:
                    del ladders[legs]
                else:
                    changes[legs] = change
        return changes

    def _ladder(self, legs: Legs) -> Iterator[Change]:
        yield Change(haste=1.0)
        ends = [ends_of(self._course, leg) for leg in legs]
        if all(is_upright(*pair) for pair in ends):
            return
        height = math.floor(min(self._airspace.ceiling(*pair) for pair in ends) / self._grain) * self._grain
        yield Change(height, 1.0)
        if len(legs) == 1:
            yield from (Change(height, 1.0, detour) for detour in self._airspace.detours(*ends[0], height))

    def _ease(self, changes: Changes, units: Sequence[Legs], field: str, grain: float) -> Changes:
        """Return the changes with one quantity of some of them cut as low as is lawful."""

        def cut(grains: int) -> Changes:
            limit = grains * grain
            return changes | {
                legs: changes[legs]._replace(**{field: limit})  # type: ignore[arg-type]
                for legs in units
                if getattr(changes[legs], field) > limit
            }

        fails, passes = (
            -1,
            math.ceil(max((getattr(changes[legs], field) for legs in units), default=0) / grain),
        )
        guesses = [passes - 1, 0]  # most often it can be eased either wholly or not at all
        while passes - fails > 1:
            guess = guesses.pop() if guesses else (fails + passes) // 2
            if fails < guess < passes:
                fails, passes = (guess, passes) if self._blame(cut(guess)).any() else (fails, guess)
        return cut(passes)

    def _sidestep(self, changes: Changes, legs: Legs) -> Changes:
        """Return the changes with this leg moved at its own height, if that changes it less."""
        change, ends = changes[legs], ends_of(self._course, legs[0])
        height = min(height_of(self._config, end) for end in ends)
        away = math.hypot(max(0.0, change.height - height), sidestep(self._course, legs[0], change))
        if (
            not change.height
            or away < SMALL_RISE * self._config.earshot
            or height < self._config.drone.radius
        ):
            return changes
        for detour in self._airspace.detours(
            *ends, height, math.ceil(away / 10 / self._grain) * 10 * self._grain
        ):
            moved = Change(0.0, change.haste, detour)
            if sidestep(self._course, legs[0], moved) >= away:
                break
            if not self._blame(changes | {legs: moved}).any():
                return changes | {legs: moved}
        return changes


def by_leg(changes: Changes) -> dict[int, Change]:
    """Return the change of each leg."""
    return {leg: change for legs, change in changes.items() for leg in legs}
