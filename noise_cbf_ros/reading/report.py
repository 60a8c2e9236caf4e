"""What reading a configuration has to tell its user: errors, warnings and notes."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading.secrets import without_password


class _Short(reprlib.Repr):
    def repr_str(self, x: str, level: int) -> str:
        return super().repr_str(without_password(x), level)  # before it is cut, which hides what it is


_SHORT = _Short()
_SHORT.maxlevel, _SHORT.maxstring, _SHORT.maxlist = 2, 60, 4


@dataclass
class Report:
    """Collects the sentences about one configuration file and its map."""

    path: Path
    overridden: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, key: str, problem: str) -> InputError:
        """Return the error to raise for a key. `problem` continues the sentence, and gives the mend."""
        from_outside = any(
            key == name or key.startswith((f"{name}.", f"{name}[")) for name in self.overridden
        )
        return InputError(
            f"{self.path}: {without_password(key)}{' (overridden)' if from_outside else ''} {problem}"
        )

    def warn(self, sentence: str) -> None:
        """Keep something about the configuration that the user must see."""
        self.warnings.append(f"{self.path}: {sentence}")


def shown(value: object) -> str:
    """Return a user's value as a message should quote it: short, and on one line."""
    if value is None or value == "":
        return "empty"
    return _SHORT.repr(value)


def counted(count: int, noun: str) -> str:
    """Return "1 building" or "1,200 buildings"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 10) -> str:
    """Return the first few names, and how many more there are."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
