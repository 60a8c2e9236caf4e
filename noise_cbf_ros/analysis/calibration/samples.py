"""Put a log's commands and motion on one even clock, and keep what was flown under velocity commands."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation, binary_erosion, median_filter, uniform_filter1d

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.clocks import usual_step
from noise_cbf_ros.logs.poses import Flags, Motion, Remarks

STEP = 0.05  # s
LONGEST_STEP = 0.5  # s between poses, beyond which a lag cannot be seen
LONGEST_SILENCE = 1.0  # s without a command, after which an autopilot may do as it likes
SHORTEST_STRETCH = 3.0  # s
LONGEST_FLIGHT = 2 * 3600.0  # s
TOUCHING = 1.0  # s after a take-off and before a touch-down, in which the ground has a say
LIFT_OFF = 0.3  # m
FASTEST = 150.0  # m/s
GLITCH = 2.0  # m/s by which one velocity cannot differ from both of its neighbours
JUMP = 0.3  # m by which a step of the position may differ from those around it, beyond the usual jitter
# A velocity is averaged over the shortest of these spans that leaves it no more noise than this, m/s.
WINDOWS, NOISE = (3, 5, 9, 15, 21), 0.04
AGREEMENT = 0.25  # share of the speed by which a logged velocity may differ from the position's


@dataclass(frozen=True, eq=False)
class Samples:
    """The flight at every STEP, east-north-up."""

    command: Floats  # m/s, shape (n, 3): the one in force
    velocity: Floats  # m/s, shape (n, 3), smoothed
    valid: Flags  # the drone flew freely under commands, and its velocity is known
    window: int  # samples
    position_jump: float  # m: the largest step of the position that was no motion
    aided: bool  # a position or an acceleration helped the drone to follow

    def smooth(self, values: Floats) -> Floats:
        """Average over time as `velocity` was, so that the two can be compared."""
        return _smooth(values, self.window)


def sample(motion: Motion, remarks: Remarks) -> Samples:
    """Raises InputError if the log holds no stretch that can be used."""
    usable = np.isfinite(motion.time) & (abs(motion.position[:, :2]) < 1e8).all(axis=1)
    rows = _in_order(motion.time, usable, "poses")
    rows = rows[_fresh(motion.time[rows], motion.position[rows])]
    time, step = motion.time[rows], usual_step(motion.time[rows])
    if step > LONGEST_STEP * 1.01:
        raise InputError(
            f"its poses are {step:.3g} s apart, too far to show a lag; record them at 10 Hz or more. If the "
            "time is not in seconds, name the unit, as in `t (ms)`"
        )
    if time[-1] - time[0] > LONGEST_FLIGHT:
        raise InputError(
            f"it spans more than {LONGEST_FLIGHT / 3600:g} hours; cut it down to the test flight"
        )
    clock = np.arange(time[0], time[-1], STEP)
    command, valid, aided = _commands(motion, clock)
    valid &= np.diff(time).take(np.searchsorted(time, clock, "right") - 1) < max(3.5 * step, LONGEST_STEP)
    position = _at(time, time, motion.position[rows])
    grounded = _grounded(position) | (False if motion.flying is None else ~motion.flying[rows])
    valid &= ~_widened(np.interp(clock, time, grounded) > 0, TOUCHING)

    if (valid & ~aided).sum() >= (valid & aided).sum() / 4:
        valid &= ~aided

    moved, jumps = _differentiate(time, position)
    velocity = _at(clock, (time[1:] + time[:-1]) / 2, moved)
    if motion.velocity is not None and valid.any():
        logged = _at(
            time, time, np.where(abs(motion.velocity[rows]) < FASTEST, motion.velocity[rows], np.nan)
        )
        usual = median_filter(logged, (3, 1), mode="nearest")
        logged = _at(clock, time, np.where(abs(logged - usual) > GLITCH, usual, logged))
        if _agree(logged, velocity, valid):
            velocity = np.c_[logged[:, :2], (logged if logged[:, 2].any() else velocity)[:, 2]]
        else:
            remarks.warnings.append(
                "The logged velocity is not that of the positions, so the positions were used. Is it in "
                "another frame, or left at zero?"
            )
    valid = binary_erosion(valid, np.ones(round(SHORTEST_STRETCH / STEP) | 1))
    if not valid.any():
        raise InputError(
            f"it has no {SHORTEST_STRETCH:g} s in which the drone flew under velocity commands; send them "
            "without a break, at 10 Hz or more, and with no position beside them"
        )
    window = next((size for size in WINDOWS if _noise(velocity, valid, size) < NOISE), WINDOWS[-1])
    valid = _widened(valid, SHORTEST_STRETCH / 2 - window * STEP)
    jump = float(jumps[np.interp(time[1:], clock, valid) > 0].max(initial=0))
    return Samples(command, _smooth(velocity, window), valid, window, jump, bool(aided[valid].any()))


def _in_order(time: Floats, usable: Flags, what: str) -> np.ndarray:
    """Return the usable rows by time, and of those that share a stamp the last."""
    rows = np.flatnonzero(usable)[::-1]
    stamps, first = np.unique(time[rows], return_index=True)
    if len(stamps) < 3:
        raise InputError(f"it has fewer than three {what} at different times")
    steps = np.diff(time[usable])
    if (steps > 0).mean() > 0.9 and steps.min() < -SHORTEST_STRETCH:
        raise InputError(
            f"the clock of its {what} jumps back by {-steps.min():,.1f} s; give one flight alone"
        )
    return np.asarray(rows[first])


def _fresh(time: Floats, position: Floats) -> Flags:
    """Leave out the repeats of a pose in a table that is written more often than poses come."""
    changed = np.r_[True, np.nan_to_num(np.diff(position, axis=0)).any(axis=1)]
    lasts = np.diff(time[changed], append=np.inf)[np.cumsum(changed) - 1]
    return np.asarray(changed | (lasts > LONGEST_STEP))


def _commands(motion: Motion, clock: Floats) -> tuple[Floats, Flags, Flags]:
    """Return the command in force at each moment, whether there is one, and whether it is aided."""
    rows = _in_order(motion.command_time, np.isfinite(motion.command_time), "commands")
    sent, commands = motion.command_time[rows], motion.command[rows]
    known = abs(commands) < FASTEST
    latest = np.searchsorted(sent, clock + 1e-6, "right") - 1
    in_force = (known[:, :2].all(axis=1) & (known[:, 2] | ~known[:, 2].any()))[latest] & (latest >= 0)
    in_force &= clock - sent[latest] <= LONGEST_SILENCE
    aided = np.zeros(len(clock), bool) if motion.aided is None else motion.aided[rows][latest]
    return np.where(known, commands, 0)[latest], in_force, aided


def _grounded(position: Floats) -> Flags:
    """Return the poses before a take-off and after a landing, which no land detector reports in time.

    They are those near an end of the log, if the drone leaves that place upwards and never goes far below it.
    """
    grounded = np.zeros(len(position), bool)
    for poses, marks in ((position, grounded), (position[::-1], grounded[::-1])):
        offset = poses - poses[0]
        left = int((np.linalg.norm(offset, axis=1) > LIFT_OFF).argmax())
        marks[:left] |= offset[left, 2] > LIFT_OFF / 2 and offset[:, 2].min() > -10 * LIFT_OFF
    return grounded


def _at(clock: Floats, time: Floats, values: Floats) -> Floats:
    """Interpolate each column between its known values. One without any is zero."""
    known = np.isfinite(values)
    pairs = zip(values.T, known.T, strict=True)
    return np.column_stack([np.interp(clock, time[k], v[k]) if k.any() else 0 * clock for v, k in pairs])


def _differentiate(time: Floats, position: Floats) -> tuple[Floats, Floats]:
    """Return the velocity between poses, without the estimator's jumps, and by how far each step jumps."""
    seconds = np.diff(time)[:, None]
    velocity = np.diff(position, axis=0) / seconds
    around = np.lib.stride_tricks.sliding_window_view(np.pad(velocity, ((3, 3), (0, 0)), "edge"), 7, axis=0)
    usual = np.median(around, axis=2)
    jumps = np.linalg.norm((velocity - usual) * seconds, axis=1)
    jumped = jumps > JUMP + 4 * np.percentile(jumps, 90)
    return np.where(jumped[:, None], usual, velocity), jumps


def _agree(logged: Floats, moved: Floats, valid: Flags) -> bool:
    axes = 3 if logged[:, 2].any() else 2
    first, second = (_smooth(values[:, :axes], WINDOWS[-1])[valid] for values in (logged, moved))
    upside_down = axes == 3 and second[:, 2].std() > 0.2 and first[:, 2] @ second[:, 2] < 0
    slack = AGREEMENT * np.linalg.norm(second) + 0.05 * np.sqrt(len(second))
    return bool(np.linalg.norm(first - second) <= slack and not upside_down)


def _smooth(values: Floats, window: int) -> Floats:
    once = uniform_filter1d(values, window, axis=0, mode="nearest")
    return np.asarray(uniform_filter1d(once, window, axis=0, mode="nearest"))


def _noise(velocity: Floats, valid: Flags, window: int) -> float:
    """Estimate the noise that an average leaves, by third differences, in which motion hardly shows."""
    smooth = _smooth(velocity, window)
    third = np.diff(smooth[valid][::window], 3, axis=0)
    return float(np.median(abs(third), axis=0).max() / 2) if len(third) else 0.0


def _widened(flags: Flags, seconds: float) -> Flags:
    return np.asarray(binary_dilation(flags, np.ones(2 * max(0, round(seconds / STEP)) + 1)))
