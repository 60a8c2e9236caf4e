"""The verdict on a flight in plain sentences, for the terminal and the report alike."""

import shapely

from noise_cbf_ros.analysis.clearance import closest_approach
from noise_cbf_ros.analysis.outcome import ACTING, Outcome
from noise_cbf_ros.analysis.outlines import outlines_of
from noise_cbf_ros.core.command import Status
from noise_cbf_ros.logs.track import Track
from noise_cbf_ros.reading.report import counted

FAR_AWAY = 3  # reaches


def share_text(share: float) -> str:
    """Return a share of a limit as a percentage, or as a multiple where that reads better."""
    if share >= 10:
        return f"{share:,.0f} times"
    if share >= 2:
        return f"{share:.1f} times"
    if 0 < share < 0.01:
        return "under 1%"
    return f"{share:.1%}" if abs(share - 1) < 0.01 else f"{share:.0%}"


def headline(outcome: Outcome) -> str:
    """Return the verdict in one sentence."""
    broken = len(outcome.verdict.broken)
    noise = (
        f"The noise limit was broken at {counted(broken, 'place')}"
        if broken
        else "Every noise limit was kept"
    )
    if outcome.verdict.touched:
        return f"{noise}, {'and' if broken else 'but'} the drone touched a building."
    return f"{noise}."


def findings(outcome: Outcome) -> list[str]:
    """Return what happened, the most important first."""
    sentences = [_loudest(outcome), _closest(outcome), _arrival(outcome), _filter(outcome)]
    return [sentence for sentence in sentences if sentence]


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


def remoteness(recorded: Outcome) -> list[str]:
    """Return a caution if a recorded flight never came near the map."""
    if recorded.verdict.exposures:
        return []
    outlines, position = outlines_of(recorded.config.site), recorded.position
    spots = shapely.points(position[:: 1 + len(position) // 100, :2])
    distances = outlines.tree.query_nearest(spots, return_distance=True)[1]
    if not len(distances) or distances.min() <= FAR_AWAY * recorded.config.kernel.reach:
        return []
    return [
        f"The track stays about {distances.min():,.0f} m from everything on the map. "
        "Do the log and the map belong together, with the same origin?"
    ]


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
    return [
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
    config, poses = outcome.config, outcome.verdict.dose_field.steps.poses
    start = Track(poses.time[:1], poses.position[:1], poses.yaw[:1])
    owner = closest_approach(start, outlines_of(config.site), config.drone.rotor_radius, 0.0).owner
    return None if owner is None else config.site.owner(owner).name


def _loudest(outcome: Outcome) -> str:
    verdict = outcome.verdict
    if not verdict.exposures:
        return "No building or receiver heard the drone."
    share = share_text(verdict.share_of_limit).replace("%", "% of")
    sentence = (
        f"The most exposed is {verdict.worst_building}, with a dose of "
        f"{outcome.dose_text(verdict.max_dose)}: {share} its limit of {outcome.dose_text(verdict.limit)}."
    )
    if verdict.broken:
        first = min(verdict.broken, key=lambda exposure: exposure.first_passed or 0.0)
        sentence += f" A limit was first passed at {first.first_passed:.1f} s, at {first.name}."
    return sentence


def _closest(outcome: Outcome) -> str | None:
    closest = outcome.verdict.closest
    if closest is None:
        return None
    if closest.owner is None:
        return f"The rotors stayed more than {closest.gap:,.1f} m from every building."
    name = outcome.config.site.owner(closest.owner).name
    if outcome.verdict.touched:
        return f"A rotor was touching {name} at {closest.time:.1f} s."
    return f"The closest a rotor came to a building was {max(closest.gap, 0):.2f} m, at {name}."


def _arrival(outcome: Outcome) -> str:
    if outcome.from_goal is None:
        return f"The flight covered {outcome.distance:,.1f} m in {outcome.duration:,.1f} s."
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
