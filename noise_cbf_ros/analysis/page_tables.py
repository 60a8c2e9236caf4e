"""The figures in the report's tables, as text."""

from collections.abc import Sequence
from typing import NamedTuple

from noise_cbf_ros.analysis.addresses import Address
from noise_cbf_ros.analysis.allowance import duration
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.readings import Reading, dose_text
from noise_cbf_ros.analysis.verdict import Verdict
from noise_cbf_ros.analysis.wording import share_text

LISTED = 20  # of the most exposed places
MOST_BROKEN = 300  # places over a limit that are listed; some ten pages of print
NO_BREAK = "\xa0"
SPELLS = 10  # in which the filter acted
_TERMS = {
    "laeq_db": "A limit on LAeq holds for the average over its hours of each day, or over any span of the "
    "length that it names. Hours without a flight count as silence.",
    "lamax_db": "A limit on LAmax holds for every moment within its hours.",
    "lden_db": "Lden is a day's average, with 5 dB added from 19:00 to 23:00 and 10 dB from 23:00 to 07:00.",
    "dnl_db": "DNL is a day's average, with 10 dB added from 22:00 to 07:00.",
}


class Row(NamedTuple):
    """A limit, and its worst reading under each of several verdicts on one site."""

    label: str
    is_own: bool  # only some places have it
    readings: tuple[Reading, ...]


def limit_rows(verdicts: Sequence[Verdict]) -> list[Row]:
    """Return a row for each general limit, then for each of the places' own."""
    columns = [(*verdict.levels, *verdict.own_levels) for verdict in verdicts]
    return [
        Row(_capital(readings[0].label), index >= len(verdicts[0].levels), readings)
        for index, readings in enumerate(zip(*columns, strict=True))
    ]


def metrics(verdict: Verdict) -> list[str]:
    """Return a sentence on each kind of rule that is in force."""
    used = {reading.rule.metric for reading in (*verdict.levels, *verdict.own_levels) if reading.rule}
    return [sentence for metric, sentence in _TERMS.items() if metric in used]


def level_text(reading: Reading) -> str:
    """Return what a limit restricts, in its unit."""
    if not reading.value:
        return "none" if reading.limit_db is None else "no sound"
    return dose_text(reading.value, reading.kernel)


def margin_text(reading: Reading | None) -> str:
    """Return how far a reading is from its limit: in decibels, or else as a share of it."""
    if reading is None or not reading.share:
        return ""
    if reading.margin_db is None:
        return f"{share_text(reading.share).replace('%', '% of')} the limit"
    return f"{abs(reading.margin_db):.1f} dB {'over' if reading.over else 'under'}"


def when(verdict: Verdict, time: float | None) -> str:
    """Return a moment as the time of day or, without a date, in seconds."""
    if time is None:
        return ""
    moment, first, last = verdict.moment(time), verdict.start, verdict.end
    if not (moment and first and last):
        return f"{time:.1f} s"
    return f"{moment:%H:%M:%S}" if first.date() == last.date() else f"{moment:%d %b %H:%M:%S}"


def period(verdict: Verdict) -> str:
    """Return the date and the hours that a verdict covers."""
    start, end, count = verdict.start, verdict.end, len(verdict.tracks)
    flights = f", {count:,} flights" if count > 1 else ""
    if not (start and end):
        return f"Date not known; {verdict.span[1] - verdict.span[0]:,.0f} s{flights}"
    first, last = (f"{moment:%A} {moment.day} {moment:%B %Y}, " for moment in (start, end))
    return f"{first}{start:%H:%M:%S} to {last * (last != first)}{end:%H:%M:%S} ({start.tzinfo}){flights}"


def most_exposed(outcome: Outcome) -> list[Address]:
    """Return the places that a table lists: those over a limit, and the next ones that heard anything."""
    count = min(max(LISTED, len(outcome.verdict.broken)), MOST_BROKEN)
    return [address for address in outcome.addresses[:count] if address.exposure]


def headings(outcome: Outcome) -> list[str]:
    """Return the names of the figures that every place has, whatever its limits."""
    if not outcome.acoustic:
        return ["Dose"]
    start, end = outcome.verdict.span
    average = f"LAeq over {duration(end - start).replace(' ', NO_BREAK)}" if end > start else "LAeq"
    return [average, "LAmax", "Exposure level", f"Events over {outcome.event_db:g}{NO_BREAK}dB"]


def cells(outcome: Outcome, address: Address) -> list[str]:
    """Return those figures for one place."""
    if not outcome.acoustic:
        return [outcome.dose_text(address.exposure.dose) if address.exposure else "none"]
    levels = (address.laeq_db, address.lamax_db, address.sel_db)
    return [*("none" if level is None else f"{level:.1f} dB" for level in levels), f"{address.events or 0:,}"]


def place_rows(outcome: Outcome, address: Address, names: list[str]) -> list[tuple[str, str, bool]]:
    """Return all that is known of a place, as a label, a figure, and whether that breaks a limit.

    `names` are the `headings`.
    """
    if not address.exposure and address.sel_db is None:
        return []
    figures = zip(names, cells(outcome, address), strict=True) if outcome.acoustic else ()
    readings = address.exposure.readings if address.exposure else ()
    return [
        *((f"Limit: {r.label}", f"{level_text(r)}, {margin_text(r)}".rstrip(", "), r.over) for r in readings),
        *((heading, cell, False) for heading, cell in figures),
    ]


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
