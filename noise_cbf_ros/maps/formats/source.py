"""The interface of a map format: `read(Request) -> Collection`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.area import Area
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import Report

FEATURES = 500_000  # within the area that is read; each costs a few kilobytes until it is a building


class Request(NamedTuple):
    """A file, and what is wanted of it."""

    path: Path
    layer: str | None
    area: Area
    report: Report

    def warn(self, sentence: str) -> None:
        """Keep something about the file that the user must see."""
        self.report.warnings.append(f"{self.path}: {sentence}")

    def damaged(self, kind: str, cause: object) -> InputError:
        """Return the error for a file that its library cannot read."""
        said = " ".join(str(cause).split())[:300]
        return InputError(f"{self.path}: cannot be read as {kind} ({said}); download or export it again")

    def check_size(self, features: int, vertices: int = 0) -> None:
        """Refuse an area that holds too much, before the work of reading it."""
        for count, most, what in ((features, FEATURES, "features"), (vertices, limits.VERTICES, "vertices")):
            if count > most:
                raise InputError(
                    f"{self.path}: the area to read passes the limit of {most} {what}; "
                    "set a smaller map.radius"
                )


class Collection(NamedTuple):
    """What a format gives: unchecked features in GeoJSON's form, in an order that no area changes."""

    features: list[Any]
    crs: Any  # what pyproj takes, or a legacy GeoJSON `crs` member; None for longitude and latitude
    places: Sequence[str] = ()  # what a user finds each feature by; if empty, its place in `features`
    radius: float = math.inf  # m from the origin, within which no feature was left out
    layer: str | None = None  # the one that was read, in a format that has layers
    raw_osm: bool = False  # every building is tagged as one, and its parts are drawn within it
