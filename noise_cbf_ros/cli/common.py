"""What the commands share: progress bars, and judging, saving and announcing a flight."""

import json
import logging
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from noise_cbf_ros.analysis import wording
from noise_cbf_ros.analysis.addresses import EVENT_DB
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.analysis.outcome import Outcome, arrival_radius
from noise_cbf_ros.analysis.plots.pictures import save_pictures
from noise_cbf_ros.analysis.remoteness import refuse_remote
from noise_cbf_ros.analysis.report import write_report
from noise_cbf_ros.analysis.results import Results
from noise_cbf_ros.analysis.tables import write_buildings, write_track
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.analysis.view.scene_file import write_scene
from noise_cbf_ros.cli.out_folder import staged
from noise_cbf_ros.cli.text_table import plain, table
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.site.coverage import uncharted
from noise_cbf_ros.logs import Recording
from noise_cbf_ros.logs.track import FlightLog, Track


class _Bar(tqdm):
    """A bar that rounding cannot push past its end, which tqdm would warn of."""

    def update(self, n: float | None = 1) -> bool | None:
        return super().update(min(n or 0, (self.total - self.n) * (1 - 1e-9)))


def progress_bar(total: float, label: str) -> tqdm:
    """Return a bar on stderr. Into a file or a pipe it writes only now and then."""
    return _Bar(
        total=total,
        desc=label,
        leave=False,
        disable=not total,
        mininterval=0.1 if sys.stderr.isatty() else 5.0,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    )


def judge_with_bar(config: Config, track: Track | Sequence[Track], reflections: bool = False) -> Verdict:
    """Judge a track or several with a progress bar. Refuse one that leaves what was read of the map."""
    for each in [track] if isinstance(track, Track) else track:
        if (gap := uncharted(config.site, each.position)) and gap.bound == "map.radius":
            raise InputError(gap.text)
    with progress_bar(1, "Adding up the dose") as bar:
        return judge(config, track, bar.update, reflections=reflections)


def audited(
    config: Config, recordings: Sequence[Recording], reflections: bool = False, event_db: float | None = None
) -> Results:
    """Judge logs together, as they were flown, in the order of their dates."""
    undated = [log for log in recordings if log.track.date is None]
    if 0 < len(undated) < len(recordings) and config.start_time is None:
        raise InputError(
            f"{undated[0].path} has no date and other logs have one, so their sound cannot be added up; "
            "set flight.start_time to when it began"
        )
    for log in recordings:
        refuse_remote(config, log.track, log.path)
    default = config.start_time.timestamp() if config.start_time else 0.0
    recordings = sorted(recordings, key=lambda log: default if log.track.date is None else log.track.date)
    verdict = judge_with_bar(config, [log.track for log in recordings], reflections)
    first, *others = map(FlightLog, verdict.tracks)
    outcome = Outcome(
        config, first, verdict, others=tuple(others), event_db=EVENT_DB if event_db is None else event_db
    )
    together = (
        f"{len(undated):,} logs have no date, so they are taken to begin at the same moment. Flown one after "
        "another, they would give the same dose, but lower peaks and more events."
    )
    return Results("audit", outcome, (together,) * (len(undated) > 1), tuple(recordings))


def finish(
    config: Config,
    log: FlightLog,
    out: Path,
    *,
    command: str,
    extra_files: Callable[[Path], None] | None = None,
    warnings: Sequence[str] = (),
    unfiltered: FlightLog | None = None,
    others: Sequence[FlightLog] = (),
) -> int:
    """Judge a flight to `flight.goal`, write its results, print the verdict and return the exit status."""
    outcome, recorded = _to_goal(config, log, others), None
    if unfiltered:  # each of the others flies it too, from its own departure
        track = unfiltered.track
        again = [FlightLog(replace(track, time=track.time + other.track.time[0])) for other in others]
        recorded = _to_goal(config, unfiltered, again)
    return deliver(Results(command, outcome, tuple(warnings), recorded=recorded), out, extra_files)


def _to_goal(config: Config, log: FlightLog, others: Sequence[FlightLog]) -> Outcome:
    flight, track, earliest = config.flight, log.track, -np.inf
    if flight and flight.waypoints:  # it may pass its last waypoint on the way, or start there
        offset = (track.position - flight.goal)[:, : config.site.dimensions]
        there = np.linalg.norm(offset, axis=1) <= arrival_radius(config)
        entries = np.flatnonzero(there[1:] & ~there[:-1]) + 1
        earliest = float(track.time[entries[-1]]) if len(entries) else -np.inf if there.all() else np.inf
    verdict = judge_with_bar(config, [track, *(other.track for other in others)])
    return Outcome(config, log, verdict, flight.goal if flight else None, earliest, tuple(others))


def deliver(
    results: Results, out: Path, extra_files: Callable[[Path], None] | None = None, read: Sequence[Path] = ()
) -> int:
    """Write all result files, print the verdict and return the exit status. Files that were `read` stay."""
    outcome, recorded = results.outcome, results.recorded
    config, logs = outcome.config, [log.path for log in results.recordings]
    inputs = [*logs, *read, config.path, getattr(config.flight, "mission", None)]
    for each in (outcome, recorded):
        if each and each.verdict.without_floor:
            with progress_bar(1, "Counting all sound") as bar:
                each.verdict.without_floor(bar.update)
    with staged(out, [path for path in inputs if path]) as folder:
        write_track(folder / "trajectory.csv", *outcome.logs)
        if recorded:
            write_track(folder / ("recorded.csv" if results.recordings else "unfiltered.csv"), *recorded.logs)
        summary = json.dumps(results.summary(), indent=2, allow_nan=False)
        (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
        write_buildings(folder, outcome, recorded)
        save_pictures(folder, outcome, recorded)
        write_report(folder, results)
        write_scene(folder, outcome, recorded)
        if extra_files:
            extra_files(folder)
    for caution in results.cautions():
        logging.getLogger("noise_cbf_ros").warning(plain(caution))
    for line in [*_announcement(results), f"Report: {out / 'report.html'}"]:
        print(plain(line))
    return 0 if outcome.ok else 1


def _announcement(results: Results) -> list[str]:
    outcome, recorded, verdict = results.outcome, results.recorded, results.outcome.verdict
    lines = [
        wording.headline(outcome),
        *(f"  {each}" for each in (*wording.findings(outcome), *results.remarks)),
    ]
    if outcome.config.rules or verdict.own_levels:
        rows = [("Limit", "level", "", "margin", "worst place"), *wording.level_rows(outcome)]
        lines += table([(rule, level, margin, place) for rule, level, _, margin, place in rows], "<>><")
    if outcome.acoustic and verdict.whole.exposures:
        lines += table(wording.address_rows(outcome), "<>>>>>")
    if recorded is None:
        return lines
    heading = ("", results.unfiltered_label.lower(), "with filter", "change")
    if results.recordings:
        lines[:1] = [f"As recorded: {wording.headline(recorded)}", f"With the filter: {lines[0]}"]
    return [
        *lines,
        *table([heading, *wording.comparison(recorded, outcome)], "<>>>"),
    ]
