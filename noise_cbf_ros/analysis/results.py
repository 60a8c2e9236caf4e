"""Everything that one command found, and its `summary.json`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from noise_cbf_ros.analysis import wording
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.remoteness import remoteness
from noise_cbf_ros.logs import Recording

MOST_ALIKE = 5  # warnings about logs that differ only in their figures; more would bury the verdict
_FIGURES = re.compile(r"\d[\d.,]*")


@dataclass(frozen=True, eq=False)
class Results:
    """What the result files and the terminal are written from."""

    command: str
    outcome: Outcome
    warnings: tuple[str, ...] = ()  # beyond those of the recordings and the verdict
    recordings: tuple[Recording, ...] = ()  # the logs that were audited or replayed, in the tracks' order
    recorded: Outcome | None = None  # the flight without the filter: in a replay, the log as it was flown
    extra: Mapping[str, object] = field(default_factory=dict)  # the command's own keys of `summary.json`
    remarks: tuple[str, ...] = ()  # the command's own findings, in sentences

    @property
    def recording(self) -> Recording | None:
        """The first log, if any."""
        return self.recordings[0] if self.recordings else None

    @property
    def unfiltered_label(self) -> str:
        """What to call `recorded`."""
        return "As recorded" if self.recordings else "Unfiltered"

    @cached_property
    def log_cautions(self) -> list[list[str]]:
        """What is in doubt about each log."""
        return [[*remoteness(self.outcome.config, log.track), *log.warnings] for log in self.recordings]

    def cautions(self, most_alike: float = MOST_ALIKE) -> list[str]:
        """Return what a reader must know before trusting the verdict, with many alike told as one."""
        cautions = [*self.warnings, *self.outcome.verdict.warnings, *wording.cautions(self.outcome)]
        kinds: dict[str, list[tuple[str, str]]] = {}
        for log, texts in zip(self.recordings, self.log_cautions, strict=True):
            for text in texts:
                kinds.setdefault(_FIGURES.sub("", text), []).append((log.path.name, text))
        for alike in kinds.values():
            told = [f"{name}: {text}" if len(self.recordings) > 1 else text for name, text in alike]
            if len(self.recordings) > 1 and len(told) > most_alike:
                others = f"{len(told) - 1:,} more warnings are like this one"
                told = [f"{told[0]} ({others}; the report's sources and summary.json give each.)"]
            cautions += told
        return cautions

    def summary(self) -> dict[str, object]:
        """Return the content of `summary.json`."""
        summary = {"command": self.command, **self.outcome.summary(), **self.extra}
        if self.recorded:
            summary["detour"] = self.outcome.distance - self.recorded.distance
            summary["recorded"] = self.recorded.summary()
        if self.recordings:
            verdict = (self.recorded or self.outcome).verdict
            logs = [
                {
                    "path": str(log.path),
                    "topic": log.topic,
                    "clock": log.clock,
                    "poses": len(log.track.time),
                    "start": (start := verdict.moment(track.time[0])) and start.isoformat(),
                    "assumptions": log.assumptions,
                }
                for log, track in zip(self.recordings, verdict.tracks, strict=False)
            ]
            summary |= {"log": logs[0], "logs": logs}
        return summary | {"warnings": [*self.cautions(math.inf), *self.outcome.config.warnings]}
