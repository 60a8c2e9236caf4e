"""Read heights, storeys and levels as people type them: `12,5`, `60 ft`, `7'4"`, `2;3`, `55 dB`."""

import math
import re

LEVELS = (0, 200)  # dB; what a limit or a sound power may be

FOOT, INCH = 0.3048, 0.0254

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?"
_METRES = r"m|meters?|metres?|mètres?"
_FEET = r"'|ft|feet|foot"
_INCHES = r"\"|''|in|inch|inches"
_METRIC = re.compile(rf"({_NUMBER}) ?(?:{_METRES})?\.?")
_CENTIMETRES = re.compile(rf"({_NUMBER}) ?cm")
_IMPERIAL = re.compile(rf"({_NUMBER}) ?(?:{_FEET})\.?(?:[ -]?({_NUMBER}) ?(?:{_INCHES})?)?")
_RANGE = re.compile(rf"{_NUMBER} ?(?:{_METRES})? ?- ?({_NUMBER}.*)")
_LEVEL = re.compile(rf"({_NUMBER}) ?(?:db ?(?:a|\(a\))?)?")
_THOUSANDS = re.compile(r"[1-9],\d{3}")  # 1,200 ft may be a tower or a kerb
_ONE_COUNT = re.compile(r"\d+,([05]0*|\d{3})")  # storeys come in halves, so 3,12 is a list
_TYPOGRAPHY = str.maketrans("\u2019\u2032\u201d\u2033\u2013\u2212", "''\"\"--")
_LONGEST = 80


def read_length(value: object) -> float:
    """Return metres, or NaN if unreadable. Of a list or a range, the greatest counts."""
    return _greatest([_length(part) for part in _parts(value)])


def read_storeys(value: object) -> float:
    """Return a number of storeys, or NaN if unreadable. Of a list or a range, the greatest counts."""
    parts = [piece for part in _parts(value) for piece in re.split(", |(?<=\\d) ?- ?", part)]
    parts = [piece for part in parts for piece in ([part] if _ONE_COUNT.fullmatch(part) else part.split(","))]
    return _greatest([_number(part) for part in parts])


def read_level(value: object) -> float:
    """Return decibels, or NaN if unreadable. Of a list, the strictest counts."""
    matches = [_LEVEL.fullmatch(part) for part in _parts(value)]
    return -_greatest([-_number(match[1]) if match else math.nan for match in matches])


def _parts(value: object) -> list[str]:
    text = " ".join(str(value).lower().translate(_TYPOGRAPHY).split())
    parts = [part.strip().removeprefix("+") for part in text.split(";")]
    return [part for part in parts if part] if len(text) <= _LONGEST else []


def _greatest(numbers: list[float]) -> float:
    return math.nan if any(map(math.isnan, numbers)) else max(numbers, default=math.nan)


def _number(text: str) -> float:
    try:
        return math.nan if _THOUSANDS.fullmatch(text) else float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _length(text: str) -> float:
    if match := _METRIC.fullmatch(text):
        return _number(match[1])
    if match := _CENTIMETRES.fullmatch(text):
        return _number(match[1]) / 100
    if match := _IMPERIAL.fullmatch(text):
        return _number(match[1]) * FOOT + _number(match[2] or "0") * INCH
    if match := _RANGE.fullmatch(text):
        low = re.sub(_NUMBER, re.findall(_NUMBER, text)[0], match[1], count=1)  # in the upper end's unit
        return _greatest([_length(match[1]), _length(low)]) if "-" not in match[1] else math.nan
    return math.nan
