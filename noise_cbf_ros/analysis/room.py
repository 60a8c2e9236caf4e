"""How many times a flight can be flown before a limit is full."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.analysis.readings import DOSE_TOLERANCE, Reading
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.track import Track


class Room(NamedTuple):
    """How many flights fit, None for any number, and one flight's reading under the limit that decides."""

    flights: int | None
    reading: Reading | None


def flights_that_fit(
    config: Config,
    track: Track,
    earlier: Sequence[Track] = (),
    *,
    reflections: bool = False,
    used: Mapping[tuple[int, Rule | None], float] | None = None,
    verdict: Verdict | None = None,
) -> Room:
    """Return how many such flights, one after another, the periods and windows of this one have room for.

    `used` holds shares of limits that are spent already, by owner and rule. `verdict` is that on the
    track alone, if it is at hand. Walls are left to the verdict.
    """
    alone = verdict or judge(config, track, reflections=reflections)
    together = judge(config, [track, *earlier], reflections=reflections, focus=0) if earlier else alone
    with_earlier = {exposure.owner: exposure for exposure in together.exposures}
    least, binding = math.inf, None
    for exposure in alone.exposures:
        for reading in exposure.readings:
            if not reading.value:
                continue
            first = max(reading.share, with_earlier.get(exposure.owner, exposure).reading(reading.rule).share)
            if reading.rule and reading.rule.metric == "lamax_db":
                flights = 1 / first if first > 1 + DOSE_TOLERANCE else math.inf
            else:
                spent = (used or {}).get((exposure.owner, reading.rule), 0.0)
                flights = 1 + (1 + DOSE_TOLERANCE - spent - first) / reading.share
            if flights < least:
                least, binding = flights, reading
    return Room(None if binding is None else max(0, math.floor(least)), binding)
