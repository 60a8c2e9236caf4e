"""Give every building and receiver a name that can be printed and that no other has."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

_LONGEST = 200


def printable(name: str) -> str:
    """Return the name on one line, without what would steer a terminal or cannot be encoded."""
    name = name[:_LONGEST]
    if not name.isprintable():
        name = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in name)
    return name.strip()


def unique_names(names: Sequence[str], places: Sequence[str]) -> list[str]:
    """Tell equal names apart by their places, such as "feature 12", which also stand in for no name."""
    names = [printable(name) or place for name, place in zip(names, places, strict=True)]
    uses = Counter(names)
    taken, unique = set(uses), []
    for name, place in zip(names, places, strict=True):
        if uses[name] > 1:
            while name in taken:
                name = f"{name} ({place})"
            taken.add(name)
        unique.append(name)
    return unique
