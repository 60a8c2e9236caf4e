"""What every kernel offers."""

from typing import Protocol

from numpy.typing import ArrayLike

from noise_cbf_ros.core.numeric.arrays import Floats


class Kernel(Protocol):
    """The dose rate p(d) that a drone causes at the distance d. It never rises with d."""

    @property
    def reach(self) -> float:
        """Distance from which p is 0, m. Infinite where all sound counts."""

    def rate(self, distance: ArrayLike) -> Floats:
        """Return p, in dose per second, at each distance, m."""
