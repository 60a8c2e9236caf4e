"""Everything that one command found, and its `summary.json`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from noise_cbf_ros.analysis import wording
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.remoteness import remoteness
from noise_cbf_ros.logs import Recording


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
    def cautions(self) -> list[str]:
        """What a reader must know before trusting the verdict."""
        cautions = [*self.warnings, *self.outcome.verdict.warnings, *wording.cautions(self.outcome)]
        for log in self.recordings:
            name = f"{log.path.name}: " if len(self.recordings) > 1 else ""
            cautions += [name + each for each in (*remoteness(self.outcome.config, log.track), *log.warnings)]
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
        return summary | {"warnings": [*self.cautions, *self.outcome.config.warnings]}
