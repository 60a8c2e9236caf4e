"""Compare the measured motion with all that the vehicle model allows.

Each test is a necessary condition: along one direction, the drone went further than the most that the
model's velocities can add up to. So a drone that obeys the model raises no alarm.
"""

import math

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Record, Records
from noise_cbf_ros.core.numeric.vectors import ZERO, along, dot, level, load, minus, norm, scaled, unit
from noise_cbf_ros.core.vehicle.motion import SIDESLIP, Bounds, Expected, Motion, Sent

NONE, RESPONSE, OVERSHOOT, DRIFT, JUMP, VERTICAL_RESPONSE, VERTICAL_DRIFT = range(7)  # what was broken
SHORTEST_SPAN, SPANS = 0.5, 5  # s, and how many spans, each twice the last, positions are compared over
# What a measurement may be off by, beyond the stated bounds: m/s, and a share of the top speed.
SPEED_NOISE, SPEED_NOISE_SHARE = 0.15, 0.02
PATIENCE = 0.3  # s for which a measured velocity must be wrong


class Watch(Record):
    """What the watch has seen."""

    is_on: bool  # a perfect drone is the paper's, and is taken at its word
    wrong_since: float  # when the measured velocity last fitted
    excess: float  # of the latest breach, m/s


@inner
def find_breach(bounds: Bounds, motion: Motion, ring: Records[Sent], watch: Watch, measured: Vector) -> int:
    """Return which bound the drone has broken, or NONE."""
    if not motion.sent or motion.near_ground:
        motion.watched_from = motion.time
    if not watch.is_on or motion.time <= motion.watched_from:
        watch.wrong_since = motion.time
        return NONE
    noise = SPEED_NOISE + SPEED_NOISE_SHARE * bounds.top_speed
    for span in (SHORTEST_SPAN, SHORTEST_SPAN * 2 ** (1 + motion.sent % (SPANS - 1))):
        excess, direction, seconds = _overrun(bounds, motion, ring, span)
        if excess > noise * seconds / 2 > 0:
            watch.excess = excess / seconds
            if span == SHORTEST_SPAN and _jumped(bounds, motion, ring):
                return JUMP
            return _blame(motion, direction)
    if norm(measured) > 0:  # neither unknown nor left at zero
        command = load(motion.last)
        middle = scaled(0.5, along(load(motion.ends[0]), 1.0, load(motion.ends[1])))
        for index in range(3):
            direction = _direction(index, minus(measured, middle), _axis(motion))
            excess = dot(measured, direction) - _fastest(bounds, motion, command, direction)
            if excess > 2 * noise:
                watch.excess = excess
                return _blame(motion, direction) if motion.time - watch.wrong_since > PATIENCE else NONE
    watch.wrong_since = motion.time
    return NONE


@inner
def _fastest(bounds: Bounds, expected: Expected, command: Vector, direction: Vector) -> float:
    """Return the most of v . direction among the velocities that the model allows."""
    first, second = load(expected.ends[0]), load(expected.ends[1])
    most = max(dot(first, direction), dot(second, direction), dot(command, direction)) + expected.spread
    shortfall = max(
        0.0, max(norm(level(first)), norm(level(second)), norm(level(command))) - bounds.sure_speed
    )
    most += shortfall * max(0.0, -dot(unit(level(command)), direction))
    swing = norm(load(expected.swing))
    across = bounds.drift_speed + bounds.overshoot * swing + SIDESLIP * shortfall + expected.catching_up
    upright = bounds.vertical_velocity_error + bounds.overshoot * expected.vertical_swing
    return most + across * norm(level(direction)) + upright * abs(direction[2])


@inner
def _axis(motion: Motion) -> Vector:
    """Return the level direction in which the model allows the most."""
    lagging = level(minus(load(motion.ends[1]), load(motion.ends[0])))
    return unit(lagging if norm(lagging) > 0.1 * norm(load(motion.last)) else level(load(motion.last)))


@inner
def _direction(index: int, miss: Vector, axis: Vector) -> Vector:
    """Return one of three directions in which a miss may show: its own, across the axis, and upright."""
    if index == 2:
        return 0.0, 0.0, math.copysign(1.0, miss[2])
    return unit(along(level(miss), -dot(miss, axis) * index, axis))


@inner
def _overrun(bounds: Bounds, motion: Motion, ring: Records[Sent], span: float) -> tuple[float, Vector, float]:
    """Return by how far the drone left the model over about the last `span`, which way, and in what time."""
    now, count, available = motion.time - motion.age, 0, min(motion.sent, len(ring))
    while count < available and ring[(motion.sent - 1 - count) % len(ring)].measured_at > now - span:
        count += 1
    if count == available:
        return 0.0, ZERO, 0.0
    then = ring[(motion.sent - 1 - count) % len(ring)]
    while count < available and ring[(motion.sent - 1 - count) % len(ring)].time > then.measured_at:
        count += 1
    if count == available or then.measured_at < motion.watched_from:
        return 0.0, ZERO, 0.0
    moved = miss = minus(load(motion.position), load(then.position))
    worst, way, direction = -math.inf, ZERO, ZERO
    for index in range(-1, 3):  # first the miss, then how far the drone may go in each direction
        direction = _direction(index, miss, _axis(motion)) if index >= 0 else ZERO
        most, until = 0.0, now
        for back in range(count + 1):
            entry = ring[(motion.sent - 1 - back) % len(ring)]
            seconds, until = max(0.0, until - max(entry.time, then.measured_at)), min(until, entry.time)
            if index < 0:
                miss = along(
                    along(miss, -seconds / 2, load(entry.ends[0])), -seconds / 2, load(entry.ends[1])
                )
            else:
                most += seconds * _fastest(bounds, entry, load(entry.velocity), direction)
        # Either pose may be older than it claims, by the latency and a step.
        speed = max(abs(dot(load(motion.slowest), direction)), abs(dot(load(then.velocity), direction)))
        excess = (
            dot(moved, direction) - most - 2 * bounds.position_error - speed * (bounds.delay + motion.hold)
        )
        if index >= 0 and excess > worst:
            worst, way = excess, direction
    return worst, way, now - then.measured_at


@inner
def _jumped(bounds: Bounds, motion: Motion, ring: Records[Sent]) -> bool:
    moved = norm(minus(load(motion.position), load(ring[(motion.sent - 1) % len(ring)].position)))
    return moved > 2 * bounds.position_error + 2 * bounds.top_speed * motion.elapsed


@inner
def _blame(motion: Motion, direction: Vector) -> int:
    """Name the likeliest bound: a miss against a recent change of command is a slow response."""
    if abs(direction[2]) > 0.5:
        return VERTICAL_RESPONSE if motion.vertical_swing > 0.3 else VERTICAL_DRIFT
    change = dot(load(motion.swing), direction)
    return RESPONSE if change < -0.5 else OVERSHOOT if change > 0.5 else DRIFT
