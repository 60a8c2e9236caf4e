"""The ramp model's search for a backup, and for a smooth command that keeps one. No safety rests on it."""

import math

from noise_cbf_ros.core.backup.headings import list_backups, way_outside
from noise_cbf_ros.core.backup.manoeuvres import ALL, LIKELY, STOP, choose, lift_first, stretch
from noise_cbf_ros.core.backup.ramp_check import begin_trials, harm_of, keep_if_safe
from noise_cbf_ros.core.barriers.rows import BLOCKERS, LIMIT, within_limits
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import entry, inner
from noise_cbf_ros.core.numeric.vectors import (
    ZERO,
    along,
    at_most,
    dot,
    level,
    load,
    minus,
    norm,
    store,
    unit,
)
from noise_cbf_ros.core.tuning import SHORTEST_HORIZON
from noise_cbf_ros.core.vehicle.motion import slew_time, slewed, towards
from noise_cbf_ros.core.vehicle.ramp_plan import command_at, lay_ramps, take_manoeuvre
from noise_cbf_ros.core.workspace import KEPT, TRIAL, Workspace

LEAST_HARMFUL = 2  # the plan that holds the manoeuvre which an unprotected drone flies
RARE_PER_STEP = 3  # manoeuvres beyond the likely ones, tried in turn
THOROUGH_EVERY = 1.0  # s between tries of all at once, while there is no plan
EFFORT = 30_000  # about 1 ms; with a plan in hand, the search goes on at the next step after as much
PATIENCE = 20  # times that effort, when all are tried at once
EASING = 0.7  # s in which a drone with no limit on acceleration gets back to full speed, so as not to rock
FRESH_EVERY = 16  # steps between tries whether a plain stop will do again
RESOLUTION = 0.02  # m/s to which the bend of a command is sought
STICKINESS = 0.8  # another manoeuvre must cut the harm to this share, or they would alternate
HARMLESS = 0.01  # of a limit; an unprotected drone follows a pilot who overspends by less


@entry
def certify(book: Book, work: Workspace, solved: bool) -> tuple[float, Vector]:
    """Keep a plan with a command near the QP's. Return how far it is bent to the backup; -1 for none."""
    motion, search, kept, trial = (
        work.motion[0],
        work.search[0],
        work.ramp_plans[KEPT],
        work.ramp_plans[TRIAL],
    )
    if work.barriers[0].gap < 0:
        return -1.0, ZERO
    wanted, fresh = _wanted(work, solved), not motion.sent % FRESH_EVERY
    for index in range(BLOCKERS if fresh else 0):
        work.barriers[0].blockers[index] = 0
    begin_trials(work)
    store(trial.command, wanted)
    book.tally[0].effort = 0
    thorough, passed = (
        not kept.valid and motion.time >= search.thorough_at,
        not fresh and _try_kept(book, work),
    )
    if passed or _try_others(book, work, wanted, thorough, False) or (fresh and _try_kept(book, work)):
        search.refused, search.resume = False, 0
        search.easing = norm(along(wanted, 1.0, load(work.problem[0].linear))) > 1e-9
        return 0.0, wanted
    search.easing = True
    take_manoeuvre(trial, kept)
    store(trial.command, _first_command(work))
    book.tally[0].effort = 0
    if not (kept.valid and _try_kept(book, work)) and not _try_others(book, work, wanted, thorough, True):
        return -1.0, ZERO
    if kept.command[2] != wanted[2]:  # often only the flight across needs to change
        trial.command[2] = wanted[2]
        keep_if_safe(book, work)
    backup, unsafe, safe = load(kept.command), 0.0, 1.0
    while (safe - unsafe) * norm(minus(backup, wanted)) > RESOLUTION and book.tally[0].effort < 2 * EFFORT:
        blend = (unsafe + safe) / 2
        store(trial.command, along(wanted, blend, minus(backup, wanted)))
        unsafe, safe = (unsafe, blend) if keep_if_safe(book, work) else (blend, safe)
    return safe, load(kept.command)


@inner
def _wanted(work: Workspace, solved: bool) -> Vector:
    """Return a step towards the QP's answer. What the last command lacks on any row is made up first."""
    bounds, motion, last = work.bounds[0], work.motion[0], load(work.motion[0].last)
    target = within_limits(bounds, motion, load(work.problem[0].answer) if solved else ZERO)
    command, lack, normal = slewed(bounds, motion, target), 0.0, ZERO
    if bounds.max_acceleration == math.inf and work.search[0].easing and not motion.upright:
        return _eased(work, command)
    for index in range(work.barriers[0].count if command != target else 0):
        row = work.rows[index]
        if row.kind != LIMIT and row.bound - dot(load(row.normal), command) > lack:
            lack, normal = row.bound - dot(load(row.normal), command), unit(level(load(row.normal)))
    most, way = bounds.max_acceleration * slew_time(motion), level(minus(target, last))
    urgent = min(dot(minus(command, last), normal) + lack, dot(way, normal), most)
    if urgent > max(0.0, dot(minus(command, last), normal)):
        rest = at_most(math.sqrt(most * most - urgent * urgent), along(way, -dot(way, normal), normal))
        fastest = max(bounds.max_speed, norm(level(last)))
        x, y, _ = at_most(fastest, along(along(level(last), urgent, normal), 1.0, rest))
        return x, y, command[2]
    return command


@inner
def _eased(work: Workspace, target: Vector) -> Vector:
    """Return a small step towards `target`, or as large a one as the rows demand."""
    motion, share = work.motion[0], 0.0
    most = work.bounds[0].max_speed * slew_time(motion) / EASING
    command = towards(load(motion.last), target, most, most)
    way = minus(target, command)
    for index in range(work.barriers[0].count):
        normal = load(work.rows[index].normal)
        if dot(normal, way) > 1e-9:
            share = max(share, (work.rows[index].bound - dot(normal, command)) / dot(normal, way))
    return along(command, share, way) if share < 1 else target


@inner
def _first_command(work: Workspace) -> Vector:
    """Return the command with which the trial's manoeuvre would begin now, at full acceleration."""
    trial, bounds, motion = work.ramp_plans[TRIAL], work.bounds[0], work.motion[0]
    store(trial.command, load(motion.last))
    lay_ramps(trial)
    return slewed(bounds, motion, command_at(trial, slew_time(motion) / bounds.backup_share))


@inner
def _try_kept(book: Book, work: Workspace) -> bool:
    kept, trial, motion = work.ramp_plans[KEPT], work.ramp_plans[TRIAL], work.motion[0]
    take_manoeuvre(trial, kept)
    lift_first(trial, motion)
    return (motion.may_land or not kept.lands) and keep_if_safe(book, work)


@inner
def _try_others(book: Book, work: Workspace, wanted: Vector, thorough: bool, at_once: bool) -> bool:
    """Try the likely manoeuvres and some or all of the others: after `wanted`, or else `at_once`."""
    search, trial = work.search[0], work.ramp_plans[TRIAL]
    first = 0 if thorough else search.resume
    for tried in range(ALL if thorough else LIKELY + RARE_PER_STEP):
        number = count = (first + tried) % (ALL if thorough else LIKELY + RARE_PER_STEP)
        if tried and book.tally[0].effort > EFFORT * (PATIENCE if thorough else 1):
            search.resume = min(count, LIKELY)
            break
        if count >= LIKELY:
            search.turn = (search.turn + 1) % (ALL - LIKELY)
            number = LIKELY + search.turn
        store(trial.command, wanted)
        near, far = choose(book, work, number, _course(work), work.ramp_plans[KEPT])
        for length in (far, near if near < far else math.inf):
            if length < math.inf:
                stretch(trial, length)
                store(trial.command, _first_command(work) if at_once else wanted)
                if keep_if_safe(book, work):
                    return True
    return False


@inner
def _course(work: Workspace) -> Vector:
    """Return the way that the drone flies or, from rest, is asked to."""
    last = level(load(work.motion[0].last))
    return last if norm(last) > 0.1 * work.bounds[0].max_speed else load(work.problem[0].answer)


@entry
def least_harm(book: Book, work: Workspace, reference: Vector, solved: bool) -> tuple[bool, Vector]:
    """Return the command for a drone with no backup, after False for the lag model's sake.

    The worst case is lost already, so this asks only about a drone that is where it seems, and about the
    next minute.
    """
    bounds, motion, search, barriers = work.bounds[0], work.motion[0], work.search[0], work.barriers[0]
    trial, best, wanted = work.ramp_plans[TRIAL], work.ramp_plans[LEAST_HARMFUL], _wanted(work, solved)
    if barriers.gap < 0:
        list_backups(work, load(motion.last), reference)
        return False, slewed(bounds, motion, way_outside(book.tree, work))
    begin_trials(work)
    trial.error = trial.history_spread = trial.drift_speed = trial.vertical_drift_speed = trial.overshoot = (
        0.0
    )
    trial.horizon, trial.clearance = SHORTEST_HORIZON, min(trial.clearance, 0.9 * barriers.gap)
    trial.catching_up = 0.0
    store(trial.history_half, ZERO)
    if motion.time >= search.thorough_at:
        search.thorough_at = motion.time + THOROUGH_EVERY
        _find_least_harmful(book, work, wanted)
    if best.valid:
        take_manoeuvre(trial, best)
        return False, _first_command(work)
    return False, wanted


@inner
def _find_least_harmful(book: Book, work: Workspace, wanted: Vector) -> None:
    """Note the manoeuvre that overspends least, unless the rows can be trusted to do as well."""
    trial, best, least = work.ramp_plans[TRIAL], work.ramp_plans[LEAST_HARMFUL], math.inf
    store(trial.command, wanted)
    for number in range(ALL):
        near, far = choose(book, work, number, _course(work), best)
        if trial.lands or (number != STOP and not (norm(load(trial.heading)) or trial.climbs)):
            continue
        if trial.climbs and not work.bounds[0].three_d:
            continue
        stretch(trial, far if near < math.inf else 4 * book.tally[0].scale)
        harm = harm_of(book, work, min(STICKINESS * least, 1e300))
        if harm < STICKINESS * least:
            least = harm
            take_manoeuvre(best, trial)
        if least < HARMLESS:
            break
    best.valid = HARMLESS <= least < math.inf
