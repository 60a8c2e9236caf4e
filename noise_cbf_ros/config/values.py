"""Turn one value of the configuration from text into what its key holds, or say why it cannot be."""

import math
import re
from typing import Any

from noise_cbf_ros.config.key import Key
from noise_cbf_ros.core.budget.rules import DAY
from noise_cbf_ros.core.kernels.kernel import MOST_ROWS
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.quantities import read_length
from noise_cbf_ros.reading.report import shown
from noise_cbf_ros.reading.units import EXAMPLES, in_unit

_YAML_NUMBERS = {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf}
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_NO_ROW = (math.nan, math.nan)
_MOST_RATE = 1e15  # as for noise.peak


class BadValue(Exception):
    """A value does not suit its key. The message continues a sentence that starts with the key."""


def read_value(value: Any, key: Key) -> Any:
    """Return the value that the YAML text stands for. A list of entries is returned as it is."""
    if key.kind in ("number", "integer", "height"):
        return _quantity(value, key)
    if key.kind == "point":
        return _point(value.strip("()").split(",") if isinstance(value, str) and "," in value else value)
    if key.kind == "points":
        return _points(value)
    if key.kind in _READERS:
        return _READERS[key.kind](value)
    if key.kind == "list":
        if value == "" or isinstance(value, list):
            return value or []
        raise BadValue(f"is {shown(value)}; write a list, with a - before each entry")
    if key.kind == "secret" and not (isinstance(value, str) and value.strip()):
        raise BadValue("is no text; write it in quotes")
    if not isinstance(value, str) or not value.strip():
        raise BadValue(f"is {shown(value)}; write {key.allowed}")
    if key.kind in ("text", "secret"):
        return value.strip()
    if value.strip().lower() not in key.choices:
        raise BadValue(f"is {shown(value)}; choose {key.allowed}")
    return value.strip().lower()


def _number(value: Any, unit: str = "") -> float:
    """Return the value in this unit, in which a bare number already is. NaN for whatever is no such thing."""
    try:
        return float(value)
    except TypeError:
        return math.nan
    except ValueError:
        text = value.strip().lower()
        if "\u2212" in text:
            return _number(text.replace("\u2212", "-"), unit)
        return _YAML_NUMBERS.get(text) or in_unit(value, unit)


def _quantity(value: Any, key: Key) -> float:
    number = read_length(value) if key.kind == "height" and isinstance(value, str) else math.nan
    if math.isnan(number):
        number = _number(value, key.unit)
    if key.low <= number <= key.high and (key.kind != "integer" or number.is_integer()):
        return int(number) if key.kind == "integer" else number
    kind = "a whole number" if key.kind == "integer" else "a number"
    mend = f"set it to {kind} from {key.allowed} {key.unit}".rstrip()
    found = shown(value) if math.isnan(number) else f"{number:.12g}"
    if re.match(r"-?\d+,\d+", str(value)):
        mend += ", with a point for decimals and no comma"
    elif math.isnan(number) and key.unit in EXAMPLES:
        mend += f", or give it a unit of that kind, as in {EXAMPLES[key.unit]}"
    elif not math.isnan(in_unit(str(value), key.unit)):
        found = f"{shown(value)}, which is {number:.6g} {key.unit}"
    raise BadValue(f"is {found}; {mend}")


def _point(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise BadValue(
            f"has {shown(value)} for a point; write [x, y] or [x, y, z], with a point for decimals"
        )
    point = tuple(_number(coordinate, "m") for coordinate in value)
    if not all(abs(number) <= limits.COORDINATE for number in point):
        raise BadValue(f"has the point {shown(value)}; write numbers within {limits.COORDINATE:g} m of zero")
    return point


def _points(value: Any) -> list[tuple[float, ...]]:
    if not isinstance(value, list) or not value:
        raise BadValue(f"is {shown(value)}; write a list of points, such as [[0, 0], [4, 0], [4, 3]]")
    if len(value) > limits.OUTLINE_VERTICES:
        raise BadValue(f"has {len(value)} vertices, over the limit of {limits.OUTLINE_VERTICES}; simplify it")
    return [_point(value)] if isinstance(value[0], str) else [_point(point) for point in value]


def _flag(value: Any) -> bool:
    if not isinstance(value, str) or value.strip().lower() not in _FLAGS:
        raise BadValue(f"is {shown(value)}; write true or false")
    return _FLAGS[value.strip().lower()]


def _texts(value: Any) -> list[str]:
    texts = value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) and text.strip() for text in texts):
        raise BadValue(f"is {shown(value)}; write a list such as [amenity=school] or [Town hall, 'Clinic *']")
    return [text.strip() for text in texts]


def _clock(value: Any) -> int:
    """Return the second of the day; 24:00 is its end."""
    if match := _CLOCK.fullmatch(value.strip()) if isinstance(value, str) else None:
        second = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
        if second <= DAY:
            return second
    raise BadValue(f"is {shown(value)}; write a time of day from 00:00 to 24:00, such as 06:00")


def _table(value: Any) -> tuple[tuple[float, float], ...]:
    if not isinstance(value, list) or len(value) < 2:
        raise BadValue(f"is {shown(value)}; write two rows of [distance, rate] or more, as [[0, 5], [20, 0]]")
    if len(value) > MOST_ROWS:
        raise BadValue(f"has {len(value)} rows, over the limit of {MOST_ROWS}; keep fewer")
    rows: list[tuple[float, float]] = []
    for number, row in enumerate(value, 1):
        distance, rate = map(_number, row, ("m", "")) if isinstance(row, list) and len(row) == 2 else _NO_ROW
        where = f"has {shown(row).replace(chr(39), '')} in row {number}"
        if not (0 <= distance <= limits.COORDINATE and 0 <= rate <= _MOST_RATE):
            raise BadValue(f"{where}; write [distance, rate], two finite numbers of 0 or more")
        if rows and distance <= rows[-1][0]:
            raise BadValue(f"{where}, no further than the row before; make the distances rise")
        if rows and rate > rows[-1][1]:
            raise BadValue(f"{where}, where the rate rises with distance; raise the nearer rows to cover it")
        if not rows and not rate:
            raise BadValue(f"{where}, so nothing would ever count; begin with the highest rate")
        if number == len(value) and rate:
            raise BadValue(f"{where}, the last; end the table with a rate of 0")
        rows.append((distance, rate))
    return tuple(rows)


_READERS = {"flag": _flag, "texts": _texts, "clock": _clock, "table": _table}


def in_space(point: tuple[float, ...]) -> Vector:
    """Return a point with three coordinates; one that was written with two is on the ground."""
    return point[0], point[1], point[2] if len(point) > 2 else 0.0
