"""Exchanges leases with the fleet's ledger from a thread of its own, so that no step waits for it."""

import threading
import time
from contextlib import suppress

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading.secrets import without_password
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.safety_filter import SafetyFilter

INTERVAL = 1.0  # s
PATIENCE = 3.0  # s that the start and the end wait for an exchange, and after which one counts as lost
CUT_OFF = Fault(Level.WARN, "cut off from the fleet's ledger: flying on the budget that is already leased")


class FleetSync:
    """Raises InputError if the ledger refuses this drone at the start."""

    def __init__(self, safety: SafetyFilter) -> None:
        self._safety = safety
        self._fault: Fault | None = CUT_OFF
        self._refusal: InputError | None = None
        self._ended = time.monotonic()
        self._tried, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._thread.start()
        self._tried.wait(PATIENCE)
        if self._refusal:
            self._closing.set()
            raise self._refusal

    def faults(self) -> dict[str, Fault]:
        fault = CUT_OFF if time.monotonic() - self._ended > INTERVAL + PATIENCE else self._fault
        return {fault.text: fault} if fault else {}

    def close(self) -> None:
        """Report the last of the dose, and give back the rest of the lease. No step may follow."""
        self._closing.set()
        self._thread.join(PATIENCE)

    def _keep(self) -> None:
        self._exchange()
        self._tried.set()
        closing = self._refusal is not None and self._closing.wait(INTERVAL)
        while not closing:
            closing = self._closing.wait(INTERVAL)
            self._exchange()
        with suppress(InputError):  # a refusal has been shown, and an open lease counts as spent
            self._safety.close()

    def _exchange(self) -> None:
        try:
            reached = self._safety.sync()
            self._fault = (
                None if reached else Fault(Level.WARN, f"{CUT_OFF.text} ({self._safety.sync_error})")
            )
        except Exception as error:  # whatever it is, it must be seen, and the next exchange tried
            self._refusal = error if isinstance(error, InputError) else None
            self._fault = Fault(Level.ERROR, without_password(f"the fleet's ledger cannot be used: {error}"))
        self._ended = time.monotonic()
