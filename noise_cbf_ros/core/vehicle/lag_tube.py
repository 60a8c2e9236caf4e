"""The lag model: where the drone may be while it flies one more command and then a straight backup.

Its velocity is always a blend of what it had or was sent before, of the command, and of the
backup's. Only the time for which each of the first two can count is bounded, so one tube holds every
lag, delay and step time within the bounds. docs/guarantee.md has the argument.
"""

import math

from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import XYZ, Record, Segment
from noise_cbf_ros.core.numeric.vectors import TINY, along, load, norm, store
from noise_cbf_ros.core.site.sections import Section

SLICES_PER_REACH = 6
MOST_TRANSIENT_SLICES = 50


class LagPlan(Record):
    """Fly `command` for a step, then `backup` until `duration`, then stop."""

    start: XYZ  # the measured position that it sets out from
    start_time: float
    error: float
    velocities: Segment  # as in Motion
    spread: float
    command: XYZ
    hold: float  # the longest that a step takes
    command_time: float  # how long the command may be flown: at least `hold`
    backup: XYZ
    response_time: float
    latency: float
    clearance: float  # to keep from every wall
    climb: float  # the most that it may gain in height
    duration: float  # after which the drone is in silence; 0 for no plan


# 1 - exp(-s) lies under its tangents at s = 0, 1 and infinity, which meet at s = KNEE and 2.
SLOPE = math.exp(-1)
KNEE = (1 - 2 * SLOPE) / (1 - SLOPE)


@inner
def _carried(time: float, delay: float, lag: float) -> float:
    """Bound for how many of the first `time` seconds a velocity that is replaced after `delay` counts."""
    return min(time, delay + (1 - 2 * SLOPE) * lag + SLOPE * max(0.0, time - delay), delay + lag)


@inner
def settling_time(plan: LagPlan) -> float:
    """Return the time from which the tube no longer grows."""
    return plan.latency + plan.command_time + 2 * plan.response_time


@inner
def overrun_time(plan: LagPlan) -> float:
    """Return how much longer than its `duration` the backup may carry the drone."""
    return plan.hold + plan.latency + plan.response_time


@inner
def fastest(plan: LagPlan) -> float:
    """Return the highest speed among the velocities that the tube blends."""
    return max(
        norm(load(plan.backup)),
        norm(load(plan.command)),
        norm(load(plan.velocities[0])),
        norm(load(plan.velocities[1])),
    )


@inner
def stride_of(plan: LagPlan, reach: float) -> float:
    """Return the longest time that a slice of the tube should span."""
    transient = settling_time(plan) + overrun_time(plan)
    return max(reach / SLICES_PER_REACH / (fastest(plan) + TINY), transient / MOST_TRANSIENT_SLICES)


@inner
def slice_end(plan: LagPlan, time: float, stride: float) -> float:
    """Return the end of the slice that starts at `time`. No slice spans a corner of the tube's sides."""
    end = time + min(stride, (stride + time) / 3)  # the first are the loudest, and short ones bound closely
    for delay in (plan.latency, plan.latency + plan.command_time):
        for lag in (KNEE * plan.response_time, 2 * plan.response_time):
            if time < delay + lag < end:
                end = delay + lag
    return end


@inner
def cut_section(plan: LagPlan, time: float, section: Section) -> None:
    """Fill in the tube's section at `time`."""
    old = _carried(time, plan.latency, plan.response_time)
    either = _carried(time, plan.latency + plan.command_time, plan.response_time)
    start, command, backup = load(plan.start), load(plan.command), load(plan.backup)
    late = along(start, time - either, backup)
    section.time, section.radius = time, plan.error + old * plan.spread
    store(section.vertices[0], along(start, time, backup))
    store(section.vertices[1], along(late, either, command))
    section.count = 6 if plan.latency or plan.response_time else 2
    for end in range((section.count - 2) // 2):
        velocity = load(plan.velocities[end])
        store(section.vertices[2 + end], along(along(start, time - old, backup), old, velocity))
        store(section.vertices[4 + end], along(along(late, either - old, command), old, velocity))
