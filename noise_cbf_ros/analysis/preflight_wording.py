"""What `plan` has found, in sentences and for `summary.json`."""

import math

from noise_cbf_ros.analysis.preflight import Judged, Quiet
from noise_cbf_ros.analysis.readings import dose_text
from noise_cbf_ros.analysis.room import Room
from noise_cbf_ros.analysis.wording import share_text
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.planning.quiet.estimate import Listener
from noise_cbf_ros.planning.quiet.sources import PLAN
from noise_cbf_ros.planning.quiet.stops import LoudStop
from noise_cbf_ros.reading.report import counted, listed

MOST_CHANGES_TOLD = 12


def objection(judged: Judged) -> str:
    """Return why a flight that passes as it is judged is unlawful all the same, or nothing."""
    if judged.ok or not judged.together.ok or judged.fullest is None:
        return ""
    reading = judged.fullest
    return (
        f"With what is already used, the mission would break {reading.label} at {reading.name}, "
        f"which would stand at {share_text(judged.share)} of that limit."
    )


def room_text(room: Room, judged: Judged) -> str:
    """Return how many flights fit, and what decides that."""
    if judged.alone.touched:
        return "No such flight fits: it touches a building or the ground."
    if room.flights is None or room.reading is None:
        return "Any number of such flights fit: no limit adds them up."
    fit = (
        f"{counted(room.flights, 'such flight')} fit{'s' * (room.flights == 1)}"
        if room.flights
        else "No such flight fits"
    )
    return f"{fit}. What binds is {room.reading.label} at {room.reading.name}."


def quiet_text(config: Config, quiet: Quiet) -> list[str]:
    """Return what the lawful version changes, or why there is none."""
    if quiet.full:
        return [
            f"No version of it is lawful at this time: earlier sound has already filled {quiet.full.label} "
            f"at {quiet.full.name}."
        ]
    if not quiet.judged:
        fault = f"break {_excess(config, *quiet.loudest)}" if quiet.loudest else "touch a building"
        legs = (
            f" At their highest and fastest, and with a detour, the legs to {listed(quiet.legs, 5)} "
            f"and their stops still {fault}."
        )
        stops = [stop_text(config, stop) for stop in quiet.stops]
        return [
            f"No lawful version with the same stops was found.{legs * bool(quiet.legs and not stops)}",
            *stops,
        ]
    (name,) = quiet.files
    changes = list(quiet.changes[:MOST_CHANGES_TOLD]) or ["it takes off and lands vertically"]
    if more := len(quiet.changes[MOST_CHANGES_TOLD:]):
        changes.append(f"and {counted(more, 'more change')}")
    sentences = [
        f"{name} is lawful, at {share_text(quiet.judged.share)} of the nearest limit: {'; '.join(changes)}."
    ]
    if name != PLAN:
        sentences.append(
            f"It is not written as {PLAN}, which needs map.origin and a lawful take-off from the ground."
        )
    if quiet.crosses_fence:
        sentences.append(f"{name} crosses the plan's geofence; widen the fence before flying it.")
    return sentences


def _rule(config: Config, listener: Listener) -> str:
    return str(listener.rule or f"the limit of {dose_text(listener.limit, config.kernel)}")


def _excess(config: Config, listener: Listener, fraction: float) -> str:
    """Return a limit, its place and, where there is any budget left to compare with, the excess."""
    told = isinstance(config.kernel, AcousticKernel) and fraction < 1e8
    excess = f", by {max(10 * math.log10(fraction), 0.1):.1f} dB" * told
    return f"{_rule(config, listener)} at {config.site.owner(listener.owner).name}{excess}"


def stop_text(config: Config, stop: LoudStop) -> str:
    """Return which limit a stop breaks, and what would do."""
    options = []
    if stop.shorter_hold:
        options.append(
            f"hold for at most {math.floor(stop.shorter_hold * 10) / 10:g} s instead of {stop.hold:g} s"
        )
    if stop.higher:
        options.append(f"stop {math.ceil(stop.higher * 10) / 10:g} m higher")
    if stop.elsewhere:
        x, y = stop.elsewhere
        options.append(f"move it {math.dist((x, y), stop.at[:2]):.3g} m, to ({x:.1f}, {y:.1f})")
    advice = f"It would do to {', or '.join(options)}." if options else "No place nearby would do."
    what = "The start" if stop.name == "the start" else f"The stop at {stop.name}"
    limit = "what is left of " * stop.partly_used + _excess(config, stop.listener, stop.fraction)
    return f"{what} alone breaks {limit}. {advice}"


def summary(config: Config, judged: Judged, room: Room, quiet: Quiet | None) -> dict[str, object]:
    """Return the keys that `plan` adds to `summary.json`."""
    binding = room.reading or judged.fullest
    lawful = None
    if quiet and quiet.judged:
        lawful = {
            "file": next(iter(quiet.files)),
            "changes": quiet.changes,
            "share_of_limit": quiet.judged.share,
        }
    return {
        "flights_that_fit": room.flights if judged.ok else 0,
        "binding": binding and {"place": binding.name, "rule": binding.label},
        "quiet": lawful,
        "loud_stops": [
            {
                "stop": stop.name,
                "place": config.site.owner(stop.listener.owner).name,
                "rule": _rule(config, stop.listener),
                "longest_hold": stop.shorter_hold,
                "higher_by": stop.higher,
                "move_to": stop.elsewhere,
            }
            for stop in (quiet.stops if quiet else ())
        ],
    }
