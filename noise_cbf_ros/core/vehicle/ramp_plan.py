"""The ramp model's backup plan: a command that changes no faster than the drone follows, and ends at rest."""

import math
from typing import Annotated

from noise_cbf_ros.core.numeric.arrays import Floats, Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import XYZ, Record
from noise_cbf_ros.core.numeric.vectors import (
    UP,
    ZERO,
    along,
    clamp,
    dot,
    level,
    load,
    minus,
    norm,
    scaled,
    store,
    unit,
)
from noise_cbf_ros.core.vehicle.band import headroom
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion, settling_of

MOST_RAMPS = 9  # the step to the command, three across, and five upright


class Manoeuvre(Record):
    """The shape of a backup, apart from the state that it starts in. All zero, it is a stop."""

    heading: XYZ  # the level velocity to cruise at
    cruise: float  # s
    climbs: bool  # as it goes, and not only off the ground
    climb: float  # m, as far as the ceiling allows
    climb_first: float  # m to gain before setting off, from a stop
    lands: bool  # it flies home instead, and lands there


class RampPlan(Manoeuvre):
    """A manoeuvre from one state. Its time 0 is when the position was measured."""

    valid: bool
    start: XYZ
    start_time: float
    sent_time: float  # of the command
    horizon: float  # until which it must be affordable
    previous: XYZ  # the command before
    command: XYZ
    # The velocities still in the drone, relative to `previous`: a segment's middle and half, and a ball.
    history: XYZ
    history_half: XYZ
    history_spread: float
    swing: XYZ  # as in Motion
    swing_spread: float
    vertical_swing: float
    catching_up: float
    error: float
    clearance: float
    response_time: float
    delay: float  # with the pose's age and the hold
    settling: float  # one over the feedback's gain
    drift_speed: float
    vertical_drift_speed: float
    overshoot: float
    sure_speed: float
    speed: float  # the most that it counts on: across, up and down
    climb_speed: float
    descent_speed: float
    acceleration: float
    vertical_acceleration: float
    headroom: float
    lowest: float  # z between which the feedback can hold the drone without taking it out of its band
    highest: float
    bias: float  # m/s upwards that lead it there, if the plan itself ends outside them
    home: XYZ
    least_height: float  # above sloping ground, that the tube must keep
    greatest_height: float
    # The ramps: from `begins`, over `lengths`, the command moves evenly by `changes`.
    count: int
    changes: Annotated[Floats, (float, (MOST_RAMPS, 3))]
    begins: Annotated[Floats, (float, MOST_RAMPS)]
    lengths: Annotated[Floats, (float, MOST_RAMPS)]
    level_end: float  # when the last ramp across is over, and the last upright one
    vertical_end: float
    descent_start: float  # of a landing


@inner
def set_out(plan: RampPlan, bounds: Bounds, motion: Motion) -> None:
    """Start a plan from what is known of the drone now."""
    first, second = load(motion.velocities[0]), load(motion.velocities[1])
    store(plan.start, load(motion.position))
    store(plan.previous, load(motion.last))
    store(plan.command, load(motion.last))
    store(plan.history_half, scaled(0.5, minus(second, first)))
    store(plan.history, minus(along(first, 1.0, load(plan.history_half)), load(motion.last)))
    store(plan.swing, load(motion.swing))
    store(plan.home, load(motion.home))
    plan.history_spread = motion.velocity_spread
    plan.swing_spread, plan.vertical_swing = motion.swing_spread, motion.vertical_swing
    plan.start_time, plan.sent_time = motion.time - motion.age, motion.time
    plan.horizon, plan.error, plan.clearance = (
        motion.horizon - plan.start_time,
        bounds.position_error,
        bounds.radius,
    )
    plan.response_time, plan.delay = bounds.response_time, bounds.delay + motion.age + motion.hold
    plan.settling, plan.overshoot = settling_of(bounds, motion), bounds.overshoot
    plan.drift_speed, plan.vertical_drift_speed = bounds.drift_speed, bounds.vertical_velocity_error
    plan.sure_speed, plan.catching_up = bounds.sure_speed, motion.catching_up
    plan.speed = min(_less_feedback(bounds.max_speed, bounds.drift_speed), bounds.sure_speed)
    plan.climb_speed = _less_feedback(bounds.max_climb_speed, bounds.vertical_velocity_error)
    plan.descent_speed = _less_feedback(bounds.descent_speed, bounds.vertical_velocity_error)
    plan.acceleration = bounds.backup_share * bounds.max_acceleration
    plan.vertical_acceleration = bounds.backup_share * bounds.max_vertical_acceleration
    overrun = bounds.overshoot * plan.climb_speed * plan.settling if bounds.three_d else 0.0
    plan.headroom = headroom(bounds, motion)[1] - overrun if bounds.three_d else 0.0
    margin = plan.error + plan.vertical_drift_speed * plan.settling
    plan.lowest = motion.floor + margin if bounds.three_d and not motion.floor_is_ground else -math.inf
    plan.highest = motion.ceiling - margin if bounds.three_d else math.inf


@inner
def _less_feedback(speed: float, drift: float) -> float:
    """Leave the feedback enough of a top speed to cancel the drift."""
    return max(speed - drift, speed / 2)


@inner
def take_manoeuvre(target: Manoeuvre, source: Manoeuvre) -> None:
    store(target.heading, load(source.heading))
    target.cruise, target.climbs, target.climb = source.cruise, source.climbs, source.climb
    target.climb_first, target.lands = source.climb_first, source.lands


@inner
def _ramp(plan: RampPlan, begin: float, change: Vector, acceleration: float) -> float:
    """Add a ramp, and return when it is over."""
    if not norm(change):
        return begin
    store(plan.changes[plan.count], change)
    plan.begins[plan.count], plan.lengths[plan.count] = begin, norm(change) / acceleration
    plan.count += 1
    return begin + norm(change) / acceleration


@inner
def _move(plan: RampPlan, begin: float, way: Vector, speed: float, acceleration: float) -> float:
    """Add the ramps of a move from rest to rest, and return when it is over."""
    if norm(way) < 1e-9:
        return begin
    speed = min(speed, math.sqrt(acceleration * norm(way)))
    _ramp(plan, begin, scaled(speed, unit(way)), acceleration)
    return _ramp(plan, begin + norm(way) / speed, scaled(-speed, unit(way)), acceleration)


@inner
def lay_ramps(plan: RampPlan) -> None:
    """Work out the ramps of the plan's manoeuvre, from its command."""
    command, heading = load(plan.command), load(plan.heading)
    store(plan.changes[0], minus(command, load(plan.previous)))
    plan.count, plan.begins[0], plan.lengths[0] = 1, 0.0, 0.0
    ready = _lay_climb(plan, command[2])
    time, velocity = 0.0, level(command)
    if plan.lands or plan.climb_first or not norm(heading):
        time, velocity = _ramp(plan, 0.0, minus(ZERO, velocity), plan.acceleration), ZERO
    plan.descent_start = math.inf
    if plan.lands:
        way = minus(load(plan.home), rest_point(plan))
        time = _move(plan, max(time, ready), level(way), plan.speed, plan.acceleration)
        plan.descent_start = max(time + plan.delay + plan.response_time, plan.vertical_end)
        down = scaled(min(way[2], 0.0), UP)
        plan.vertical_end = _move(
            plan, plan.descent_start, down, plan.descent_speed, plan.vertical_acceleration
        )
    elif norm(heading):
        time = _ramp(plan, max(time, ready), minus(heading, velocity), plan.acceleration)
        time = _ramp(plan, time + plan.cruise, minus(ZERO, heading), plan.acceleration)
    plan.level_end = time
    # A pose may be off one way now and the other way later, and the feedback would follow it over an edge.
    end = rest_point(plan)[2]
    outside = 0.0 if plan.lands else max(plan.lowest - end, 0.0) - max(end - plan.highest, 0.0)
    plan.bias = clamp(outside, -2 * plan.error, 2 * plan.error) / plan.settling


@inner
def _lay_climb(plan: RampPlan, rising: float) -> float:
    """Add the ramps of the climb, and return when `climb_first` of it is done."""
    height, acceleration = min(plan.climb, plan.headroom), plan.vertical_acceleration
    if height <= max(rising, 0.0) ** 2 / (2 * acceleration):
        plan.vertical_end = _ramp(plan, 0.0, scaled(-rising, UP), acceleration)
        return 0.0
    speed = min(plan.climb_speed, math.sqrt(acceleration * height + rising * rising / 2))
    time = _ramp(plan, 0.0, scaled(speed - rising, UP), acceleration)
    gained = (rising + speed) / 2 * time
    steady = max(0.0, (height - gained) / speed - speed / (2 * acceleration))
    plan.vertical_end = _ramp(plan, time + steady, scaled(-speed, UP), acceleration)
    return (
        min(time + max(0.0, plan.climb_first - gained) / speed, plan.vertical_end)
        if plan.climb_first
        else 0.0
    )


@inner
def command_at(plan: RampPlan, time: float) -> Vector:
    """Return the plan's command without feedback, `time` after the first was sent."""
    velocity = load(plan.previous)
    for ramp in range(plan.count):
        since, length = time - plan.begins[ramp], plan.lengths[ramp]
        if since >= 0:
            velocity = along(velocity, since / length if since < length else 1.0, load(plan.changes[ramp]))
    return velocity


@inner
def rest_point(plan: RampPlan) -> Vector:
    """Return where the slowest drone ends, given ramps that bring the command to zero."""
    lag = plan.response_time + plan.delay
    point = along(along(load(plan.start), lag, load(plan.previous)), lag, load(plan.history))
    for ramp in range(plan.count):
        point = along(point, -(plan.begins[ramp] + plan.lengths[ramp] / 2), load(plan.changes[ramp]))
    return point


@inner
def time_above_sure_speed(plan: RampPlan) -> float:
    """Return for how long the first ramp across stays faster than the drone can be counted on to fly."""
    velocity = level(load(plan.command))
    over = dot(velocity, velocity) - plan.sure_speed**2
    for ramp in range(1, plan.count if over > 0 else 0):
        change = level(load(plan.changes[ramp]))
        if norm(change):
            slowing = -dot(velocity, change)
            root = math.sqrt(max(0.0, slowing * slowing - dot(change, change) * over))
            return float(plan.lengths[ramp] * min(1.0, over / max(slowing + root, 1e-12)))
    return 0.0
