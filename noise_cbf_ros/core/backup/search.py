"""The search for a way out, and for the command nearest the wanted one that keeps a way out."""

import math

import numpy as np

from noise_cbf_ros.core.backup.check import harm_of, overspends
from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, inner, layout
from noise_cbf_ros.core.numeric.vectors import XYZ, ZERO, along, dot, load, minus, norm, store
from noise_cbf_ros.core.site.cells import Surfaces
from noise_cbf_ros.core.site.geometry import enclose, separation
from noise_cbf_ros.core.vehicle.motion import headroom
from noise_cbf_ros.core.vehicle.tube import cut_section, fastest, overrun_time

COMPASS = 16
MOST_ESCAPES = 64
RESOLUTION = 0.003  # of the blend between the wanted command and an escape
MOST_LESSONS = 4  # blocking cells learnt from one escape, before it is halved with full checks
STICKINESS = 0.8  # another escape must cut the change of the command to this share, or they would alternate

# What the rows saw that helps to pick an escape.
HINTS = layout(
    quieter=XYZ,  # away from the cells that are shortest of budget; shorter where they balance
    wall=XYZ,  # along the nearest wall
    gap=float,  # from the drone's centre to the nearest building; negative inside one
    leads_away=bool,  # the reference leads away from every cell in earshot, and there is one
    spent=bool,  # a cell in earshot is over its limit
    escapes=np.int64,  # how many are listed
    blockers=(np.int64, (8,)),  # the cells that last refused a way out
)


@inner
def list_escapes(drone: Record, hints: Record, last: Vector, wanted: Vector, escapes: Floats) -> None:
    """Write the escapes to try, the likeliest first. All but the stop are at full speed."""
    store(escapes[0], last)
    store(escapes[1], ZERO)
    store(escapes[2], (0.0, 0.0, drone.max_climb_speed))
    count = 3 if drone.solid else 2
    wall = load(hints.wall)
    own = (wanted, load(hints.quieter), wall, minus(ZERO, wall), minus(ZERO, wanted))
    for index in range(len(own) + COMPASS):
        angle = 2 * math.pi * index / COMPASS
        x, y, _ = own[index] if index < len(own) else (math.cos(angle), math.sin(angle), 0.0)
        length = norm((x, y, 0.0))
        if length < 1e-12:
            continue
        x, y = x / length * drone.max_speed, y / length * drone.max_speed
        if drone.solid and (index < len(own) or not index % 2):
            store(escapes[count], (x, y, drone.max_climb_speed))
            count += 1
        store(escapes[count], (x, y, 0.0))
        count += 1
    hints.escapes = count


@inner
def set_out(way: Record, drone: Record, motion: Record) -> None:
    """Start a way out from what is known of the drone now."""
    store(way.start, load(motion.position))
    store(way.old[0], load(motion.old[0]))
    store(way.old[1], load(motion.old[1]))
    way.start_time, way.spread, way.hold = motion.time - motion.age, motion.spread, motion.hold
    way.linger = max(motion.hold, drone.foresight)
    way.error, way.clearance = drone.position_error, drone.radius
    way.response_time, way.latency = drone.response_time, drone.latency + motion.age
    way.climb = headroom(drone, motion)[1]


@inner
def find_way(
    surfaces: Surfaces, ways: Records, tube: Records, escapes: Floats, hints: Record, wanted: Vector
) -> float:
    """Find the command nearest `wanted`, on the line to an escape, after which that escape is safe.

    Tries them in `ways[1]` and keeps the best in `ways[0]`. Returns how far along that line the
    command is, from 0 to 1, or -1 if no escape is safe.
    """
    trial, least_change, best = ways[1], math.inf, -1.0
    for index in range(len(hints.blockers)):
        hints.blockers[index] = 0
    for index in range(hints.escapes):
        store(trial.escape, load(escapes[index]))
        distance = norm(minus(load(trial.escape), wanted))
        furthest = min(1.0, STICKINESS * least_change / (distance + 1e-300))
        blend = _least_blend(surfaces, ways, tube, hints, wanted, furthest, index == 0)
        if blend == 0:
            return 0.0
        if blend > 0:
            least_change, best = blend * distance, blend
    return best


@inner
def _least_blend(
    surfaces: Surfaces,
    ways: Records,
    tube: Records,
    hints: Record,
    wanted: Vector,
    furthest: float,
    hopeful: bool,
) -> float:
    """Return the least safe blend up to `furthest` towards the trial's escape; -1 if there is none.

    The tube shrinks as the command nears the escape, so the safe blends are one interval, whose
    start is found by halving. A full check is dear, so the halving asks only the few cells that
    have refused before, and its result is then checked in full. If a wall or the ceiling refuses,
    there is no cell to learn from, and the halving goes on with full checks.
    """
    unsafe, lessons = -1.0, 0
    while unsafe < furthest:
        in_full = lessons >= MOST_LESSONS
        safe = 0.0 if hopeful and unsafe < 0 else furthest
        if safe and not _passes(surfaces, ways, tube, hints, wanted, safe, in_full):
            break
        while safe - max(unsafe, 0.0) >= RESOLUTION:
            blend = 0.0 if unsafe < 0 else (unsafe + safe) / 2
            if _passes(surfaces, ways, tube, hints, wanted, blend, in_full):
                safe = blend
            else:
                unsafe = blend
        # The last argument is True; as a literal it would make numba compile the check twice.
        if in_full or _passes(surfaces, ways, tube, hints, wanted, safe, not in_full):
            return safe
        unsafe, lessons = safe, lessons + 1 if ways[1].blocker else MOST_LESSONS
    return -1.0


@inner
def _passes(
    surfaces: Surfaces,
    ways: Records,
    tube: Records,
    hints: Record,
    wanted: Vector,
    blend: float,
    in_full: bool,
) -> bool:
    """Try one blend. A way out that passes in full is kept, and a cell that refuses one is learnt."""
    trial, escape = ways[1], load(ways[1].escape)
    store(trial.command, along(wanted, blend, minus(escape, wanted)) if blend < 1 else escape)
    if overspends(surfaces, trial, tube, hints.blockers):
        return False
    if not in_full:
        return True
    if harm_of(surfaces, trial, tube, 0.0) <= 0:
        ways[0] = ways[1]
        return True
    _learn(hints, trial.blocker)
    return False


@inner
def may_wait(surfaces: Surfaces, ways: Records, tube: Records, rest: Vector) -> bool:
    """Tell whether the kept escape is as safe after the command `rest`. If so, that way out is kept."""
    ways[1] = ways[0]
    store(ways[1].command, rest)
    if harm_of(surfaces, ways[1], tube, 0.0) > 0:
        return False
    ways[0] = ways[1]
    return True


@inner
def _learn(hints: Record, cell: int) -> None:
    if cell:
        for index in range(len(hints.blockers) - 1, 0, -1):
            hints.blockers[index] = hints.blockers[index - 1]
        hints.blockers[0] = cell


@inner
def is_within(way: Record, motion: Record, tube: Records, probe: Record) -> bool:
    """Tell whether the measured position fits a drone that has flown this way out."""
    time = motion.time - motion.age - way.start_time
    cut_section(way, min(time, way.duration), tube[0])
    cut_section(way, min(time, way.duration + overrun_time(way)), tube[1])
    enclose(tube[0], tube[1])
    probe.x, probe.y, probe.cos = motion.position[0], motion.position[1], 1.0
    probe.bottom = probe.top = motion.position[2]
    allowed = way.error + 1e-6 * (1 + fastest(way))  # a Unix time stamp is only good to 0.24 µs
    before, after = separation(probe, tube[0], tube[1], allowed, 1.0)
    return min(before, after) < allowed


@inner
def least_harmful(
    surfaces: Surfaces,
    way: Record,
    tube: Records,
    escapes: Floats,
    hints: Record,
    forward: Vector,
    drift: Vector,
) -> float:
    """Put in `way.escape` the escape that overspends least, and return that harm; infinity if none.

    The worst case is lost already, so this asks only about a drone that is where it seems and would
    coast by `drift`. Escapes that go against `forward` are left out.
    """
    way.error = way.spread = 0.0
    for end in range(2):
        store(way.old[end], along(ZERO, 1 / (way.response_time + way.latency + 1e-300), drift))
    way.clearance = min(way.clearance, 0.9 * hints.gap)
    least, choice = math.inf, 0
    for index in range(hints.escapes):
        escape = load(escapes[index])
        if norm(forward) and dot(escape, forward) <= 0:
            continue
        store(way.escape, escape)
        store(way.command, escape)
        harm = harm_of(surfaces, way, tube, min(STICKINESS * least, 1e300))
        if harm < STICKINESS * least:
            least, choice = harm, index
    store(way.escape, load(escapes[choice]))
    return least
