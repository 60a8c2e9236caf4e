"""How far poses have fallen behind their own stamps, although the sender's clock is not ours."""

import math

from noise_cbf_ros.logs.plausible import LIVE_POSES

CLOCK_DRIFT = 1e-3  # two clocks part by less than this share of the time; crystals keep to a tenth of it
JITTER = 0.1  # s; a delay that varies by less is part of `drone.latency`


class StampWatch:
    """Arrival minus stamp is the clocks' difference plus the delay. Its least value stands for the first."""

    def __init__(self) -> None:
        self.delay = 0.0  # s beyond the usual
        self.interval = 0.0  # s between the last two stamps, if they are to be believed
        self._stamp, self._arrival, self._least = math.inf, 0.0, math.inf
        self._advances = 0

    def see(self, stamp: float | None, arrival: float) -> None:
        stamp = stamp or math.nan
        interval, passed = stamp - self._stamp, arrival - self._arrival
        self._stamp, self._arrival = stamp, arrival
        if not 0 <= interval < math.inf:  # not filled in, or the sender's clock was set back
            self._advances, self._least = 0, math.inf
        elif interval:
            self._advances += 1
        elif self._advances < LIVE_POSES:  # a stamp that never ran says nothing
            self._advances, self._least = 0, math.inf
        self.delay = self.interval = 0.0
        if self._advances:
            self._least = min(self._least + CLOCK_DRIFT * passed, arrival - stamp)
        if self._advances >= LIVE_POSES:
            self.delay, self.interval = max(arrival - stamp - self._least - JITTER, 0.0), interval
