"""Where the drone may be while it flies one more command and then an escape.

Its velocity is always a blend of what it had or was sent before, of the command, and of the
escape. Only the time for which each of the first two can count is bounded, so one tube holds every
lag, delay and step time within the bounds. docs/guarantee.md has the argument.
"""

import math

import numpy as np

from noise_cbf_ros.core.numeric.jit import Record, inner, layout
from noise_cbf_ros.core.numeric.vectors import XYZ, along, load, norm, store

SLICES_PER_REACH = 6
MOST_TRANSIENT_SLICES = 50

WAY_OUT = layout(
    start=XYZ, start_time=float, error=float,  # the measured position that it sets out from
    old=(float, (2, 3)), spread=float,  # as in MOTION
    command=XYZ,
    hold=float,  # the longest that a step takes
    linger=float,  # how long the command may be flown: at least `hold`
    escape=XYZ,
    response_time=float, latency=float,
    clearance=float,  # to keep from every wall
    climb=float,  # the most that it may gain in height
    duration=float,  # after which the drone is in silence, and is told to stop
    blocker=np.int64,  # the cell that could not pay for it, or 0
)  # fmt: skip

# 1 - exp(-s) lies under its tangents at s = 0, 1 and infinity, which meet at s = BEND and 2.
SLOPE = math.exp(-1)
BEND = (1 - 2 * SLOPE) / (1 - SLOPE)


@inner
def _carried(time: float, delay: float, lag: float) -> float:
    """Bound for how many of the first `time` seconds a velocity that is replaced after `delay` counts."""
    return min(time, delay + (1 - 2 * SLOPE) * lag + SLOPE * max(0.0, time - delay), delay + lag)


@inner
def settling_time(way: Record) -> float:
    """Return the time from which the tube no longer grows."""
    return way.latency + way.linger + 2 * way.response_time


@inner
def overrun_time(way: Record) -> float:
    """Return how much longer than its `duration` the escape may carry the drone."""
    return way.hold + way.latency + way.response_time


@inner
def fastest(way: Record) -> float:
    """Return the highest speed among the velocities that the tube blends."""
    return max(
        norm(load(way.escape)), norm(load(way.command)), norm(load(way.old[0])), norm(load(way.old[1]))
    )


@inner
def stride_of(way: Record, reach: float) -> float:
    """Return the longest time that a slice of the tube should span."""
    transient = settling_time(way) + overrun_time(way)
    return max(reach / SLICES_PER_REACH / (fastest(way) + 1e-300), transient / MOST_TRANSIENT_SLICES)


@inner
def slice_end(way: Record, time: float, stride: float) -> float:
    """Return the end of the slice that starts at `time`. No slice spans a bend of the tube's sides."""
    end = time + min(
        stride, (stride + time) / 3
    )  # the first are the loudest, and short ones bound more closely
    for delay in (way.latency, way.latency + way.linger):
        for lag in (BEND * way.response_time, 2 * way.response_time):
            if time < delay + lag < end:
                end = delay + lag
    return end


@inner
def cut_section(way: Record, time: float, section: Record) -> None:
    """Fill in the tube's section at `time`."""
    old = _carried(time, way.latency, way.response_time)
    either = _carried(time, way.latency + way.linger, way.response_time)
    start, command, escape = load(way.start), load(way.command), load(way.escape)
    late = along(start, time - either, escape)
    section.time, section.radius = time, way.error + old * way.spread
    store(section.vertices[0], along(start, time, escape))
    store(section.vertices[1], along(late, either, command))
    section.count = 6 if way.latency or way.response_time else 2
    for end in range((section.count - 2) // 2):
        velocity = load(way.old[end])
        store(section.vertices[2 + end], along(along(start, time - old, escape), old, velocity))
        store(section.vertices[4 + end], along(along(late, either - old, command), old, velocity))
