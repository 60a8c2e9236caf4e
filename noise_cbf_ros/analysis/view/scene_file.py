"""`scene.npz`: all that the view needs to replay a result, without the configuration or the map."""

import zipfile
import zlib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.analysis.view.scenery import Scenery, scenery_of
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.track import FlightLog

NAME = "scene.npz"
FORMAT = 1
FRAMES = 200  # moments at which the colours are known
FOLLOWED = 300  # places nearest their limits whose own history is worked out
POSES = 5000  # of each flight, at most


@dataclass(frozen=True, eq=False)
class Budgets:
    """How the highest share of a limit grew at each place."""

    times: Floats  # s, shape (FRAMES,)
    growth: NDArray[np.float16]  # as a part of the final share, shape (FRAMES, followed)
    follows: Ints  # for each place, its column of `growth`: its own, or that of the nearest followed place
    final: Floats  # the judged share of each place

    def at(self, time: float) -> Floats:
        """Return each place's highest share so far."""
        frame = max(int(np.searchsorted(self.times, time + 1e-9)) - 1, 0)
        return np.asarray(self.final * self.growth[frame, self.follows])


class Flown(NamedTuple):
    """One flight."""

    table: Floats  # time, position, reference and command, shape (n, 10); NaN where a log has none
    status: NDArray[np.str_]


class Scene(NamedTuple):
    """A result, ready to replay."""

    scenery: Scenery
    budgets: Budgets
    flights: list[Flown]
    unfiltered: Floats  # the positions of the flight that it is compared with, shape (n >= 0, 3)


def write_scene(folder: Path, outcome: Outcome, recorded: Outcome | None = None) -> None:
    """Save the site round a result's flights, the flights, and how they used the budgets."""
    flights = [_flown(log) for log in outcome.logs]
    unfiltered = _flown(recorded.log).table[:, 1:4] if recorded else np.empty((0, 3))
    scenery = scenery_of(outcome.config, np.vstack([unfiltered, *(f.table[:, 1:4] for f in flights)]))
    arrays: dict[str, Any] = {"format": FORMAT, "flights": len(flights), "unfiltered": unfiltered}
    arrays |= vars(scenery) | vars(_budgets(outcome.verdict, scenery))
    for number, flight in enumerate(flights):
        arrays |= {f"table_{number}": flight.table, f"status_{number}": flight.status}
    np.savez_compressed(folder / NAME, **arrays)


def read_scene(folder: Path) -> Scene:
    """Read a result folder, or raise InputError."""
    path, mend = folder / NAME, "name the --out folder of a command, or run that command again"
    if not path.is_file():
        raise InputError(f"{folder}: it has no {NAME}, so there is nothing to replay; {mend}")
    try:
        with np.load(path, allow_pickle=False) as file:
            if file["format"] != FORMAT:
                raise ValueError(f"it has format {file['format']}, and this release reads {FORMAT}")
            scenery, budgets = ({f.name: file[f.name][()] for f in fields(k)} for k in (Scenery, Budgets))
            flights = [Flown(file[f"table_{n}"], file[f"status_{n}"]) for n in range(file["flights"])]
            return Scene(Scenery(**scenery), Budgets(**budgets), flights, file["unfiltered"])
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({str(error)[:80]}); {mend}") from None


def _flown(log: FlightLog) -> Flown:
    track = log.track
    rows = np.unique(np.linspace(0, len(track.time) - 1, POSES).round().astype(int))
    unknown = np.full((len(rows), 3), np.nan)
    velocities = [unknown if values is None else values[rows] for values in (log.reference, log.command)]
    status = [getattr(log.status[row], "value", log.status[row]) if log.status else "" for row in rows]
    return Flown(np.column_stack([track.time[rows], track.position[rows], *velocities]), np.array(status))


def _budgets(verdict: Verdict, scenery: Scenery) -> Budgets:
    place_of = {owner: place for place, owner in enumerate(scenery.owners.tolist())}
    heard = [exposure for exposure in verdict.exposures if exposure.share > 0 and exposure.owner in place_of]
    times = np.linspace(*verdict.span, FRAMES)
    final, follows = np.zeros(len(place_of)), np.zeros(len(place_of), np.int64)
    if not heard:
        return Budgets(times, np.ones((FRAMES, 1), np.float16), follows, final)
    field, places = verdict.dose_field, [place_of[exposure.owner] for exposure in heard]
    limits = field.measures.limits[[exposure.owner for exposure in heard]]
    worst = (np.array([exposure.values for exposure in heard]) / limits).argmax(axis=1)
    points = np.array([exposure.points[column] for exposure, column in zip(heard, worst, strict=True)])
    followed, shares = points[:FOLLOWED], np.zeros((FRAMES + 1, min(len(points), FOLLOWED)))
    for rows, timeline in field.timelines(field.listeners(followed), 1, times):
        frames, firsts = np.unique(np.searchsorted(times, timeline.knots.times[1:]), return_index=True)
        for column in np.flatnonzero(np.isfinite(limits[rows]).any(axis=0)):
            running = timeline.running(field.measures.columns[column]) / limits[rows, column]
            cells = np.ix_(frames, rows)
            shares[cells] = np.maximum(shares[cells], np.maximum.reduceat(running, firsts))
    shares = np.maximum.accumulate(shares)[:FRAMES]
    growth = shares / np.maximum(shares[-1], np.finfo(float).tiny)
    growth[-1] = 1
    final[places], follows[places] = [e.share for e in heard], cKDTree(followed).query(points)[1]
    follows[places[:FOLLOWED]] = np.arange(len(followed))
    return Budgets(times, growth.astype(np.float16), follows, final)
