"""What `plan` has found, in sentences and for `summary.json`."""

import math

from noise_cbf_ros.analysis.preflight import Judged, Quiet
from noise_cbf_ros.analysis.room import Room
from noise_cbf_ros.analysis.wording import share_text
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config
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
    if not quiet.judged:
        legs = (
            f" The legs to {listed(quiet.legs, 5)} still break a limit or touch a building "
            "at their highest and fastest, and with a detour."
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


def stop_text(config: Config, stop: LoudStop) -> str:
    """Return which limit a stop breaks, and what would do."""
    acoustic, listener = isinstance(config.kernel, AcousticKernel), stop.listener
    excess = f", by {10 * math.log10(stop.fraction):.1f} dB" if acoustic and stop.fraction < 1e8 else ""
    rule, place = listener.rule or "the limit on the dose", config.site.owner(listener.owner).name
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
    return f"{what} alone breaks {rule} at {place}{excess}. {advice}"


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
                "rule": str(stop.listener.rule or "the limit on the dose"),
                "longest_hold": stop.shorter_hold,
                "higher_by": stop.higher,
                "move_to": stop.elsewhere,
            }
            for stop in (quiet.stops if quiet else ())
        ],
    }
