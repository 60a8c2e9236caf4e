"""Read a number that carries its unit: `400 ft`, `30 km/h`, `1 h 30 min`, `55 dB(A)`."""

import math
import re
import unicodedata
from collections.abc import Mapping

from noise_cbf_ros.reading.quantities import FOOT, INCH


def _spelt(sizes: Mapping[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


_MILE, _NAUTICAL_MILE = 1609.344, 1852.0
_LENGTHS = _spelt({
    "m meter meters metre metres": 1, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft foot feet '": FOOT,
    'in inch inches "': INCH, "yd": 3 * FOOT, "mi mile miles": _MILE, "nmi": _NAUTICAL_MILE,
})  # fmt: skip
_TIMES = _spelt({
    "s sec secs second seconds": 1, "ms": 1e-3, "min mins minute minutes": 60, "h hr hrs hour hours": 3600,
    "d day days": 86_400,
})  # fmt: skip


def _per(amounts: Mapping[str, float], spans: Mapping[str, float]) -> dict[str, float]:
    return {f"{amount}/{span}": a / b for amount, a in amounts.items() for span, b in spans.items()}


_SPEEDS = _spelt({
    "kt kts kn knot knots": _NAUTICAL_MILE / 3600, "mph": _MILE / 3600, "kph kmh": 1 / 3.6, "mps": 1,
    "fps": FOOT, "fpm": FOOT / 60,
})  # fmt: skip
# By the unit that is wanted: each spelling, in lower case and without spaces, and its size in that unit.
_SIZES: dict[str, dict[str, float]] = {
    "m": _LENGTHS,
    "s": _TIMES,
    "m/s": _SPEEDS | _per(_LENGTHS, _TIMES),
    "m/s^2": {"g": 9.80665} | _per(_LENGTHS, _spelt({"s2 s/s": 1})),
    "m/s^3": _per(_LENGTHS, _spelt({"s3 s/s/s": 1})),
    "1/s": _spelt({"/s 1/s hz": 1}),
    "dB": _spelt({"db dba db(a)": 1}),
    "dB/km": _spelt({"db/km": 1, "db/100m": 10, "db/m": 1000}),
    "degrees": _spelt({"° deg degree degrees": 1, "rad": 180 / math.pi}),
}
EXAMPLES = {"m": "400 ft", "s": "20 min", "m/s": "30 km/h", "m/s^2": "0.3 g", "dB": "55 dB(A)"}

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_QUANTITY = re.compile(rf"([+-]?{_NUMBER})(?![\d.]) ?(.+)")
_TERM = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+) ?")
_LONGEST = 60


def in_unit(text: str, unit: str) -> float:
    """Return a number with a unit as so many of `unit`, or NaN if it is none or measures something else."""
    sizes = _SIZES.get(unit, {unit.lower().replace("^", ""): 1.0})
    text = " ".join(unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-").split())
    if len(text) > _LONGEST or not (match := _QUANTITY.fullmatch(text)):
        return math.nan
    if size := sizes.get(re.sub("[ ^]", "", match[2])):
        return float(f"{float(match[1]) * size:.15g}")  # so that 36 km/h is 10 m/s exactly
    if unit == "s" and not _TERM.sub("", text):
        return sum(float(number) * sizes.get(word, math.nan) for number, word in _TERM.findall(text))
    return math.nan
