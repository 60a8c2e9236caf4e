"""The ramp model's backup check: a plan that hits nothing, and can be paid for until the flight is over."""

import math

from noise_cbf_ros.core.backup.clearance import first_touched, height_range, may_hold, stand
from noise_cbf_ros.core.backup.cost import FINE, any_overspent, overspend, weigh_slices
from noise_cbf_ros.core.barriers.rows import COLLISION, GROUND, note_refusal
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import entry, inner
from noise_cbf_ros.core.numeric.vectors import along, at_most, clamp, level, load, minus, norm
from noise_cbf_ros.core.vehicle.band import LANDING_SPEED
from noise_cbf_ros.core.vehicle.motion import slewed
from noise_cbf_ros.core.vehicle.ramp_plan import RampPlan, command_at, lay_ramps, set_out
from noise_cbf_ros.core.vehicle.ramp_tube import cut_section, cut_tube, end_of, path_at
from noise_cbf_ros.core.workspace import KEPT, TRIAL, Workspace

# Charging is coarser than the check. Where all sound counts, a J-bar that it took past a limit would
# refuse every later plan, so the check leaves room for that.
OVERCHARGE = 1.1
NEAR_GROUND_SLACK = 2.0  # times a hover's tube, that a drone may use of room which it has given up already


@inner
def begin_trials(work: Workspace) -> None:
    """Start the trial plan from what is known of the drone now.

    Over sloping ground, one that starts or lands so near an edge of its band that its very hover reaches
    past it is only kept from going further.
    """
    plan, bounds, motion, hover = work.ramp_plans[TRIAL], work.bounds[0], work.motion[0], work.tube[0]
    kept = work.ramp_plans[KEPT]
    set_out(plan, bounds, motion)
    if work.ground.grid[0].sloped:
        plan.lowest, plan.highest = -math.inf, math.inf
        drifting = NEAR_GROUND_SLACK * plan.settling
        rising = plan.vertical_drift_speed + plan.overshoot * plan.vertical_swing
        stand(hover, load(plan.start), plan.error, drifting * plan.drift_speed, drifting * rising)
        least, greatest = height_range(work.ground, hover, hover)
        lands = (
            motion.floor_is_ground
            and motion.asked_climb < 0
            and norm(level(load(motion.last))) < LANDING_SPEED
        )
        if kept.valid:  # room is never given up twice, or the drone could creep out of its band
            greatest = min(greatest, kept.greatest_height)
            least = least if lands or motion.upright else max(least, kept.least_height)
        plan.least_height = min(bounds.radius if motion.floor_is_ground else bounds.min_altitude, least)
        plan.greatest_height = max(bounds.max_altitude, greatest)


@inner
def keep_if_safe(book: Book, work: Workspace) -> bool:
    """Check the trial plan, and keep it if it passes. Nothing else makes a plan the kept one."""
    if harm_of(book, work, 0.0) > 0:
        return False
    work.ramp_plans[KEPT] = work.ramp_plans[TRIAL]
    work.ramp_plans[KEPT].valid = True
    return True


@inner
def harm_of(book: Book, work: Workspace, tolerated: float) -> float:
    """Return the trial's `overspend`, or infinity if it hits something."""
    plan, tube, barriers, tally = work.ramp_plans[TRIAL], work.tube, work.barriers[0], book.tally[0]
    lay_ramps(plan)
    slices = cut_tube(plan, tube, tally.scale)
    if not slices:
        return math.inf
    weigh_slices(book, tube, slices, plan.start_time, OVERCHARGE if book.kernel[0].reach == math.inf else 1.0)
    harm = 1.0
    if tolerated or not any_overspent(book, tube, slices, barriers.blockers):
        panel = first_touched(book.tree, tube, slices, plan.clearance)
        if panel >= 0 or _leaves_band(work, plan, slices):
            note_refusal(barriers, panel if panel >= 0 else GROUND, COLLISION, -1)
            return math.inf
        harm = overspend(book, tube, slices, tolerated, FINE)
    if harm > 0:
        note_refusal(barriers, book.tree.nodes[tally.node].panel, tally.account, tally.node)
    return harm


@inner
def _leaves_band(work: Workspace, plan: RampPlan, slices: int) -> bool:
    """Tell whether a tube leaves the band over sloping ground. Over flat ground, `band.py` keeps it."""
    for at in range(slices if work.ground.grid[0].sloped else 0):
        if work.tube[at].time < plan.descent_start:
            least, greatest = height_range(work.ground, work.tube[at], work.tube[at + 1])
            if least < plan.least_height or greatest > plan.greatest_height:
                return True
    return False


@entry
def follow(work: Workspace) -> tuple[bool, Vector]:
    """Tell whether the drone is on its kept plan, and return that plan's command, with feedback."""
    plan, bounds, motion, tube = work.ramp_plans[KEPT], work.bounds[0], work.motion[0], work.tube
    time, position = max(0.0, motion.time - motion.age - plan.start_time), load(motion.position)
    if not plan.valid or time > end_of(plan):
        return False, load(motion.last)
    cut_section(plan, time, time, tube[0])
    cut_section(plan, time, time, tube[1])
    upright = 0.0 if time > plan.descent_start else 1.0  # the ground may stop a landing early
    on_plan = may_hold(tube[0], tube[1], work.probe[0], position, plan.error + 1e-3, upright)
    velocity = command_at(plan, motion.time - plan.sent_time)
    velocity = along(velocity, 1 / plan.settling, minus(path_at(plan, time), position))
    x, y, _ = at_most(bounds.max_speed, level(velocity))
    climb = min(velocity[2], -LANDING_SPEED) if time > plan.descent_start else velocity[2] + plan.bias
    return on_plan, slewed(
        bounds, motion, (x, y, clamp(climb, -bounds.descent_speed, bounds.max_climb_speed))
    )


@entry
def cut_kept(book: Book, work: Workspace) -> int:
    """Cut the kept plan's tube, and count its slices."""
    plan = work.ramp_plans[KEPT]
    return cut_tube(plan, work.tube, book.tally[0].scale) if plan.valid else 0
