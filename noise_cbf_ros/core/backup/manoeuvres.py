"""The ramp model's backups to try, each made just long enough to end where the drone can afford to stay."""

import math

from noise_cbf_ros.core.backup.clearance import stand
from noise_cbf_ros.core.backup.cost import COARSE, overspend, weigh_slices
from noise_cbf_ros.core.backup.headings import COMPASS, OWN, heading
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.vectors import ZERO, level, load, minus, norm, scaled, store, unit
from noise_cbf_ros.core.site.sections import enclose
from noise_cbf_ros.core.vehicle.motion import Motion
from noise_cbf_ros.core.vehicle.ramp_plan import RampPlan, lay_ramps, rest_point
from noise_cbf_ros.core.vehicle.ramp_tube import end_of
from noise_cbf_ros.core.workspace import TRIAL, Workspace

LEVEL, CLIMBING, CLIMB_FIRST, STYLES = 0, 1, 2, 3
# The manoeuvres by number. After these come each heading's styles.
STOP, HOP, ASCENT, LANDING, AS_KEPT, HEADED = range(6)
LIKELY, ALL = HEADED + STYLES * OWN, HEADED + STYLES * (OWN + COMPASS)
NEAR, FAR = 0, 1  # the lengths of each: one whose stay can be paid for, and one whose stay costs little
STAY_FACTORS = (1.2, 6.0)
RUNG, MOST_RUNGS, MOST_RUNGS_FURTHER = 1.5, 18, 4  # each length tried is this many times the one before
HOP_RUNGS = 2
FURTHER_THAN_HOME = 2
QUICKEST = 1.5  # s; a shorter manoeuvre would only be a kick
SHORTEST = 0.05  # of the earshot


@inner
def choose(book: Book, work: Workspace, number: int, wanted: Vector, kept: RampPlan) -> tuple[float, float]:
    """Give the trial a manoeuvre, and return its NEAR and FAR lengths for `stretch`; infinite for none."""
    plan, bounds, motion, barriers = work.ramp_plans[TRIAL], work.bounds[0], work.motion[0], work.barriers[0]
    way, style = ZERO, LEVEL
    if number == AS_KEPT:
        way = unit(load(kept.heading))
        style = CLIMB_FIRST if kept.climb_first > motion.lift else CLIMBING if kept.climbs else LEVEL
    elif number == HOP:
        way = unit(level(load(barriers.clear)))
    elif number == ASCENT:
        style = CLIMBING
    elif number >= HEADED:
        way, style = heading(work, (number - HEADED) // STYLES, wanted), (number - HEADED) % STYLES
    over_roofs = barriers.roofs - plan.start[2] + plan.clearance + hover_margin(plan)
    store(plan.heading, way)
    plan.climbs, plan.lands, plan.cruise, plan.climb = style != LEVEL, number == LANDING, 0.0, 0.0
    plan.climb_first = over_roofs if style == CLIMB_FIRST else 0.0
    lift_first(plan, motion)
    if number == STOP or (number == LANDING and motion.may_land):
        return 0.0, 0.0
    no_room = plan.climbs and (not bounds.three_d or plan.headroom < max(plan.climb_first, plan.clearance))
    if no_room or not (norm(way) or plan.climbs) or (style == CLIMB_FIRST and over_roofs <= motion.lift):
        return math.inf, math.inf
    longest = math.inf
    if kept.valid and kept.lands:  # a drone that can land does not stay on for a flight far out of town
        longest = FURTHER_THAN_HOME * (norm(minus(load(plan.home), load(plan.start))) + book.tally[0].scale)
    return _find_lengths(book, work, number, longest)


@inner
def lift_first(plan: RampPlan, motion: Motion) -> None:
    """Make a manoeuvre that goes anywhere leave the ground before it sets off."""
    from_home = norm(level(minus(load(plan.home), load(plan.start))))
    if norm(load(plan.heading)) or (plan.lands and from_home > 2 * hover_margin(plan)):
        plan.climb_first = max(plan.climb_first, motion.lift)
        plan.climb = max(plan.climb, plan.climb_first)


@inner
def hover_margin(plan: RampPlan) -> float:
    """Return about how far from its place a drone may hover."""
    return plan.error + plan.settling * (max(plan.drift_speed, plan.vertical_drift_speed) + plan.overshoot)


@inner
def stretch(plan: RampPlan, length: float) -> None:
    """Make a chosen manoeuvre go about `length` across and, if it climbs, as far up."""
    if length:
        speed = min(plan.speed, math.sqrt(plan.acceleration * length), length / QUICKEST)
        store(plan.heading, scaled(speed, unit(load(plan.heading))))
        plan.cruise = max(0.0, length / speed - speed / plan.acceleration)
        plan.climb = max(length * plan.climbs, plan.climb_first)


@inner
def _find_lengths(book: Book, work: Workspace, number: int, longest: float) -> tuple[float, float]:
    plan, near, further = work.ramp_plans[TRIAL], math.inf, 0
    length = hover_margin(plan) + plan.clearance
    if number != HOP:
        length = max(length, SHORTEST * book.tally[0].scale)
    for _ in range(HOP_RUNGS if number == HOP else MOST_RUNGS):
        stretch(plan, length)
        if near == math.inf and _can_stay(book, work, STAY_FACTORS[NEAR]):
            near = length
        if near < math.inf:
            if further == MOST_RUNGS_FURTHER or _can_stay(book, work, STAY_FACTORS[FAR]):
                return near, length
            further += 1
        if not norm(load(plan.heading)) and length > plan.headroom:
            return near, length if near < math.inf else near
        length *= RUNG
        if length > longest:
            break
    return near, near


@inner
def _can_stay(book: Book, work: Workspace, factor: float) -> bool:
    """Tell whether the site could pay `factor` times for the stay at the trial's end."""
    plan, tube = work.ramp_plans[TRIAL], work.tube
    lay_ramps(plan)
    for at in range(2):
        stand(tube[at], rest_point(plan), hover_margin(plan), 0.0, 0.0)
    tube[0].time, tube[1].time = 0.0, end_of(plan)
    enclose(tube[0], tube[1])
    weigh_slices(book, tube, 1, plan.start_time, factor)
    return overspend(book, tube, 1, 0.0, COARSE) <= 0
