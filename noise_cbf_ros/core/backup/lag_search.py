"""The lag model's search for a backup, and for a smooth command that keeps one. No safety rests on it."""

import math

from noise_cbf_ros.core.backup.headings import list_backups, way_outside
from noise_cbf_ros.core.backup.lag_check import harm_of, is_refused_at_once, keep_if_safe, set_out
from noise_cbf_ros.core.barriers.rows import BLOCKERS, NOISE, within_limits
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import entry, inner
from noise_cbf_ros.core.numeric.vectors import TINY, ZERO, along, dot, load, minus, norm, scaled, store
from noise_cbf_ros.core.workspace import KEPT, TRIAL, Workspace

RESOLUTION = 0.003  # of the blend between the wanted command and a backup
MOST_LESSONS = 4  # refusing cells learnt from one backup, before it is halved with full checks
STICKINESS = 0.8  # another backup must cut the change, or the harm, to this share, or they would alternate


@entry
def certify(book: Book, work: Workspace, solved: bool) -> tuple[float, Vector]:
    """Keep a plan with a command near the QP's. Return how far it is bent to the backup; -1 for none."""
    bounds, motion, barriers, search = work.bounds[0], work.motion[0], work.barriers[0], work.search[0]
    kept, trial = work.lag_plans[KEPT], work.lag_plans[TRIAL]
    if barriers.gap < 0 and not kept.duration:
        return -1.0, ZERO
    wanted = _wanted(work, solved)
    set_out(trial, bounds, motion)
    list_backups(work, load(kept.backup), wanted)
    # A bent command straightens gradually; let go at once, it would snap back at the next step.
    release = motion.elapsed / (2 * (bounds.foresight + bounds.response_time + bounds.delay))
    bend = max(0.0, search.bend - release) if kept.duration and not barriers.leads_away else 0.0
    bent = within_limits(bounds, motion, along(wanted, bend, minus(load(search.bent_to), wanted)))
    blend = _find_plan(book, work, bent)
    # Where the backup is about to close, waiting is nearer the wish than turning back, and does not rock.
    if solved and blend > 0 and not barriers.leads_away and dot(load(kept.command), wanted) < 0:
        work.lag_plans[TRIAL] = work.lag_plans[KEPT]
        store(trial.command, within_limits(bounds, motion, ZERO))  # outside its band, it is still led back
        if keep_if_safe(book, work):
            return min(blend, 1 - RESOLUTION), load(kept.command)
    search.bend = bend + (1 - bend) * blend if blend >= 0 else 1.0
    search.refused = search.bend > 0
    if blend:
        way = minus(load(kept.backup), load(search.bent_to))
        store(search.bent_to, along(load(search.bent_to), abs(blend) / search.bend, way))
    return 1.0 if blend >= 0 and not solved else blend, load(kept.command)


@inner
def _wanted(work: Workspace, solved: bool) -> Vector:
    velocity = load(work.problem[0].answer) if solved else load(work.lag_plans[KEPT].backup)
    return within_limits(work.bounds[0], work.motion[0], velocity)


@inner
def _find_plan(book: Book, work: Workspace, wanted: Vector) -> float:
    """Keep the command nearest `wanted`, on the line to a backup, after which that backup is safe."""
    trial, least_change, best = work.lag_plans[TRIAL], math.inf, -1.0
    for index in range(BLOCKERS):
        work.barriers[0].blockers[index] = 0
    for index in range(work.search[0].count):
        store(trial.backup, load(work.backups[index]))
        distance = norm(minus(load(trial.backup), wanted))
        furthest = min(1.0, STICKINESS * least_change / (distance + TINY))
        blend = _least_blend(book, work, wanted, furthest, index == 0)
        if blend == 0:
            return 0.0
        if blend > 0:
            least_change, best = blend * distance, blend
    return best


@inner
def _least_blend(book: Book, work: Workspace, wanted: Vector, furthest: float, hopeful: bool) -> float:
    """Return the least safe blend up to `furthest` towards the trial's backup; -1 if there is none.

    The tube shrinks as the command nears the backup, so the safe blends are one interval, whose
    start is found by halving. A full check is dear, so the halving asks only the few cells that
    have refused before, and its result is then checked in full. If a wall or the ceiling refuses,
    there is no cell to learn from, and the halving goes on with full checks.
    """
    unsafe, lessons = -1.0, 0
    while unsafe < furthest:
        in_full = lessons >= MOST_LESSONS
        safe = 0.0 if hopeful and unsafe < 0 else furthest
        if safe and not _passes(book, work, wanted, safe, in_full):
            break
        while safe - max(unsafe, 0.0) >= RESOLUTION:
            blend = 0.0 if unsafe < 0 else (unsafe + safe) / 2
            if _passes(book, work, wanted, blend, in_full):
                safe = blend
            else:
                unsafe = blend
        # The last argument is True; as a literal it would make numba compile the check twice.
        if in_full or _passes(book, work, wanted, safe, not in_full):
            return safe
        unsafe, lessons = safe, lessons + 1 if book.tally[0].node >= 0 else MOST_LESSONS
    return -1.0


@inner
def _passes(book: Book, work: Workspace, wanted: Vector, blend: float, in_full: bool) -> bool:
    trial = work.lag_plans[TRIAL]
    backup = load(trial.backup)
    store(trial.command, along(wanted, blend, minus(backup, wanted)) if blend < 1 else backup)
    return not is_refused_at_once(book, work) and (not in_full or keep_if_safe(book, work))


@entry
def least_harm(book: Book, work: Workspace, reference: Vector, solved: bool) -> tuple[bool, Vector]:
    """Return the command for a drone with no backup, and whether that is only a target for another QP."""
    bounds, motion, barriers, problem = work.bounds[0], work.motion[0], work.barriers[0], work.problem[0]
    kept, trial, wanted = work.lag_plans[KEPT], work.lag_plans[TRIAL], _wanted(work, solved)
    if barriers.gap < 0:
        list_backups(work, load(kept.backup), wanted)
        return False, way_outside(book.tree, work)
    list_backups(work, load(kept.backup), reference)  # among equals, the pilot's way
    harm = _least_harmful(book, work, reference if barriers.leads_away else ZERO)
    if harm < math.inf and (harm or not solved):
        store(kept.backup, load(trial.backup))
        return False, load(trial.backup)
    if harm and problem.relaxed and problem.answer[3 + NOISE] > 1e-3 and not barriers.leads_away:
        # Shut in, with too little budget all round. Rows that give way favour no good place.
        for index in range(barriers.count):
            if work.rows[index].kind == NOISE:
                work.rows[index].bound = -2 * bounds.top_speed
        return True, within_limits(bounds, motion, scaled(bounds.max_speed, load(barriers.quieter)))
    return False, wanted if solved else ZERO


@inner
def _least_harmful(book: Book, work: Workspace, forward: Vector) -> float:
    """Put in the trial the backup that overspends least, and return that harm; infinity if none.

    The worst case is lost already, so this asks only about a drone that is where it seems, and coasts as
    expected. Backups that go against `forward` are left out.
    """
    plan = work.lag_plans[TRIAL]
    plan.error = plan.spread = 0.0
    for end in range(2):
        store(
            plan.velocities[end],
            scaled(1 / (plan.response_time + plan.latency + TINY), load(work.motion[0].coast)),
        )
    plan.clearance = min(plan.clearance, 0.9 * work.barriers[0].gap)
    least, choice = math.inf, 0
    for index in range(work.search[0].count):
        backup = load(work.backups[index])
        if norm(forward) and dot(backup, forward) <= 0:
            continue
        store(plan.backup, backup)
        store(plan.command, backup)
        harm = harm_of(book, work, min(STICKINESS * least, 1e300))
        if harm < STICKINESS * least:
            least, choice = harm, index
    store(plan.backup, load(work.backups[choice]))
    return least
