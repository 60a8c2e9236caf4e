"""What a limit allows, in plain terms: how near, for how long, and how many passes.

Each figure is for one point with a fresh budget, and is rounded towards less noise.
"""

import math
from collections.abc import Sequence

import numpy as np

from noise_cbf_ros.core.budget.rules import DAY, PENALTIES, Rule
from noise_cbf_ros.core.kernels import Kernel
from noise_cbf_ros.core.model import Config

_DISTANCES = (10.0, 30.0, 100.0)  # m: a garden, a street away, and cruise
_SHARES_OF_REACH = (0.2, 0.5, 0.8)  # in their place, where the reach is no further
_NEAREST, _FURTHEST = 1e-3, 1e7  # m, between which a distance is looked for
_PASS_SAMPLES = 2000
_MANY = 10_000  # passes; more tell a reader nothing more


def dose_allows(config: Config, limit: float, peaks: Sequence[Rule] = ()) -> list[str]:
    """Return what a dose that never fades allows, beside these other rules."""
    nearest = _nearest(config.kernel, Rule("laeq_db", 0), peaks)
    return _spending(config, limit, math.inf, nearest, "until a reset")


def rule_allows(config: Config, rule: Rule, beside: Sequence[Rule] = ()) -> list[str]:
    """Return what a rule allows. No distance is offered that a peak limit beside it forbids."""
    if rule.metric == "lamax_db":
        return [f"no nearer than {_metres(distance_for(config.kernel, rule.limit))}"]
    hours, nearest = (rule.end - rule.start) % DAY or DAY, _nearest(config.kernel, rule, beside)
    if rule.metric in PENALTIES:
        steps = PENALTIES[rule.metric]
        ends = [second for second, _ in steps[1:]] + [DAY]
        weighted = sum((end - start) * 10 ** (db / 10) for (start, db), end in zip(steps, ends, strict=True))
        noon = next((start, end) for (start, db), end in zip(steps, ends, strict=True) if not db)
        when = f"each day from {noon[0] // 3600:02d}:00 to {noon[1] // 3600:02d}:00"
        lines = _spending(config, rule.limit * DAY, weighted, nearest, when, noon[1] - noon[0])
        return [*lines, f"a tenth of that at night{', a third in the evening' * (rule.metric == 'lden_db')}"]
    if rule.window:
        longest = rule.window if hours == DAY or rule.window > DAY else min(rule.window, hours)
        return _spending(
            config, rule.limit * rule.window, longest, nearest, f"in any {duration(rule.window)}"
        )
    return _spending(config, rule.limit * hours, hours, nearest, "each day")


def unlimited_hours(rules: Sequence[Rule]) -> list[str]:
    """Return the parts of the day in which none of these rules holds, as "22:00 to 06:00"."""
    ends = sorted({rule.end for rule in rules if not any(_holds(other, rule.end) for other in rules)})
    starts = [min((rule.start for rule in rules), key=lambda start: (start - end) % DAY) for end in ends]
    return [
        " to ".join(f"{second // 3600:02d}:{second // 60 % 60:02d}" for second in gap)
        for gap in zip(ends, starts, strict=True)
    ]


def distance_for(kernel: Kernel, rate: float) -> float:
    """Return the distance from which the dose rate is no higher than this, m."""
    near, far = _NEAREST, _FURTHEST
    for _ in range(60):
        middle = math.sqrt(near * far)
        near, far = (middle, far) if kernel.rate(middle) > rate else (near, middle)
    return far


def pass_dose(kernel: Kernel, distance: float, speed: float) -> float:
    """Return the dose of one straight, endless pass at this least distance."""
    widest = math.acos(min(1.0, distance / kernel.reach))  # of the angles under which the drone is heard
    ranges = distance / np.cos((np.arange(_PASS_SAMPLES) + 0.5) / _PASS_SAMPLES * widest)
    return float(2 * widest * np.mean(kernel.rate(ranges) * ranges**2) / (distance * speed))


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it, rounded down."""
    size, unit = (3600, "h") if seconds >= 3600 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{_rounded(seconds / size, up=False)} {unit}"


def _spending(
    config: Config, budget: float, period: float, nearest: float, when: str, longest: float | None = None
) -> list[str]:
    kernel, speed = config.kernel, config.drone.max_speed
    distances = _DISTANCES if kernel.reach > _DISTANCES[-1] else [s * kernel.reach for s in _SHARES_OF_REACH]
    distances = [float(f"{distance:.2g}") for distance in distances]
    if nearest > distances[0]:  # and none so near to it that it would say the same
        distances = [float(_rounded(nearest, up=True)), *(d for d in distances if d > 1.5 * nearest)]
    distances = [distance for distance in distances if kernel.rate(distance) > 0]
    stays = [(budget / float(kernel.rate(distance)), distance) for distance in distances]
    hovers = [f"{duration(stay)} at {distance:g} m" for stay, distance in stays if stay < (longest or period)]
    if math.isfinite(period) or math.isfinite(kernel.reach):
        hovers.append(f"without end from {_metres(max(nearest, distance_for(kernel, budget / period)))}")
    counts = [(math.floor(budget / pass_dose(kernel, distance, speed)), distance) for distance in distances]
    passes = [f"{count:,} at {distance:g} m" for count, distance in counts if count <= _MANY]
    passes += [f"over {_MANY:,} from {distance:g} m" for count, distance in counts if count > _MANY][:1]
    lines = [f"hovering {when}: {', '.join(hovers)}"]
    return lines + [f"or passes at {speed:g} m/s: {', '.join(passes)}"] * bool(passes)


def _nearest(kernel: Kernel, rule: Rule, beside: Sequence[Rule]) -> float:
    """Return how near the peak limits let the drone come at the most lenient of a rule's hours."""
    peaks = [other for other in beside if other.metric == "lamax_db"]
    moments = [s for one in (rule, *peaks) for s in (one.start, one.end) if _holds(rule, s)]
    loudest = max(min((peak.limit for peak in peaks if _holds(peak, s)), default=math.inf) for s in moments)
    return distance_for(kernel, loudest)


def _holds(rule: Rule, second: int) -> bool:
    return (second - rule.start) % DAY < ((rule.end - rule.start) % DAY or DAY)


def _metres(distance: float) -> str:
    return f"{_rounded(distance, up=True)} m"


def _rounded(number: float, *, up: bool) -> str:
    """Return two digits, or the whole number if it has more."""
    step = min(1.0, 10.0 ** (math.floor(math.log10(number)) - 1))
    steps = round(number / step, 6)  # so that 10 m, as a search finds it, is not 11
    return f"{(math.ceil(steps) if up else math.floor(steps)) * step:.10g}"
