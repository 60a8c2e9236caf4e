"""The verdict on a flight in plain sentences, for the terminal and the report alike."""

import math

import numpy as np

from noise_cbf_ros.analysis.clearance import closest_approach
from noise_cbf_ros.analysis.outcome import ACTING, Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.analysis.readings import Reading
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.kernels import TableKernel
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.reading.report import counted

LISTED = 5  # places on the terminal, besides those with limits of their own
MOST_LISTED = 15


def share_text(share: float) -> str:
    """Return a share of a limit as a percentage, or as a multiple where that reads better."""
    if share >= 10:
        return f"{share:,.0f} times"
    if share >= 2:
        return f"{share:.1f} times"
    if 0 < share < 0.01:
        return "under 1%"
    return f"{share:.1%}" if abs(share - 1) < 0.01 else f"{share:.0%}"


def level_text(level: float | None) -> str:
    """Return a level in decibels."""
    return "silent" if level is None else f"{level:.1f} dB"


def time_text(outcome: Outcome, time: float) -> str:
    """Return a moment: by the clock among several dated flights, or else in seconds."""
    moment = outcome.verdict.moment(time)
    return f"{moment:%H:%M:%S on %Y-%m-%d}" if moment and outcome.others else f"{time:.1f} s"


def headline(outcome: Outcome) -> str:
    """Return the verdict in one sentence."""
    if outcome.objection:
        return outcome.objection
    verdict, broken = outcome.verdict, len(outcome.verdict.broken)
    limit = "limit" if isinstance(outcome.config.kernel, TableKernel) else "noise limit"
    was, flew, touched = (
        ("would be", "would fly", "would touch") if outcome.planned else ("was", "flew", "touched")
    )
    traced = verdict.survey.reflected
    places = "at least " * (traced is not None and not traced.all()) + counted(broken, "place")
    noise = f"The {limit} {was} broken at {places}" if broken else f"Every {limit} {was} kept"
    if verdict.closest and verdict.touched:
        contact = f"{flew} into the ground" if verdict.closest.ground else f"{touched} a building"
        return f"{noise}, {'and' if broken else 'but'} the drone {contact}."
    return f"{noise}."


def findings(outcome: Outcome) -> list[str]:
    """Return what happened, the most important first."""
    parts = (_loudest, _whole, _reflections, _closest, _arrival, _dates, _filter)
    return [sentence for part in parts if (sentence := part(outcome))]


def level_rows(outcome: Outcome) -> list[tuple[str, str, str, str, str]]:
    """Return rows of a limit, the level under it, its value, the margin and the worst place."""

    def row(reading: Reading, whose: str) -> tuple[str, str, str, str, str]:
        margin = share_text(reading.share) if reading.value else ""
        if reading.margin_db is not None:
            margin = f"{abs(reading.margin_db):.1f} dB {'over' if reading.over else 'under'}"
        level, limit = outcome.dose_text(reading.value), outcome.dose_text(reading.limit)
        return reading.label + whose, level, limit, margin, reading.name or ""

    verdict = outcome.verdict
    return [*(row(r, "") for r in verdict.levels), *(row(r, " (own limit)") for r in verdict.own_levels)]


def address_rows(outcome: Outcome) -> list[tuple[str, ...]]:
    """Return a heading and rows for the most exposed places, and those with limits of their own."""
    own = [address for address in outcome.addresses[LISTED:] if address.own_limits]
    listed = [*outcome.addresses[:LISTED], *own]
    rows = [("Place", "LAeq", "LAmax", "exposure", f"over {outcome.event_db:g} dB", "of its limit")] + [
        (a.name, *map(level_text, (a.laeq_db, a.lamax_db, a.sel_db)), f"{a.events}x", share_text(a.share))
        for a in listed[:MOST_LISTED]
    ]
    if more := len(listed[MOST_LISTED:]):
        rows.append((f"{more:,} more with own limits: see buildings.csv", *[""] * 5))
    return list(rows)


def cautions(outcome: Outcome) -> list[str]:
    """Return what a reader must know before trusting the verdict."""
    sentences = []
    if len(spans := outcome.spans(Status.UNPROTECTED)):
        sentences.append(
            f"The filter was unprotected for {outcome.seconds(Status.UNPROTECTED):.2f} s, first at "
            f"{spans[0, 0]:.2f} s: it could not keep its promise from there, and did the least harm it could."
        )
    if outcome.log.status is not None and (inside := _starts_inside(outcome)):
        sentences.append(
            f"The flight starts inside or against {inside}, which no filter can undo. "
            "Check the map's origin and heights against the start."
        )
    return sentences


def comparison(recorded: Outcome, filtered: Outcome) -> list[tuple[str, str, str, str]]:
    """Return rows of a quantity, its recorded and filtered values and the change."""

    def amounts(name: str, before: float, after: float, unit: str) -> tuple[str, str, str, str]:
        return (
            name,
            f"{before:,.1f} {unit}",
            f"{after:,.1f} {unit}",
            f"{round(after - before, 1) + 0:+,.1f} {unit}",
        )

    old, new = recorded.verdict, filtered.verdict
    levels = [
        (
            before.label[0].upper() + before.label[1:],
            recorded.dose_text(before.value),
            filtered.dose_text(after.value),
            f"{after.level_db - before.level_db:+.1f} dB" if before.level_db and after.level_db else "",
        )
        for before, after in zip(old.levels, new.levels, strict=True)
        if before.rule
    ]
    return [
        *levels,
        ("Dose nearest its limit", recorded.dose_text(old.max_dose), filtered.dose_text(new.max_dose), ""),
        ("Share of that limit", share_text(old.share_of_limit), share_text(new.share_of_limit), ""),
        ("Places over their limit", str(len(old.broken)), str(len(new.broken)), ""),
        ("Least clearance", _gap(recorded), _gap(filtered), ""),
        amounts("Time", recorded.duration, filtered.duration, "s"),
        amounts("Distance (change: detour)", recorded.distance, filtered.distance, "m"),
        ("Filter acting", "", f"{filtered.seconds(*ACTING):,.1f} s", ""),
    ]


def _gap(outcome: Outcome) -> str:
    closest = outcome.verdict.closest
    if closest is None:
        return ""
    if outcome.verdict.touched:
        return "touched"
    return f"{'over ' if closest.owner is None else ''}{max(closest.gap, 0):,.2f} m"


def _starts_inside(outcome: Outcome) -> str | None:
    """Return the name of the building that the first pose touches."""
    if not outcome.verdict.touched:
        return None
    config, poses = outcome.config, outcome.log.track
    position = poses.position[:1] * np.array([1, 1, config.site.dimensions == 3])
    start = Track(poses.time[:1], position, poses.yaw[:1])
    owner = closest_approach(start, outlines_of(config.site), config.drone.rotor_radius, 0.0).owner
    return None if owner is None else config.site.owner(owner).name


def _loudest(outcome: Outcome) -> str:
    verdict, worst = outcome.verdict, outcome.verdict.worst
    if worst is None:
        verb = "was reached by" if isinstance(outcome.config.kernel, TableKernel) else "heard"
        return f"No building or receiver {verb} the drone."
    level, share = outcome.dose_text(worst.value), share_text(worst.share).replace("%", "% of")
    if math.isinf(worst.limit):
        return f"No limit applies at these hours. The most exposed is {worst.name}, with a dose of {level}."
    if worst.rule:
        sentence = (
            f"The most exposed is {worst.name}, at {level}: {share} the sound that {worst.label} allows."
        )
    else:
        limit = outcome.dose_text(worst.limit)
        sentence = f"The most exposed is {worst.name}, with a dose of {level}: {share} its limit of {limit}."
    if verdict.broken:
        first = min(verdict.broken, key=lambda exposure: exposure.first_passed or 0.0)
        sentence += (
            f" A limit was first passed at {time_text(outcome, first.first_passed or 0)}, at {first.name}."
        )
    return sentence


def _whole(outcome: Outcome) -> str | None:
    whole = outcome.verdict.whole
    if whole is outcome.verdict or whole.worst is None:
        return None
    worst = whole.worst
    side = f", which is {'over' if worst.over else 'within'} {worst.label}" if worst.share else ""
    return (
        "The verdict counts only sound above noise.floor_db. "
        f"With all of it, {worst.name} gets {level_text(worst.level_db)}{side}."
    )


def _reflections(outcome: Outcome) -> str | None:
    verdict, traced = outcome.verdict, outcome.verdict.survey.reflected
    if traced is None:
        return None
    where = "" if traced.all() else f" at the {traced.sum():,} most exposed places"
    return (
        f"Reflections count{where}, and add up to {verdict.margin_for_reflections:.1f} dB to the worst "
        f"levels. To cover them in flight, set noise.margin_db to {verdict.margin_needed:g}."
    )


def _dates(outcome: Outcome) -> str | None:
    start, end = outcome.verdict.start, outcome.verdict.end
    if start is None or end is None:
        return None
    until = f"{end:%H:%M:%S}" if end.date() == start.date() else f"{end:%Y-%m-%d %H:%M:%S}"
    return f"From {start:%Y-%m-%d %H:%M:%S} to {until}, {outcome.config.time_zone} time."


def _closest(outcome: Outcome) -> str | None:
    closest = outcome.verdict.closest
    if closest is None:
        return None
    if closest.ground:
        when = time_text(outcome, closest.time or 0)
        return f"The drone went into the ground at {when}, {-closest.gap:,.1f} m deep."
    if closest.owner is None:
        return f"The rotors stayed more than {closest.gap:,.1f} m from every building."
    name = outcome.config.site.owner(closest.owner).name
    if outcome.verdict.touched:
        return f"A rotor was touching {name} at {time_text(outcome, closest.time or 0)}."
    return f"The closest a rotor came to a building was {max(closest.gap, 0):.2f} m, at {name}."


def _arrival(outcome: Outcome) -> str:
    if outcome.from_goal is None:
        flights = f"{len(outcome.logs):,} flights" if outcome.others else "flight"
        metres, seconds = outcome.distance, outcome.duration
        way = f"{metres:,.1f} m" if metres < 10_000 else f"{metres / 1000:,.1f} km"
        time = f"{seconds:,.1f} s" if seconds < 7200 else f"{seconds / 3600:,.1f} hours"
        return f"The {flights} covered {way} in {time}."
    if outcome.arrival_time is None:
        return f"The drone did not reach its goal: it ended {outcome.from_goal[-1]:,.2f} m away."
    left = "" if outcome.ends_at_goal else f", but did not stay: it ended {outcome.from_goal[-1]:,.2f} m away"
    return f"The drone reached its goal at {outcome.arrival_time:,.1f} s{left}."


def _filter(outcome: Outcome) -> str | None:
    if outcome.log.status is None:
        return None
    if not len(acted := outcome.acted):
        return "The filter changed no command."
    seconds = outcome.seconds(*ACTING)
    return f"The filter changed the command for {seconds:,.1f} s in all, first at {acted[0, 0]:,.1f} s."
