"""Turn one value of the configuration from text into what its key holds, or say why it cannot be."""

import math
import re
from typing import Any

from noise_cbf_ros.config.key import Key
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.quantities import read_length
from noise_cbf_ros.reading.report import shown

_YAML_NUMBERS = {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf}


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
    if key.kind == "list":
        if value == "" or isinstance(value, list):
            return value or []
        raise BadValue(f"is {shown(value)}; write a list, with a - before each entry")
    if not isinstance(value, str) or not value.strip():
        raise BadValue(f"is {shown(value)}; write {key.allowed}")
    if key.kind == "text":
        return value.strip()
    if value.strip().lower() not in key.choices:
        raise BadValue(f"is {shown(value)}; choose {key.allowed}")
    return value.strip().lower()


def _number(value: Any) -> float:
    """Return NaN for whatever is no number."""
    try:
        return float(value)
    except TypeError:
        return math.nan
    except ValueError:
        text = value.strip().lower()
        return _number(text.replace("\u2212", "-")) if "\u2212" in text else _YAML_NUMBERS.get(text, math.nan)


def _quantity(value: Any, key: Key) -> float:
    number = read_length(value) if key.kind == "height" and isinstance(value, str) else _number(value)
    if key.low <= number <= key.high and (key.kind != "integer" or number.is_integer()):
        return int(number) if key.kind == "integer" else number
    kind = "a whole number" if key.kind == "integer" else "a number"
    mend = f"set it to {kind} from {key.allowed} {key.unit}".rstrip()
    if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value):
        mend += ", with a point for decimals and no comma"
    elif math.isnan(number) and isinstance(value, str) and re.match(r"-?[\d.]+ ?[^\d\s.]", value):
        mend += ", without writing the unit"
    raise BadValue(f"is {shown(value) if math.isnan(number) else f'{number:.12g}'}; {mend}")


def _point(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) not in (2, 3):
        raise BadValue(
            f"has {shown(value)} for a point; write [x, y] or [x, y, z], with a point for decimals"
        )
    point = tuple(map(_number, value))
    if not all(abs(number) <= limits.COORDINATE for number in point):
        raise BadValue(f"has the point {shown(value)}; write numbers within {limits.COORDINATE:g} m of zero")
    return point


def _points(value: Any) -> list[tuple[float, ...]]:
    if not isinstance(value, list) or not value:
        raise BadValue(f"is {shown(value)}; write a list of points, such as [[0, 0], [4, 0], [4, 3]]")
    if len(value) > limits.OUTLINE_VERTICES:
        raise BadValue(f"has {len(value)} vertices, over the limit of {limits.OUTLINE_VERTICES}; simplify it")
    return [_point(value)] if isinstance(value[0], str) else [_point(point) for point in value]


def in_space(point: tuple[float, ...]) -> Vector:
    """Return a point with three coordinates; one that was written with two is on the ground."""
    return point[0], point[1], point[2] if len(point) > 2 else 0.0
