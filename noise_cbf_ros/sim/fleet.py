"""Several simulated drones that share a ledger."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, timezone

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config, FleetSettings
from noise_cbf_ros.logs.track import FlightLog
from noise_cbf_ros.safety_filter import SafetyFilter
from noise_cbf_ros.sim.loop import fly_together, make_sortie
from noise_cbf_ros.sim.sortie import Sortie

INTERVAL = 1.0  # s between a drone's exchanges with the ledger


def fleet_sorties(
    config: Config, count: int, every: float, ledger: str, routing: Callable[[float], object]
) -> list[Sortie]:
    """Return the flight for several drones, `every` s apart. `ledger` is for a configuration with none."""
    fleet, sorties = config.fleet or FleetSettings(ledger, "drone"), []
    start = config.start_time or datetime.now(timezone.utc)
    for number in range(count):
        name = f"{fleet.drone}-{number + 1}" if count > 1 else fleet.drone
        own = replace(config, fleet=replace(fleet, drone=name))
        safety = SafetyFilter(own, start + timedelta(seconds=number * every))
        sorties.append(make_sortie(own, safety=safety, departure=number * every, routing=routing))
    return sorties


def fly_fleet(
    sorties: Sequence[Sortie], after_step: Callable[[Sortie], object] = lambda sortie: None
) -> list[FlightLog]:
    """Fly together. Each drone joins as it departs, and leaves at its end. The ledger must answer."""
    waiting = sorted(sorties, key=lambda sortie: -sortie.departure)
    due: dict[Sortie, float] = {}

    def sync(sortie: Sortie) -> None:
        if sortie.safety and not sortie.safety.sync():
            raise InputError("fleet.ledger cannot be reached, so the simulated drones have no budget")
        due[sortie] = sortie.time + INTERVAL

    def admit() -> None:
        now = min((sortie.time for sortie in due), default=math.inf)
        while waiting and waiting[-1].departure <= now:
            now = waiting[-1].departure
            sync(waiting.pop())

    def keep_in_touch(sortie: Sortie) -> None:
        if sortie.done and sortie.safety:
            del due[sortie]
            sortie.safety.close()
        elif sortie.time >= due[sortie]:
            sync(sortie)
        admit()
        after_step(sortie)

    try:
        admit()
        return fly_together(sorties, keep_in_touch)
    finally:
        for sortie in due:
            if sortie.safety:
                sortie.safety.close()
