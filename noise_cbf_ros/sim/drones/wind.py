"""Seeded wind with gusts."""

import cmath
import math
import random

GUST_INTERVAL = 0.5  # s between the samples of the wind, which is linear in between
GUST_TIME = 3.0  # s over which a gust fades; the usual averaging time of a gust speed
VERTICAL_SHARE = 0.3  # of a horizontal gust; near the ground, air moves less up and down than across


class Wind:
    """A mean wind plus random gusts, the same everywhere, and never stronger than `strongest` m/s.

    `gust_share` of that speed is left to the gusts: 0 is a steady wind, and 1 is all gusts.
    """

    def __init__(
        self, strongest: float = 0.0, *, from_degrees: float = 270.0, gust_share: float = 0.3, seed: int = 0
    ) -> None:
        self.strongest = strongest
        self._mean = cmath.rect(strongest * (1 - gust_share), math.radians(270 - from_degrees))
        self._spread = strongest * gust_share * 2 / 3  # so that the peaks often reach the strongest
        self._seed = seed
        self._earlier = self._later = self._mean, 0.0
        self._restart()

    def at(self, time: float) -> tuple[complex, float]:
        """Return the air's velocity: east + i north, and up. Cheapest when times ascend."""
        if not self._spread:
            return self._mean, 0.0
        if time < self._since:
            self._restart()
        while time >= self._since + GUST_INTERVAL:
            self._since += GUST_INTERVAL
            self._earlier, self._later = self._later, self._draw()
        share = (time - self._since) / GUST_INTERVAL
        (across, up), (next_across, next_up) = self._earlier, self._later
        return across + (next_across - across) * share, up + (next_up - up) * share

    def _restart(self) -> None:
        self._random = random.Random(self._seed)
        self._gust, self._updraft, self._since = 0j, 0.0, 0.0
        self._earlier, self._later = (self._mean, 0.0), self._draw()

    def _draw(self) -> tuple[complex, float]:
        kept = math.exp(-GUST_INTERVAL / GUST_TIME)
        spread, gauss = self._spread * math.sqrt(1 - kept * kept), self._random.gauss
        self._gust = self._gust * kept + complex(gauss(0, spread), gauss(0, spread))
        self._updraft = self._updraft * kept + gauss(0, spread * VERTICAL_SHARE)
        across = self._mean + self._gust
        speed = math.hypot(abs(across), self._updraft)
        scale = self.strongest / speed if speed > self.strongest else 1.0
        return across * scale, self._updraft * scale
