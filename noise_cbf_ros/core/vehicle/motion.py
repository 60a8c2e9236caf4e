"""What is known of the drone's motion: its limits, and the velocities it may have now."""

import math

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, inner, layout
from noise_cbf_ros.core.numeric.vectors import XYZ, ZERO, along, clamp, dot, load, minus, norm, store

SETTLED = 1e-4  # the share of an old velocity below which it is no longer traced, only bounded
STEADYING = 1.0  # s in which the steady position follows a measurement that keeps still

DRONE = layout(
    solid=bool,  # the world has three dimensions
    rotor_radius=float, radius=float, max_speed=float, max_climb_speed=float, top_speed=float,
    min_altitude=float, max_altitude=float, response_time=float, latency=float, position_error=float,
    foresight=float,  # s for which a command must be affordable, even if the next step comes sooner
)  # fmt: skip

# A ring of the commands sent. `trace` is scratch.
SENT = layout(time=float, velocity=XYZ, trace=XYZ)

MOTION = layout(
    sent=np.int64,  # how many commands so far
    first_velocity=XYZ, first_doubt=float,  # a ball round the velocity before the first command
    position=XYZ, yaw=float,  # as measured
    steady=XYZ,  # the position with its jitter smoothed out, for the rows only
    slowest=XYZ,  # the velocity of a drone that lags as much as it may
    time=float,  # now
    age=float,  # of the position
    hold=float,  # the longest time until the next command
    elapsed=float,  # since the position before it
    bend=float, bent_to=XYZ,  # the last command was the QP's answer, moved this share of the way to there
    # Every velocity that the drone may have, or take on from commands already sent, lies within
    # `spread` of the segment between these two, with its vertical part between `sink` and `rise`.
    old=(float, (2, 3)), spread=float, sink=float, rise=float,
    drift=XYZ,  # how far the slowest drone would still go if told to stop now
)  # fmt: skip


@inner
def remember(motion: Record, ring: Records, velocity: Vector) -> None:
    """Note that a command is sent now."""
    entry = ring[motion.sent % len(ring)]
    entry.time = motion.time
    store(entry.velocity, velocity)
    motion.sent += 1


@inner
def bound_velocity(drone: Record, motion: Record, ring: Records, measured: Vector) -> None:
    """Bound the drone's velocity from the commands sent, and from `measured` unless it is NaN.

    A drone of any lag up to the bound is in the hull of these traces: for each command, a drone
    that took it on at once and has been as slow as allowed ever since. A measured velocity only
    widens the hull, so that a wrong one (many sources leave it at zero) cannot mislead.
    """
    if not motion.sent:
        known = not math.isnan(measured[0])
        store(motion.first_velocity, measured if known else ZERO)
        motion.first_doubt = 0.0 if known else drone.top_speed
    arrived = motion.time - motion.age - drone.latency  # older commands are sure to have arrived
    share, slowest, pending, until, count = 1.0, ZERO, ZERO, motion.time, 0
    while count < min(motion.sent, len(ring) - 2) and share > SETTLED:
        entry = ring[(motion.sent - 1 - count) % len(ring)]
        velocity = load(entry.velocity)
        store(ring[count].trace, along(slowest, share, velocity))
        pending = along(pending, max(0.0, until - max(entry.time, arrived)), velocity)
        acted = min(until, arrived) - entry.time
        if acted > 0:
            kept = math.exp(-acted / drone.response_time) if drone.response_time else 0.0
            slowest = along(slowest, share * (1 - kept), velocity)
            share *= kept
        until = entry.time
        count += 1
    doubt = share * max(drone.top_speed, norm(load(motion.first_velocity)))
    if count == motion.sent:
        slowest, doubt = along(slowest, share, load(motion.first_velocity)), share * motion.first_doubt
    store(ring[count].trace, slowest)
    store(ring[count + 1].trace, slowest if math.isnan(measured[0]) else measured)
    surprise, explained = minus(measured, slowest), 0.0
    for index in range(count):
        explained = max(explained, dot(minus(load(ring[index].trace), slowest), surprise))
    # The rows steer by the model, which is smooth, unless something else is moving the drone.
    pushed = norm(surprise) * (norm(surprise) - 0.05 * drone.top_speed) > explained
    store(motion.drift, along(pending, drone.response_time, measured if pushed else slowest))
    store(motion.slowest, slowest)
    _fit_capsule(motion, ring, count + 2, doubt)


@inner
def take_position(drone: Record, motion: Record, position: Vector) -> None:
    """Note a measured position, and move the steady one no further towards it than it must."""
    guess = along(load(motion.steady), motion.elapsed, load(motion.slowest)) if motion.sent else position
    miss = minus(guess, position)
    kept = min(math.exp(-motion.elapsed / STEADYING), drone.position_error / (norm(miss) + 1e-300))
    store(motion.position, position)
    store(motion.steady, along(position, kept, miss))


@inner
def _fit_capsule(motion: Record, ring: Records, count: int, doubt: float) -> None:
    start = end = load(ring[0].trace)
    for _ in range(2):  # the trace furthest from any one, and the trace furthest from that
        start = end
        for index in range(count):
            if norm(minus(load(ring[index].trace), start)) > norm(minus(end, start)):
                end = load(ring[index].trace)
    run = minus(end, start)
    spread, sink, rise = 0.0, 0.0, 0.0
    for index in range(count):
        trace = load(ring[index].trace)
        nearest = along(start, clamp(dot(minus(trace, start), run) / (dot(run, run) + 1e-300), 0.0, 1.0), run)
        spread = max(spread, norm(minus(trace, nearest)))
        sink, rise = min(sink, trace[2]), max(rise, trace[2])
    store(motion.old[0], start)
    store(motion.old[1], end)
    motion.spread, motion.sink, motion.rise = spread + doubt, sink - doubt, rise + doubt


@inner
def headroom(drone: Record, motion: Record) -> tuple[float, float]:
    """Return how much further down, and up, the drone may be told to go within its altitude band."""
    lag = drone.response_time + drone.latency + motion.age
    height, error = motion.position[2], drone.position_error
    return (
        max(0.0, height - error + lag * motion.sink - drone.min_altitude),
        max(0.0, drone.max_altitude - height - error - lag * motion.rise),
    )
