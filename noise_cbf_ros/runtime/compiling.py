"""Compiles what only a live flight asks of the filter, so that no step ever waits for the compiler."""

from noise_cbf_ros.core.budget.snapshot import restore_cells
from noise_cbf_ros.safety_filter import SafetyFilter


def compile_for_flight(safety: SafetyFilter) -> None:
    """Take up a stored dose of zero, and check the backup against the limits, as a change of them does."""
    if safety.ledger.cell_count:
        restore_cells(safety.ledger, [0], [0.0], 0.0)
    safety.try_shares(safety.ledger.shares)
    safety.needed_shares()
