"""What the commands share: progress bars, and judging, saving and announcing a flight."""

import json
import logging
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from tqdm import tqdm

from noise_cbf_ros.analysis import wording
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.plots.pictures import save_pictures
from noise_cbf_ros.analysis.report import Results, write_report
from noise_cbf_ros.analysis.tables import write_buildings, write_track
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.cli.out_folder import staged
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.logs.track import FlightLog, Track

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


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
        mininterval=0.1 if sys.stderr.isatty() else 5.0,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    )


def judge_with_bar(config: Config, track: Track) -> Verdict:
    """Judge a track, and show how far that has come."""
    with progress_bar(1, "Adding up the dose") as bar:
        return judge(config, track, bar.update)


def finish(
    config: Config,
    log: FlightLog,
    out: Path,
    *,
    command: str,
    extra_files: Callable[[Path], None] | None = None,
    warnings: Sequence[str] = (),
) -> int:
    """Judge a flight to `flight.goal`, write its results, print the verdict and return the exit status."""
    goal = config.flight.goal if config.flight else None
    outcome = Outcome(config, log, judge_with_bar(config, log.track), goal)
    return deliver(Results(command, outcome, tuple(warnings)), out, extra_files)


def deliver(results: Results, out: Path, extra_files: Callable[[Path], None] | None = None) -> int:
    """Write all result files, print the verdict and return the exit status."""
    outcome, recorded = results.outcome, results.recorded
    with staged(out, [results.recording.path] if results.recording else []) as folder:
        write_track(folder / "trajectory.csv", outcome.log)
        if recorded:
            write_track(folder / "recorded.csv", recorded.log)
        summary = json.dumps(results.summary(), indent=2, allow_nan=False)
        (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")
        write_buildings(folder, outcome, recorded)
        save_pictures(folder, outcome, recorded)
        write_report(folder, results)
        if extra_files:
            extra_files(folder)
    for caution in results.cautions:
        logging.getLogger("noise_cbf_ros").warning(_CONTROL.sub(" ", caution))
    for line in [*_announcement(results), f"Report: {out / 'report.html'}"]:
        print(_CONTROL.sub(" ", line))  # a name from a map must not steer the terminal
    return 0 if outcome.verdict.ok else 1


def _announcement(results: Results) -> list[str]:
    outcome, recorded = results.outcome, results.recorded
    lines = [wording.headline(outcome), *(f"  {finding}" for finding in wording.findings(outcome))]
    if recorded is None:
        return lines
    table = [("", "as recorded", "with filter", "change"), *wording.comparison(recorded, outcome)]
    return [
        f"As recorded: {wording.headline(recorded)}",
        f"With the filter: {lines[0]}",
        *lines[1:],
        *("  {:<26}{:>14}{:>14}{:>12}".format(*row).rstrip() for row in table),
    ]
