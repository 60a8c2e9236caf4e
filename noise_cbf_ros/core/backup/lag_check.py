"""The lag model's backup check: a straight flight that hits nothing, ends in silence, and can be paid for."""

import math

from noise_cbf_ros.core.backup.clearance import may_hold, touches
from noise_cbf_ros.core.backup.cost import any_overspent, overspend, weigh_slices
from noise_cbf_ros.core.barriers.rows import COLLISION, note_refusal
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import entry, inner
from noise_cbf_ros.core.numeric.vectors import ZERO, load, norm, store
from noise_cbf_ros.core.site.boxes import offset
from noise_cbf_ros.core.site.sections import MOST_SECTIONS, enclose, separation
from noise_cbf_ros.core.site.tree import find_panels
from noise_cbf_ros.core.vehicle.band import headroom
from noise_cbf_ros.core.vehicle.lag_tube import (
    LagPlan,
    cut_section,
    fastest,
    overrun_time,
    settling_time,
    slice_end,
    stride_of,
)
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion
from noise_cbf_ros.core.workspace import KEPT, TRIAL, Workspace

SCREENED_SLICES = 10


@inner
def set_out(plan: LagPlan, bounds: Bounds, motion: Motion) -> None:
    """Start a plan from what is known of the drone now."""
    store(plan.start, load(motion.position))
    store(plan.velocities[0], load(motion.velocities[0]))
    store(plan.velocities[1], load(motion.velocities[1]))
    plan.start_time, plan.spread, plan.hold = motion.time - motion.age, motion.velocity_spread, motion.hold
    plan.command_time = max(motion.hold, bounds.foresight)
    plan.error, plan.clearance = bounds.position_error, bounds.radius
    plan.response_time, plan.latency = bounds.response_time, bounds.delay + motion.age
    plan.climb = max(headroom(bounds, motion)[1], 0.0)


@inner
def keep_if_safe(book: Book, work: Workspace) -> bool:
    """Check the trial plan, and keep it if it passes. Nothing else makes a plan the kept one."""
    if harm_of(book, work, 0.0) > 0:
        return False
    work.lag_plans[KEPT] = work.lag_plans[TRIAL]
    return True


@inner
def harm_of(book: Book, work: Workspace, tolerated: float) -> float:
    """Return the trial's `overspend`, or infinity if it hits something or finds no silence."""
    book.tally[0].node = -1
    slices = trace(book, work, work.lag_plans[TRIAL])
    if not slices:
        return math.inf
    weigh_slices(book, work.tube, slices, 0.0, 1.0)
    harm = overspend(book, work.tube, slices, tolerated, 0.0)
    if harm > 0:
        tally = book.tally[0]
        note_refusal(work.barriers[0], book.tree.nodes[tally.node].panel, tally.account, tally.node)
    return harm


@inner
def is_refused_at_once(book: Book, work: Workspace) -> bool:
    """Tell quickly whether a cell that has refused before cannot pay for the start of the trial."""
    plan, tube, blockers = work.lag_plans[TRIAL], work.tube, work.barriers[0].blockers
    if not blockers[0]:
        return False
    stride = stride_of(plan, book.kernel[0].reach)
    cut_section(plan, 0.0, tube[0])
    for at in range(SCREENED_SLICES):
        cut_section(plan, slice_end(plan, tube[at].time, stride), tube[at + 1])
        enclose(tube[at], tube[at + 1])
    weigh_slices(book, tube, SCREENED_SLICES, 0.0, 1.0)
    return any_overspent(book, tube, SCREENED_SLICES, blockers)


@inner
def trace(book: Book, work: Workspace, plan: LagPlan) -> int:
    """Cut the tube as far as a place to stop, set the plan's duration, and count the slices; 0 for no place.

    The place has twice the position error to spare, so that it still measures as safe on arrival.
    """
    tree, tube, reach = book.tree, work.tube, book.kernel[0].reach
    settled, overrun, spare = settling_time(plan), overrun_time(plan), 2 * plan.error
    stride, earshot = stride_of(plan, reach), reach + spare
    sight = max(earshot, 2 * (plan.clearance + spare))
    rise = max(plan.backup[2], plan.command[2]) if plan.backup[2] > 0 else 0.0
    plan.duration, quiet_from, emerged = math.inf, settled, True
    cut_section(plan, 0.0, tube[0])
    for at in range(MOST_SECTIONS - 1):
        start, end = tube[at], tube[at + 1]
        if rise * (quiet_from + plan.hold) > plan.climb:
            break
        if start.time >= quiet_from + overrun:
            plan.duration = quiet_from
            return at
        time = slice_end(plan, start.time, stride)
        cut_section(plan, min(time, quiet_from + overrun) if emerged else time, end)
        enclose(start, end)
        centre, restful, emerged = load(start.centre), True, True
        for found in range(find_panels(tree, centre, start.extent + sight)):
            panel = tree.panels[tree.found[found]]
            if touches(tree.panels, panel, start, end, plan.clearance + spare):
                if not spare or touches(tree.panels, panel, start, end, plan.clearance):
                    note_refusal(work.barriers[0], tree.found[found], COLLISION, -1)
                    return 0
                restful = emerged = False
            if (
                (restful or emerged)
                and panel.columns
                and norm(offset(panel, centre, 1.0)) - start.extent < earshot
            ):
                before, after = separation(panel, start, end, -math.inf, 1.0)
                if min(before, after) < earshot:
                    restful, emerged = False, emerged and after >= earshot
        if not restful:
            quiet_from = max(end.time, settled)
            if end.time > settled and not norm(load(plan.backup)):
                break
    return 0


@inner
def is_on_plan(work: Workspace) -> bool:
    """Tell whether there is a kept plan, and the measured position fits a drone that has flown it."""
    plan, motion, tube = work.lag_plans[KEPT], work.motion[0], work.tube
    if not plan.duration:
        return False
    time = motion.time - motion.age - plan.start_time
    cut_section(plan, min(time, plan.duration), tube[0])
    cut_section(plan, min(time, plan.duration + overrun_time(plan)), tube[1])
    error = plan.error + 1e-6 * (1 + fastest(plan))  # a Unix time stamp is only good to 0.24 µs
    return may_hold(tube[0], tube[1], work.probe[0], load(motion.position), error, 1.0)


@entry
def follow(work: Workspace) -> tuple[bool, Vector]:
    """Tell whether the drone is on its kept plan, and return that plan's command."""
    plan = work.lag_plans[KEPT]
    return is_on_plan(work), load(plan.backup) if work.motion[
        0
    ].time < plan.start_time + plan.duration else ZERO


@entry
def cut_kept(book: Book, work: Workspace) -> int:
    """Cut the kept plan's tube, and count its slices."""
    work.lag_plans[TRIAL] = work.lag_plans[KEPT]
    return trace(book, work, work.lag_plans[TRIAL]) if work.lag_plans[KEPT].duration else 0
