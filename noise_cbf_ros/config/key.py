"""What is known of one key of the configuration: kind, default, unit, range and meaning."""

import math
from dataclasses import dataclass
from typing import Literal, get_args, get_type_hints

from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.quantities import LEVELS

Kind = Literal[
    "number", "integer", "height", "choice", "flag", "text", "secret", "texts", "clock", "point", "points",
    "table", "list",
]  # fmt: skip


@dataclass(frozen=True)
class Key:
    """One key. A required key is required wherever its section and its kernel are in use."""

    description: str
    unit: str = ""
    kind: Kind = "number"
    default: float | str | None = None
    required: bool = False
    low: float = -math.inf
    high: float = math.inf  # where this is infinite, `.inf` is a valid value
    choices: tuple[str, ...] = ()
    kernel: str | None = None  # the only kernel that the key goes with, or several joined by " or "
    entries: str | None = None  # of a list: another list whose keys its entries have, as "noise.limits[]"

    def goes_with(self, kernel: str | None) -> bool:
        """Whether the key may be used with this value of noise.kernel."""
        return self.kernel is None or kernel in self.kernel.split(" or ")

    @property
    def allowed(self) -> str:
        """The values that the key takes, in words."""
        if self.choices:
            return f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"
        if self.kind not in ("number", "integer", "height"):
            return _SHAPES[self.kind]
        return (
            f"{self.low:g} to {self.high:g}".replace("inf", ".inf").replace("e-0", "e-").replace("e+0", "e+")
        )


_SHAPES = {
    "flag": "true or false",
    "text": "text",
    "secret": "text",
    "texts": "text, or a list of texts",
    "clock": "a time of day, such as 06:00",
    "table": "a list of [distance, rate]",
    "point": "[x, y] or [x, y, z]",
    "points": "a list of [x, y] or [x, y, z]",
    "list": "a list",
}


def choice_key(model: type, name: str, description: str) -> Key:
    """Describe a key whose choices and default are those of a field of the core's model."""
    choices = get_args(get_type_hints(model)[name])
    return Key(description, kind="choice", choices=choices, default=getattr(model, name))


def dose_key(description: str, required: bool = False) -> Key:
    return Key(description, "dose", required=required, low=1e-9, high=1e15, kernel="parabolic or table")


def level_key(description: str, required: bool = False) -> Key:
    return Key(description, "dB", required=required, low=LEVELS[0], high=LEVELS[1], kernel="acoustic")


def height_key(description: str, default: float | None = None) -> Key:
    return Key(description, "m", "height", default, low=0.001, high=limits.HEIGHT)


def gain_key(description: str) -> Key:
    return Key(f"{description} Derived when left out.", "1/s", low=1e-6, high=1e6)
