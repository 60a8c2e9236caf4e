"""What `plan` judges a mission on top of: earlier flights, a state file and the fleet's ledger."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from noise_cbf_ros.analysis.preflight import Preflight
from noise_cbf_ros.analysis.remoteness import refuse_remote
from noise_cbf_ros.cli.log_doubts import settled
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.fleet.holdings import NoLedger, opened, read_holdings, spent_by_rule
from noise_cbf_ros.logs import Recording
from noise_cbf_ros.logs.dates import START_UNUSED
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.planning.quiet.estimate import Used
from noise_cbf_ros.runtime.saved_dose import SavedDose
from noise_cbf_ros.runtime.state_file import UnusableState, read_state
from noise_cbf_ros.sim.loop import dated

PAUSE = 1.0  # s between flights that are taken to follow one another


def preflight_of(
    config: Config,
    mission: Track,
    recordings: Sequence[Recording],
    state_file: Path | None,
    reflections: bool,
) -> tuple[Preflight, list[str]]:
    """Return what the mission is judged by, and what a reader must know about that."""
    for log in recordings:
        refuse_remote(config, log.track, log.path)
    warnings = []
    ends = [log.track.date + log.track.time[-1] for log in recordings if log.track.date is not None]
    if config.start_time is None and (state_file or config.fleet or ends):
        live = state_file or config.fleet
        start = (
            datetime.now(timezone.utc) if live else datetime.fromtimestamp(max(ends) + PAUSE, timezone.utc)
        )
        config = replace(config, start_time=start.astimezone(config.time_zone))
        when = "now" if live else "when the last of the earlier flights has ended"
        warnings.append(f"flight.start_time is not set, so the mission is taken to start {when}.")
    config, undated = dated(config)
    if config.rules and len(ends) < len(recordings):
        undated.append(
            "Earlier flights without a date are taken to be flown in turn just before the mission."
        )
    recordings = settled(config, recordings, [mission])
    warnings += [
        f"{log.path.name}: {warning}"
        for log in recordings
        for warning in log.warnings
        if not warning.startswith(START_UNUSED)  # here it dates the mission
    ]
    used = dict(_used(config, state_file))
    try:
        # A drone in a fleet has told it what its state file holds, so the two do not add up.
        used |= {key: max(share, used.get(key, 0.0)) for key, share in _used_by_fleet(config).items()}
    except NoLedger as error:
        warnings.append(f"The fleet is taken to have used nothing, since {error}.")
    return Preflight(config, _in_turn(recordings), used, reflections), warnings + undated


def _used(config: Config, state_file: Path | None) -> Used:
    """Return the share of each limit that is spent at `config.start_time`, by owner and rule."""
    if state_file is None:
        return {}
    ledger = DoseLedger(config, config.start_time.timestamp() if config.start_time else 0.0)
    try:
        # Like a simulation's, a plan's date is chosen, and need not agree with the computer's clocks.
        SavedDose(config, ledger, read_state(state_file), simulated=True).add()
    except UnusableState as error:
        raise InputError(
            f"--state-file {state_file} {error}; name one that a filter wrote under this configuration, "
            "or give its flights' logs with --earlier"
        ) from error
    shares, used = ledger.used(), dict[tuple[int, Rule | None], float]()
    for owner in np.flatnonzero(shares.any(axis=1)).tolist():
        used[owner, None] = float(shares[owner, 0])
        for rule in config.rules_of(owner):  # an account's limit is that of its strictest rule
            account = ledger.calendar.shapes.index(rule.shape)
            used[owner, rule] = float(shares[owner, account] * ledger.limits[owner, account] / rule.limit)
    return used


def _used_by_fleet(config: Config) -> Used:
    if not (config.fleet and config.start_time):
        return {}
    with opened(config.fleet.ledger) as store:
        return spent_by_rule(config, read_holdings(store, config, config.start_time.timestamp()))


def _in_turn(recordings: Sequence[Recording]) -> list[Track]:
    """Return the tracks, with those that have no date put one after another before time 0."""
    tracks, end = [], -PAUSE
    for track in (log.track for log in reversed(recordings)):
        if track.date is None:
            track = replace(track, time=track.time + end - track.time[-1])
            end = track.time[0] - PAUSE
        tracks.append(track)
    return tracks[::-1]
