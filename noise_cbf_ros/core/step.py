"""The compiled halves of one step: the rows before the QP, and the choice of a command after it."""

import math
from typing import NamedTuple

import numpy as np

from noise_cbf_ros.core.backup.check import MOST_SECTIONS
from noise_cbf_ros.core.backup.search import (
    HINTS,
    MOST_ESCAPES,
    find_way,
    is_within,
    least_harmful,
    list_escapes,
    may_wait,
    set_out,
)
from noise_cbf_ros.core.barriers.noise import add_noise_rows
from noise_cbf_ros.core.barriers.obstacle import add_obstacle_rows
from noise_cbf_ros.core.barriers.rows import (
    NOISE,
    ROW,
    RULES,
    SAMPLED,
    add_limit_rows,
    climb_range,
)
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, entry, inner, record
from noise_cbf_ros.core.numeric.vectors import ZERO, along, clamp, dot, load, minus, norm, store
from noise_cbf_ros.core.qp.working_set import (
    PROBLEM,
    answer_holds,
    lower_demands,
    pose_problem,
    solve_by_one_row,
)
from noise_cbf_ros.core.site.cells import Surfaces, find_panels
from noise_cbf_ros.core.site.geometry import SECTION, covers
from noise_cbf_ros.core.site.panels import BOX, ROOF
from noise_cbf_ros.core.tuning import top_speed, tune
from noise_cbf_ros.core.vehicle.motion import DRONE, MOTION, SENT, bound_velocity, remember, take_position
from noise_cbf_ros.core.vehicle.tube import WAY_OUT

# How a step ends. After SHELTER the command is only a target, for a problem without the noise rows.
CHECKED, ESCAPING, UNPROTECTED, SHELTER = 0, 1, 2, 3
MOST_ROWS = 2**20  # address space only, until it is written


class Workspace(NamedTuple):
    """The filter's state and scratch, apart from the dose."""

    drone: Records
    rules: Records
    motion: Records
    sent: Records
    rows: Records
    hints: Records
    problem: Records
    ways: Records  # the last way out that passed the check (none while its duration is 0), and a trial
    tube: Records
    escapes: Floats
    probe: Records


def make_workspace(config: Config) -> Workspace:
    """Return the workspace of a filter that has not yet stepped."""
    drone, settings, tuning = config.drone, config.filter, tune(config)
    solid = config.site.dimensions == 3
    limits = {name: getattr(drone, name) for name in DRONE.names or () if hasattr(drone, name)}
    # Looking further ahead than safety needs, the escape check bends the command gradually.
    foresight = min(0.5, (0.04 * config.kernel.reach + 6 * drone.position_error) / drone.max_speed)
    memory = (1 + drone.latency + 10 * drone.response_time) / settings.period
    form = settings.form
    if settings.method == "obstacle_only" and not (
        drone.response_time or drone.latency or drone.position_error
    ):
        form = "continuous"  # the paper's baseline, which is the same in every form
    return Workspace(
        drone=record(DRONE, solid=solid, top_speed=top_speed(config), foresight=foresight, **limits),
        rules=record(
            RULES,
            form=("sampled", "continuous", "printed").index(form),
            period=settings.period,
            alpha1=tuning.alpha1,
            alpha1_fresh=tuning.alpha1_fresh,
            alpha2=tuning.alpha2,
            alpha_obstacle=tuning.alpha_obstacle,
        ),
        motion=record(MOTION),
        sent=np.zeros(64 + 4 * int(min(memory, 1e5)), SENT),
        rows=np.zeros(MOST_ROWS, ROW),
        hints=record(HINTS),
        problem=record(PROBLEM),
        ways=np.zeros(2, WAY_OUT),
        tube=np.zeros(MOST_SECTIONS, SECTION),
        escapes=np.zeros((MOST_ESCAPES, 3)),
        probe=record(BOX),
    )


@entry
def open_step(
    surfaces: Surfaces,
    work: Workspace,
    timing: Vector,
    position: Vector,
    yaw: float,
    velocity: Vector,
    reference: Vector,
) -> bool:
    """Build the rows, pose the problem, and tell whether it is solved already.

    `timing` is the time, the pose's age and the hold.
    """
    drone, rules, motion, hints = work.drone[0], work.rules[0], work.motion[0], work.hints[0]
    motion.elapsed = max(0.0, timing[0] - timing[1] - (motion.time - motion.age))
    take_position(drone, motion, position)
    motion.time, motion.age, motion.hold = timing
    motion.yaw = yaw
    bound_velocity(drone, motion, work.sent, velocity)
    rules.rows = 0
    add_noise_rows(surfaces, rules, work.rows, drone, motion, hints, reference)
    add_obstacle_rows(surfaces, rules, work.rows, drone, motion, hints)
    add_limit_rows(rules, work.rows, drone, motion, reference)
    pose_problem(work.problem[0], reference, False)
    return solve_by_one_row(work.problem[0], work.rows, rules.rows)


@entry
def check_answer(problem: Records, rows: Records, rules: Records) -> bool:
    """Tell whether the problem's answer meets every row; if not, ready it for the solver."""
    return answer_holds(problem[0], rows, rules[0].rows)


@entry
def ease_rows(work: Workspace, target: Vector) -> None:
    """Pose the problem again, as one in which conflicting rows give way."""
    lower_demands(work.rows, work.rules[0].rows, work.drone[0].top_speed)
    pose_problem(work.problem[0], target, True)


@entry
def close_step(surfaces: Surfaces, work: Workspace, reference: Vector, solved: bool) -> tuple[int, Vector]:
    """Return how the step ends, and its command. Without a `solved` QP, only an escape is flown."""
    drone, motion, hints, problem = work.drone[0], work.motion[0], work.hints[0], work.problem[0]
    kept, trial = work.ways[0], work.ways[1]
    wanted = _within_limits(drone, motion, load(problem.answer) if solved else load(kept.escape))
    set_out(trial, drone, motion)
    list_escapes(drone, hints, load(kept.escape), wanted, work.escapes)
    if hints.gap < 0 and not (kept.duration and is_within(kept, motion, work.tube, work.probe[0])):
        kept.duration = 0.0
        return UNPROTECTED, _way_outside(surfaces, drone, motion, work.escapes, hints.escapes)
    if work.rules[0].form != SAMPLED:
        broken = not solved or problem.eased or hints.spent or hints.gap < drone.rotor_radius
        return UNPROTECTED if broken else CHECKED, wanted if solved else ZERO

    # A bent command straightens gradually; let go at once, it would snap back at the next step.
    release = motion.elapsed / (2 * (drone.foresight + drone.response_time + drone.latency))
    bend = max(0.0, motion.bend - release) if kept.duration and not hints.leads_away else 0.0
    bent = _within_limits(drone, motion, along(wanted, bend, minus(load(motion.bent_to), wanted)))
    blend = find_way(surfaces, work.ways, work.tube, work.escapes, hints, bent)
    # Where the way out is about to close, waiting is nearer the wish than turning back, and does not rock.
    turned_back = blend > 0 and not hints.leads_away and dot(load(kept.command), wanted) < 0
    if turned_back and solved:
        rest = _within_limits(drone, motion, ZERO)  # outside its altitude band, a drone is still led back
        if may_wait(surfaces, work.ways, work.tube, rest):
            return CHECKED, rest
    motion.bend = bend + (1 - bend) * blend if blend >= 0 else 1.0
    if blend:
        way = minus(load(kept.escape), load(motion.bent_to))
        store(motion.bent_to, along(load(motion.bent_to), abs(blend) / motion.bend, way))
    if blend >= 0:
        return ESCAPING if blend == 1 or not solved else CHECKED, load(kept.command)
    if kept.duration and is_within(kept, motion, work.tube, work.probe[0]):
        return ESCAPING, load(kept.escape) if motion.time < kept.start_time + kept.duration else ZERO

    kept.duration = 0.0
    forward = reference if hints.leads_away else ZERO
    list_escapes(drone, hints, load(kept.escape), reference, work.escapes)  # among equals, the pilot's way
    harm = least_harmful(surfaces, trial, work.tube, work.escapes, hints, forward, load(motion.drift))
    if harm < math.inf and (harm or not solved):
        store(kept.escape, load(trial.escape))
        return UNPROTECTED, load(trial.escape)
    if harm and problem.eased and problem.answer[3 + NOISE] > 1e-3 and not hints.leads_away:
        # Shut in, with too little budget all round. Rows that give way favour no good place.
        for index in range(work.rules[0].rows):
            if work.rows[index].kind == NOISE:
                work.rows[index].bound = -2 * drone.top_speed
        return SHELTER, _within_limits(drone, motion, along(ZERO, drone.max_speed, load(hints.quieter)))
    return UNPROTECTED, wanted if solved else ZERO


@entry
def send(motion: Records, sent: Records, time: float, command: Vector) -> float:
    """Note the command, and return by how much the drone's velocity can vary until the next."""
    state = motion[0]
    state.time = time
    remember(state, sent, command)
    first, second = load(state.old[0]), load(state.old[1])
    return (
        max(norm(minus(first, second)), norm(minus(first, command)), norm(minus(second, command)))
        + 2 * state.spread
    )


@inner
def _within_limits(drone: Record, motion: Record, velocity: Vector) -> Vector:
    """Take off what the solver's tolerance may have left."""
    speed = math.hypot(velocity[0], velocity[1])
    scale = drone.max_speed / speed if speed > drone.max_speed * (1 + 1e-12) else 1.0
    low, high = climb_range(drone, motion)
    return velocity[0] * scale, velocity[1] * scale, clamp(velocity[2], low, high)


@inner
def _way_outside(surfaces: Surfaces, drone: Record, motion: Record, escapes: Floats, count: int) -> Vector:
    """Return the escape that soonest leaves all buildings, for a pose that lies inside one."""
    time = drone.rotor_radius / drone.top_speed
    for _ in range(100):
        for index in range(count):
            point = along(load(motion.position), time, load(escapes[index]))
            outside = not escapes[index, 2] or point[2] <= drone.max_altitude
            for found in range(find_panels(surfaces, point, 0.0)):
                panel = surfaces.panels[surfaces.near_panels[found]]
                if panel.kind == ROOF and point[2] < panel.height and covers(surfaces.boxes, panel, point):
                    outside = False
            if outside:
                return load(escapes[index])
        time *= 1.2
    return ZERO
