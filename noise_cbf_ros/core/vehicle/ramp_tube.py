"""The ramp model: where the drone may be while it flies a plan with position feedback.

The feedback steers by the path of the slowest drone. A quicker one leads that path along each change of
command, by at most the lag; overshoot and drift add to that, and the feedback bounds them all.
docs/guarantee.md has the argument.
"""

import math

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import ZERO, along, level, load, norm, scaled, store, unit
from noise_cbf_ros.core.site.sections import Section, enclose
from noise_cbf_ros.core.vehicle.motion import OVERSHOOT_TIME, SIDESLIP
from noise_cbf_ros.core.vehicle.ramp_plan import RampPlan, time_above_sure_speed

GROWTH = 0.3  # each slice is this share of the time so far, within the bounds below
FIRST_SLICE, LONGEST_FIRST_RAMP_SLICE, LONGEST_RAMP_SLICE = 0.3, 0.8, 2.0  # s, at a town's scale
LAGS_TO_FADE = 2.5  # after the last ramp, until the feedback is sure to shrink a lead
SETTLINGS = 3.0  # after that, until the tube is taken to keep its size
TOUCHDOWN = 15.0  # s from the end of a landing's descent until the motors are off
FOR_EVER = 1e9  # s


@inner
def _lagged(time: float, response_time: float) -> float:
    """Return the integral of a lag's step response."""
    if time <= 0:
        return 0.0
    return time + response_time * math.expm1(-time / response_time) if response_time else time


@inner
def _commanded(time: float, length: float) -> float:
    """Return the integral of a ramp from 0 to 1."""
    if time <= 0:
        return 0.0
    return time * time / (2 * length) if time < length else time - length / 2


@inner
def _slowest(plan: RampPlan, time: float, length: float) -> float:
    """Return how far the slowest drone has got on a ramp from 0 to 1 that began `time` ago."""
    time -= plan.delay
    lag = plan.response_time
    if length < 1e-4:
        return _lagged(time - length / 2, lag)
    return _commanded(time, length) - lag * (_lagged(time, lag) - _lagged(time - length, lag)) / length


@inner
def path_at(plan: RampPlan, time: float) -> Vector:
    """Return where the slowest drone is, which the feedback steers by."""
    point = along(
        along(load(plan.start), time, load(plan.previous)),
        time - _slowest(plan, time, 0.0),
        load(plan.history),
    )
    for ramp in range(plan.count):
        point = along(
            point, _slowest(plan, time - plan.begins[ramp], plan.lengths[ramp]), load(plan.changes[ramp])
        )
    return point


@inner
def _fading_from(plan: RampPlan, end: float) -> float:
    lag = plan.response_time + plan.delay
    return end + max(LAGS_TO_FADE * lag, OVERSHOOT_TIME + lag if plan.overshoot or plan.catching_up else 0.0)


@inner
def _widen(section: Section, by: Vector) -> None:
    """Widen a section's box so that it also holds any move by up to `by`, either way."""
    section.half_length += abs(by[0] * section.cos + by[1] * section.sin)
    section.half_width += abs(by[1] * section.cos - by[0] * section.sin)
    section.half_height += abs(by[2])


@inner
def cut_section(plan: RampPlan, time: float, earlier: float, section: Section) -> None:
    """Fill in the tube's section at `time`, shrunk by feedback only as far as it was at `earlier`."""
    across = math.exp(min(0.0, _fading_from(plan, plan.level_end) - earlier) / plan.settling)
    upright = math.exp(min(0.0, _fading_from(plan, plan.vertical_end) - earlier) / plan.settling)
    axis = unit(load(plan.heading) if norm(load(plan.heading)) else level(load(plan.command)))
    section.cos, section.sin = (axis[0], axis[1]) if norm(axis) else (1.0, 0.0)
    section.half_length = section.half_width = section.half_height = section.pad = 0.0
    carried, drifting = time - _slowest(plan, time, 0.0), min(time, plan.settling)
    centre = along(along(load(plan.start), time, load(plan.previous)), carried, load(plan.history))
    _widen(section, scaled(carried, _faded(load(plan.history_half), across, upright)))
    _widen(section, scaled(plan.overshoot * drifting * across, load(plan.swing)))
    for ramp in range(plan.count):
        since, length, change = time - plan.begins[ramp], plan.lengths[ramp], load(plan.changes[ramp])
        if since > 0:
            commanded, slowest = _commanded(since, length), _slowest(plan, since, length)
            done = since / length if since < length else 1.0
            overshoot = plan.overshoot * min(commanded, done * plan.settling)
            faded = _faded(change, across, upright)
            centre = along(along(centre, slowest, change), (commanded - slowest) / 2, faded)
            _widen(section, scaled((commanded - slowest) / 2 + overshoot, faded))
    behind = scaled(across, _shortfall(plan, time))
    _widen(section, scaled(0.5, behind))
    section.time, section.count = time, 1
    store(section.vertices[0], along(centre, -0.5, behind))
    section.radius = plan.error + carried * plan.history_spread * max(across, upright)
    section.disk = drifting * (
        plan.drift_speed + (plan.overshoot * plan.swing_spread + plan.catching_up) * across
    )
    section.disk += SIDESLIP * norm(behind)
    section.half_height += drifting * (
        plan.vertical_drift_speed + abs(plan.bias) + plan.overshoot * plan.vertical_swing * upright
    )


@inner
def _faded(change: Vector, across: float, upright: float) -> Vector:
    return across * change[0], across * change[1], upright * change[2]


@inner
def _shortfall(plan: RampPlan, time: float) -> Vector:
    """Bound how far a headwind has held the drone back: the command's excess falls at least evenly."""
    lasting, command = time_above_sure_speed(plan), level(load(plan.command))
    if not lasting:
        return ZERO
    time = min(time, lasting)
    return scaled((norm(command) - plan.sure_speed) * (time - time * time / (2 * lasting)), unit(command))


@inner
def _slice_end(plan: RampPlan, time: float, fineness: float) -> float:
    """Return the end of the slice that starts at `time`. Slices are short in ramps, and span no corner."""
    end = time + max(FIRST_SLICE * fineness, GROWTH * time)
    for ramp in range(plan.count):
        begin = plan.begins[ramp]
        settled = begin + plan.lengths[ramp] + plan.delay + plan.response_time
        if begin <= time < settled:
            end = min(end, time + fineness * (LONGEST_RAMP_SLICE if begin else LONGEST_FIRST_RAMP_SLICE))
        corner = begin if time < begin else begin + plan.delay if not plan.lengths[ramp] else time
        if time < corner < end:
            end = corner
    return float(end)


@inner
def _sagitta(plan: RampPlan, change: float, since: float, length: float, seconds: float) -> float:
    """Bound how far any drone's path on one ramp bulges from its chord, over a slice."""
    lag, over = plan.response_time, since - length - plan.delay
    if since + seconds <= 0 or (over >= 0 and not lag):
        return 0.0
    if over >= 0:  # only the lag's tail is left
        return change * math.exp(-over / lag) * min(lag, seconds * seconds / (8 * lag))
    smooth = length or lag
    return change * min(seconds / 4, seconds * seconds / (8 * smooth)) if smooth else 0.0


@inner
def _pad(plan: RampPlan, time: float, seconds: float) -> float:
    history = norm(load(plan.history)) + norm(load(plan.history_half)) + plan.history_spread
    pad = _sagitta(plan, history, time, 0.0, seconds)
    for ramp in range(plan.count):
        change, since, length = norm(load(plan.changes[ramp])), time - plan.begins[ramp], plan.lengths[ramp]
        pad += _sagitta(plan, change, since, length, seconds)
        if since + seconds > 0 and since < length + 2 * plan.settling:  # the overshoot is still building up
            pad += plan.overshoot * change * min(seconds / 4, plan.settling, seconds**2 / (4 * length + 1e-9))
    if time < plan.settling < time + seconds:
        swing = norm(load(plan.swing)) + plan.swing_spread + plan.vertical_swing
        drift = plan.drift_speed + plan.vertical_drift_speed + abs(plan.bias) + plan.catching_up
        pad += (drift + plan.overshoot * swing) * seconds / 4
    return float(pad)


@inner
def end_of(plan: RampPlan) -> float:
    """Return the time until which a plan protects."""
    return plan.vertical_end + TOUCHDOWN if plan.lands else min(plan.horizon, FOR_EVER)


@inner
def cut_tube(plan: RampPlan, tube: Records[Section], scale: float) -> int:
    """Cut the whole tube, and return how many slices it has; 0 if there is no room for them."""
    fineness = min(1.0, scale / (2 * plan.speed))  # a small world needs short slices
    settled = _fading_from(plan, max(plan.level_end, plan.vertical_end)) + SETTLINGS * plan.settling
    settled = end_of(plan) if plan.lands else settled
    cut_section(plan, 0.0, 0.0, tube[0])
    for at in range(len(tube) - 2):
        time = tube[at].time
        end = min(_slice_end(plan, time, fineness), settled)
        cut_section(plan, end, time, tube[at + 1])
        tube[at].pad = _pad(plan, time, end - time)
        enclose(tube[at], tube[at + 1])
        if end >= settled:
            cut_section(plan, end, end, tube[at + 2])
            tube[at + 2].time = max(end, end_of(plan))
            enclose(tube[at + 1], tube[at + 2])
            return at + 2
    return 0
