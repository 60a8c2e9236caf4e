"""What every kernel offers, to Python and to compiled code.

A new kernel is a file like `table.py`: a class with this interface, and the three compiled
functions that `rates.py` picks among.
"""

from typing import Annotated, Protocol

from numpy.typing import ArrayLike

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.numeric.records import Record, Records

PARABOLIC, ACOUSTIC, TABLE = 0, 1, 2  # these numbers are part of a state file's fingerprint
MOST_ROWS = 1000


class PackedKernel(Record):
    """A kernel as compiled code reads it. Each kind's file says what it keeps in the fields."""

    kind: int
    reach: float
    gain: float
    loss: float
    decay: float
    rows: int
    table: Annotated[Floats, (float, (MOST_ROWS + 1, 3))]


class Kernel(Protocol):
    """The dose rate p(d) that a drone causes at the distance d. It never rises with d."""

    @property
    def reach(self) -> float:
        """Distance from which p is 0, m. Infinite where all sound counts."""

    def rate(self, distance: ArrayLike) -> Floats:
        """Return p, in dose per second, at each distance, m."""

    def pack(self) -> Records[PackedKernel]:
        """Return the kernel for compiled code."""
