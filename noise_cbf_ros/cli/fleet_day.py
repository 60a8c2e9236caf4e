"""Judge a day of a fleet by the tracks in its ledger."""

from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from noise_cbf_ros.analysis.addresses import EVENT_DB
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.results import Results
from noise_cbf_ros.cli.common import judge_with_bar
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.fleet.charter import charter_of, check_charter
from noise_cbf_ros.fleet.holdings import Flown, opened, read_flights
from noise_cbf_ros.fleet.pages import Pages
from noise_cbf_ros.logs.track import FlightLog
from noise_cbf_ros.reading.report import counted


def days_results(
    config: Config, url: str, moment: datetime, reflections: bool, event_db: float | None
) -> Results:
    """Judge the flights of a local day, with those before it that share a period or a window with it."""
    midnight = datetime.combine(moment.date(), time(), config.time_zone)
    start, end = midnight.timestamp(), (midnight + timedelta(1)).timestamp()
    since = Pages(config, 1).since(start)

    def local(date: float) -> str:
        return f"{datetime.fromtimestamp(date, config.time_zone):%Y-%m-%d %H:%M:%S}"

    with opened(url) as store:
        if charter := store.charter():
            check_charter(charter_of(config), charter, store.database.name)
        flights, silent = read_flights(store, float(since[np.isfinite(since)].min(initial=start)), end)
        if not flights:
            heard = [session.heard for session in store.sessions()]
            hint = f"; a drone was last heard at {local(max(heard))}, so try --at" if heard else ""
            raise InputError(f"{store.database.name} has no flight on {moment.date()}{hint}")
    config, warnings = _as_loudest(config, flights)
    warnings += [
        f"{session.drone} was in the air when it was last heard, at {local(session.heard)}. "
        "What it flew after that is missing here."
        for session in silent
    ]
    verdict = judge_with_bar(config, [flown.track for flown in flights], reflections)
    first, *others = map(FlightLog, verdict.tracks)
    event_db = EVENT_DB if event_db is None else event_db
    outcome = Outcome(config, first, verdict, others=tuple(others), event_db=event_db)
    names = [flown.session.drone for flown in flights]
    remark = (
        f"The fleet's ledger has {counted(len(flights), 'flight')} of {counted(len(set(names)), 'drone')} "
        f"that count on {moment.date()}, with the positions that each drone measured."
    )
    extra = {"day": str(moment.date()), "drones": names}
    return Results("fleet", outcome, tuple(warnings), extra=extra, remarks=(remark,))


def _as_loudest(config: Config, flights: list[Flown]) -> tuple[Config, list[str]]:
    """Give the configuration the source of the loudest drone, since a verdict knows only one."""
    powers = {power for flown in flights if (power := flown.session.sound_power_db) is not None}
    if not powers or not isinstance(kernel := config.kernel, AcousticKernel):
        return config, []
    config = replace(config, kernel=replace(kernel, sound_power_db=max(powers) - kernel.margin_db))
    warning = (
        f"The drones' sound powers range from {min(powers):g} to {max(powers):g} dB. All are judged as the "
        "loudest, so the levels here are too high."
    )
    return config, [warning] * (len(powers) > 1)
