"""What is known of the drone's motion: its bounds, and the velocities that it may have now."""

import math

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import XYZ, Record, Records, Segment
from noise_cbf_ros.core.numeric.vectors import (
    TINY,
    ZERO,
    along,
    dot,
    level,
    load,
    minus,
    nearest_on_segment,
    norm,
    scaled,
    store,
    unit,
)

SETTLED = 1e-4  # the share of an old velocity below which it is no longer traced, only bounded
STEADYING = 1.0  # s in which the steady position follows a measurement that keeps still
JITTER_FADING = 5.0  # s
OVERSHOOT_TIME = 8.0  # s over which the overshoot after a change of command fades, evenly, to nothing
# A drone that is asked for more than its top airspeed falls short. It may then slip sideways by the first
# share of that, and make up for it by the second, in any direction, for as long as an overshoot lasts.
SIDESLIP, CATCHING_UP = 0.7, 0.35
PUSHED = 0.05  # share of the top speed by which a measured velocity must surprise the rows


class Bounds(Record):
    """The fields of `Drone`, and what follows from them."""

    three_d: bool
    ramps: bool  # see `tuning.plans_ramps`
    rotor_radius: float
    radius: float
    max_speed: float
    max_climb_speed: float
    descent_speed: float
    top_speed: float
    sure_speed: float  # that it reaches against any wind
    min_altitude: float
    max_altitude: float
    response_time: float
    delay: float
    position_error: float
    max_acceleration: float
    max_vertical_acceleration: float
    backup_share: float  # of those accelerations that a backup counts on
    drift_speed: float
    vertical_velocity_error: float
    overshoot: float
    foresight: float  # s for which a command must be affordable, even if the next step comes sooner


class Expected(Record):
    """The velocities that the commands alone explain."""

    ends: Segment
    spread: float  # round that segment
    swing: XYZ  # the largest recent change of the level command, faded
    swing_spread: float  # how far other recent changes lie from its line
    vertical_swing: float
    catching_up: float  # m/s


class Sent(Expected):
    """One command in the ring of those sent, with what was known then."""

    time: float
    velocity: XYZ
    position: XYZ
    measured_at: float
    scratch: XYZ


class Motion(Expected):
    """The drone's state, as far as the filter knows it."""

    sent: int  # how many commands so far
    last: XYZ  # the command in force or, before the first, the velocity
    last_time: float
    first_velocity: XYZ  # a ball round the velocity before the first command
    first_spread: float
    position: XYZ  # as measured
    yaw: float
    steady: XYZ  # the position with its jitter smoothed out, for the rows only
    jitter: float  # how far the two have lately been apart
    slowest: XYZ  # the velocity of a drone that lags as much as it may
    time: float  # now
    age: float  # of the position
    hold: float  # the longest time until the next command
    elapsed: float  # since the position before it
    # Every velocity that the drone may have, or take on from commands already sent, lies within
    # `velocity_spread` of this segment, with its vertical part between `sink` and `rise`.
    velocities: Segment
    velocity_spread: float
    sink: float
    rise: float
    coast: XYZ  # how far the slowest drone would still go if told to stop now
    horizon: float  # the time until which a backup must be affordable
    # What the flight's phase means; see `phases.py`.
    may_touch_down: bool  # the altitude band has no floor
    upright: bool  # it stands on the ground or lifts off, and may only move up and down
    settles_in: float  # s, generously, until it stands, if it is coming straight down; else infinite
    near_ground: bool  # so near that the ground may be holding it
    lift: float  # m to climb before a backup may move sideways
    may_land: bool  # a backup may land at `home`
    home: XYZ
    floor: float  # z
    ceiling: float
    floor_is_ground: bool  # it may be touched, and nothing is led up from it
    landing: bool  # the descent goes on until the drone stands, whatever its height reads
    asked_climb: float  # the reference's vertical part
    watched_from: float  # the time since which the drone has been free to follow the commands


@inner
def remember(motion: Motion, ring: Records[Sent], velocity: Vector) -> None:
    """Note that a command is sent now."""
    entry = ring[motion.sent % len(ring)]
    entry.time, entry.measured_at, entry.spread = motion.time, motion.time - motion.age, motion.spread
    entry.swing_spread, entry.vertical_swing = motion.swing_spread, motion.vertical_swing
    entry.catching_up = motion.catching_up
    store(entry.velocity, velocity)
    store(entry.position, load(motion.position))
    store(entry.swing, load(motion.swing))
    store(entry.ends[0], load(motion.ends[0]))
    store(entry.ends[1], load(motion.ends[1]))
    store(motion.last, velocity)
    motion.last_time = motion.time
    motion.sent += 1


@inner
def bound_velocity(bounds: Bounds, motion: Motion, ring: Records[Sent], measured: Vector) -> None:
    """Bound the drone's velocity from the commands sent, and from `measured` unless it is NaN.

    A lag of time constant tau gives the command of age s the weight exp(-s / tau) / tau. A shorter lag or
    delay has a step response that is nowhere lower, so it is a mean of drones that each take on one
    command at once and are as slow as allowed from then on. Those are the traces below, and their hull
    holds every drone within the bounds. A measured velocity only widens the hull, so that a wrong one
    (many sources leave it at zero) cannot mislead.
    """
    known = not math.isnan(measured[0])
    if not motion.sent:
        store(motion.first_velocity, measured if known else ZERO)
        store(motion.last, load(motion.first_velocity))
        motion.first_spread = motion.first_spread if known else bounds.top_speed
    arrived = motion.time - motion.age - bounds.delay  # older commands are sure to have arrived
    share, slowest, pending, until, count = 1.0, ZERO, ZERO, motion.time, 0
    while count < min(motion.sent, len(ring) - 2) and share > SETTLED:
        entry = ring[(motion.sent - 1 - count) % len(ring)]
        velocity = load(entry.velocity)
        store(ring[count].scratch, along(slowest, share, velocity))
        pending = along(pending, max(0.0, until - max(entry.time, arrived)), velocity)
        acted = min(until, arrived) - entry.time
        if acted > 0:
            kept = math.exp(-acted / bounds.response_time) if bounds.response_time else 0.0
            slowest = along(slowest, share * (1 - kept), velocity)
            share *= kept
        until = entry.time
        count += 1
    untraced = share * max(bounds.top_speed, norm(load(motion.first_velocity)))
    if count == motion.sent:
        slowest, untraced = along(slowest, share, load(motion.first_velocity)), share * motion.first_spread
    store(ring[count].scratch, slowest)
    store(ring[count + 1].scratch, measured if known else slowest)
    surprise, explained = minus(measured, slowest), 0.0
    for index in range(count):
        explained = max(explained, dot(minus(load(ring[index].scratch), slowest), surprise))
    # The rows steer by the model, which is smooth, unless something else is moving the drone.
    usual = PUSHED * bounds.top_speed + bounds.drift_speed
    pushed = norm(surprise) * (norm(surprise) - usual) > explained
    store(motion.coast, along(pending, bounds.response_time, measured if pushed else slowest))
    store(motion.slowest, slowest)
    motion.spread = _fit_capsule(ring, count + 1, motion.ends) + untraced
    motion.velocity_spread = _fit_capsule(ring, count + 2, motion.velocities) + untraced
    sink = rise = 0.0
    for index in range(count + 2):
        sink, rise = min(sink, ring[index].scratch[2]), max(rise, ring[index].scratch[2])
    motion.sink, motion.rise = sink - untraced, rise + untraced


@inner
def _fit_capsule(ring: Records[Sent], count: int, ends: Segment) -> float:
    """Write a segment that lies along the traces, and return how far from it they are at most."""
    start = end = load(ring[0].scratch)
    for _ in range(2):  # the trace furthest from any one, and the trace furthest from that
        start, furthest = end, 0.0
        for index in range(count):
            way = minus(load(ring[index].scratch), start)
            if dot(way, way) > furthest:
                end, furthest = load(ring[index].scratch), dot(way, way)
    spread = 0.0
    for index in range(count):
        trace = load(ring[index].scratch)
        miss = minus(trace, nearest_on_segment(start, minus(end, start), trace))
        spread = max(spread, dot(miss, miss))
    store(ends[0], start)
    store(ends[1], end)
    return math.sqrt(spread)


@inner
def bound_swing(bounds: Bounds, motion: Motion, ring: Records[Sent]) -> None:
    """Bound the recent changes of command, each faded by its age, of which the overshoot is a share."""
    swing, vertical, shortfall, count = ZERO, 0.0, 0.0, 0
    while count < min(motion.sent, len(ring)):
        entry = ring[(motion.sent - 1 - count) % len(ring)]
        fade = 1 - (motion.time - entry.time) / OVERSHOOT_TIME
        if fade <= 0:
            break
        change = scaled(fade, minus(load(motion.last), load(entry.velocity)))
        store(ring[count].scratch, level(change))
        vertical = max(vertical, abs(change[2]))
        shortfall = max(shortfall, fade * (norm(level(load(entry.velocity))) - bounds.sure_speed - 1e-9))
        if dot(level(change), level(change)) > dot(swing, swing):
            swing = level(change)
        count += 1
    axis, spread = unit(swing), 0.0
    for index in range(count):
        spread = max(spread, abs(ring[index].scratch[0] * axis[1] - ring[index].scratch[1] * axis[0]))
    store(motion.swing, swing)
    motion.swing_spread, motion.vertical_swing, motion.catching_up = spread, vertical, CATCHING_UP * shortfall


@inner
def take_position(bounds: Bounds, motion: Motion, position: Vector) -> None:
    """Note a measured position, and move the steady one no further towards it than it must."""
    guess = along(load(motion.steady), motion.elapsed, load(motion.slowest)) if motion.sent else position
    miss = minus(guess, position)
    kept = min(math.exp(-motion.elapsed / STEADYING), bounds.position_error / (norm(miss) + TINY))
    store(motion.position, position)
    store(motion.steady, along(position, kept, miss))
    motion.jitter = max(kept * norm(miss), motion.jitter * math.exp(-motion.elapsed / JITTER_FADING))


@inner
def slew_time(motion: Motion) -> float:
    """Return the time in which the command may have changed since the last."""
    return min(motion.time - motion.last_time, motion.hold)


@inner
def slewed(bounds: Bounds, motion: Motion, target: Vector) -> Vector:
    """Return the command nearest `target` that the drone can follow after the last."""
    last, seconds = load(motion.last), slew_time(motion) + 1e-12
    return towards(
        last, target, bounds.max_acceleration * seconds, bounds.max_vertical_acceleration * seconds
    )


@inner
def towards(start: Vector, target: Vector, across: float, upright: float) -> Vector:
    """Return `target`, or the nearest to it that is at most so far from `start`."""
    way = minus(target, start)
    x, y, _ = along(start, across, unit(level(way))) if norm(level(way)) > across else target
    return x, y, start[2] + math.copysign(upright, way[2]) if abs(way[2]) > upright else target[2]


@inner
def total_lag(bounds: Bounds, motion: Motion) -> float:
    """Return by how long the drone may trail a backup's commands, each of which is held for a step."""
    return bounds.response_time + bounds.delay + motion.age + motion.hold


@inner
def settling_of(bounds: Bounds, motion: Motion) -> float:
    """Return one over the gain of a backup's position feedback, s: the quickest that cannot overshoot."""
    return 4 * bounds.response_time + math.e * (bounds.delay + motion.age + motion.hold)
