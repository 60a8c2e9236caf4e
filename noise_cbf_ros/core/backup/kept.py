"""What is left to pay of the kept plan, for when the limits change under it."""

from noise_cbf_ros.core.backup.cost import FINE, add_costs, overspend, weigh_slices
from noise_cbf_ros.core.budget.book import Book
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.core.numeric.jit import entry, inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.site.sections import Section


@inner
def _weigh_rest(book: Book, tube: Records[Section], slices: int, start_time: float, now: float) -> None:
    weigh_slices(book, tube, slices, start_time, 1.0)
    for at in range(slices):
        for account in range(len(book.accounts) if start_time + tube[at + 1].time < now else 0):
            book.tally[0].weights[at, account, 0] = 0.0


@entry
def kept_overspend(book: Book, tube: Records[Section], slices: int, start_time: float, now: float) -> float:
    """Return the `overspend` of the part of a tube that has not been charged by `now`."""
    _weigh_rest(book, tube, slices, start_time, now)
    return overspend(book, tube, slices, 0.0, FINE if book.tally[0].adaptive else 0.0)


@entry
def add_kept_costs(
    book: Book, tube: Records[Section], slices: int, start_time: float, now: float, lots: Ints, doses: Floats
) -> None:
    """Do `add_costs` for the same part."""
    _weigh_rest(book, tube, slices, start_time, now)
    add_costs(book, tube, slices, lots, doses)
