"""The compiled start and end of a step: take the pose, build the rows and pose the QP; note the command."""

import math

from noise_cbf_ros.core.barriers.noise import add_noise_rows
from noise_cbf_ros.core.barriers.obstacle import add_obstacle_rows
from noise_cbf_ros.core.barriers.rows import NOTHING, add_limit_rows, within_limits
from noise_cbf_ros.core.barriers.slope import add_slope_rows
from noise_cbf_ros.core.barriers.standoff import add_standoff_rows
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import entry, inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import ZERO, load, minus, norm
from noise_cbf_ros.core.qp.working_set import pose_problem, solve_by_one_row
from noise_cbf_ros.core.site.ground import ground_range
from noise_cbf_ros.core.vehicle.motion import (
    Motion,
    Sent,
    bound_swing,
    bound_velocity,
    remember,
    slewed,
    take_position,
)
from noise_cbf_ros.core.vehicle.watch import find_breach
from noise_cbf_ros.core.workspace import Workspace

NEARBY = 25.0  # m within which the ramp model looks for a wall to fly along, and roofs to climb over


@entry
def open_lag_step(
    book: Book,
    work: Workspace,
    timing: Vector,
    position: Vector,
    yaw: float,
    velocity: Vector,
    reference: Vector,
) -> tuple[bool, int]:
    """Return whether the QP is solved, and any breach. `timing` is the time, the pose's age and the hold."""
    breach = _sense(work, timing, position, yaw, velocity, reference)
    add_noise_rows(book, work.barriers[0], work.rows, work.bounds[0], work.motion[0], reference)
    return _pose(book, work, reference, book.kernel[0].reach), breach


@entry
def open_ramp_step(
    book: Book,
    work: Workspace,
    timing: Vector,
    position: Vector,
    yaw: float,
    velocity: Vector,
    reference: Vector,
) -> tuple[bool, int]:
    """The same, with the ramp model's rows."""
    breach = _sense(work, timing, position, yaw, velocity, reference)
    add_standoff_rows(book, work.barriers[0], work.rows, work.bounds[0], work.motion[0], reference)
    add_slope_rows(work.ground, work.barriers[0], work.rows, work.bounds[0], work.motion[0], reference)
    return _pose(book, work, reference, min(NEARBY, book.tally[0].scale)), breach


@inner
def _sense(
    work: Workspace, timing: Vector, position: Vector, yaw: float, velocity: Vector, reference: Vector
) -> int:
    bounds, motion, barriers = work.bounds[0], work.motion[0], work.barriers[0]
    motion.elapsed = max(0.0, timing[0] - timing[1] - (motion.time - motion.age))
    take_position(bounds, motion, position)
    motion.time, motion.age, motion.hold = timing
    motion.yaw, motion.asked_climb = yaw, reference[2]
    if not motion.sent:
        motion.last_time = motion.time - barriers.period
    bound_velocity(bounds, motion, work.sent, velocity)
    if work.watch[0].is_on:
        bound_swing(bounds, motion, work.sent)
    if bounds.three_d:
        low, high = ground_range(work.ground, position, bounds.position_error)
        motion.floor_is_ground = motion.may_touch_down or bounds.min_altitude == -math.inf
        motion.floor = low if motion.floor_is_ground else high + bounds.min_altitude
        motion.ceiling = low + bounds.max_altitude
    barriers.count, barriers.refused_by, work.search[0].refused = 0, NOTHING, True
    return find_breach(bounds, motion, work.sent, work.watch[0], velocity)


@inner
def _pose(book: Book, work: Workspace, reference: Vector, earshot: float) -> bool:
    bounds, motion, barriers = work.bounds[0], work.motion[0], work.barriers[0]
    add_obstacle_rows(book.tree, barriers, work.rows, bounds, motion, reference, earshot)
    if motion.upright:
        barriers.count = 0  # no row may push a drone along the ground, or off it
    add_limit_rows(barriers, work.rows, bounds, motion, reference)
    pose_problem(work.problem[0], reference, False)
    return solve_by_one_row(work.problem[0], work.rows, barriers.count)


@entry
def unchecked(work: Workspace, solved: bool) -> tuple[bool, Vector]:
    """For the paper's forms, which keep no backup: tell whether the rows are met, and return the answer."""
    bounds, barriers, problem = work.bounds[0], work.barriers[0], work.problem[0]
    met = solved and not (problem.relaxed or barriers.spent or barriers.gap < bounds.rotor_radius)
    return met, within_limits(bounds, work.motion[0], load(problem.answer)) if solved else ZERO


@entry
def upright_command(work: Workspace, climbs_on: bool) -> Vector:
    """Return the step towards the QP's answer, for a drone that may only move up and down."""
    bounds, motion, climb = work.bounds[0], work.motion[0], work.problem[0].answer[2]
    climb = bounds.max_climb_speed if climbs_on and climb >= 0 else climb
    return slewed(bounds, motion, within_limits(bounds, motion, (0.0, 0.0, climb)))


@entry
def send(motions: Records[Motion], sent: Records[Sent], time: float, command: Vector) -> float:
    """Note the command, and return by how much the drone's velocity can vary until the next."""
    motion = motions[0]
    motion.time = time
    remember(motion, sent, command)
    first, second = load(motion.velocities[0]), load(motion.velocities[1])
    widest = max(norm(minus(first, second)), norm(minus(first, command)), norm(minus(second, command)))
    return widest + 2 * motion.velocity_spread
