"""Text for the terminal."""

import re
from collections.abc import Sequence

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def plain(line: str) -> str:
    """A name from a map or a ledger must not steer the terminal."""
    return _CONTROL.sub(" ", line)


def table(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Return an empty line and aligned rows. `sides` has a `<` or a `>` for each column."""
    formats = [
        f"{side}{max(map(len, cells))}" for side, cells in zip(sides, zip(*rows, strict=True), strict=True)
    ]
    return ["", *(("  " + "   ".join(map(format, row, formats))).rstrip() for row in rows)]
