"""Account for every feature of a map: what was read, what was guessed, and what was skipped and why."""

import difflib
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.maps.formats.source import Collection
from noise_cbf_ros.maps.names import printable
from noise_cbf_ros.maps.tags import GROUNDS, Height, Tags, may_be_sunken, name_of
from noise_cbf_ros.reading.report import Report, counted, listed

REPEATS = "lines that repeat a building's outline"
PARTS = "parts that count as their building"
UNDRAWN = "tagged as a building, but with no outline"
BEYOND = "beyond map.radius"

_HEIGHT_LIKE = re.compile("height|hoogte|hauteur|hoehe|höhe|altura|altezza|floors|storeys|stories|levels")
_HARMLESS = ("points", "lines", "no geometry", REPEATS, PARTS, BEYOND)


class Account:
    """The sentences about one map file. Features are given by their index in the collection."""

    def __init__(self, path: Path, collection: Collection, tags: list[Tags], report: Report) -> None:
        self.path, self.collection, self.tags, self.report = path, collection, tags, report
        self.skipped: dict[str, list[int]] = defaultdict(list)

    def place(self, index: int) -> str:
        """Return what a user finds a feature by in the file."""
        return self.collection.places[index] if self.collection.places else f"feature {index}"

    def label(self, index: int) -> str:
        """Return a feature's place and name."""
        name, place = printable(name_of(self.collection.features[index], self.tags[index])), self.place(index)
        return f"{place} ({name})" if name and name != place else place

    def error(self, index: int, problem: str) -> InputError:
        """Return the error to raise for a feature."""
        return InputError(f"{self.path}: {self.label(index)} {problem}")

    def warn(self, sentence: str, indices: list[int]) -> None:
        """Warn of these features, if there are any. Their count replaces `{}`."""
        if indices:
            what = sentence.format(counted(len(indices), "feature"))
            self.report.warnings.append(f"{self.path}: {what}: {listed([*map(self.label, indices)])}")

    def excuse(self, on_buildings: set[int]) -> None:
        """Count as plain points those tagged as a building that lie on one which has an outline."""
        for index in self.skipped.pop(UNDRAWN, []):
            self.skipped["points" if index in on_buildings else UNDRAWN].append(index)

    def reasons(self) -> str:
        """Return how many features were skipped, for each reason."""
        return ", ".join(f"{len(indices)} skipped as {reason}" for reason, indices in self.skipped.items())

    def tell(self, heights: Mapping[int, Height]) -> None:
        """Tell what became of the features, given the heights of those that are buildings."""
        notes, skipped = self.report.notes, sum(map(len, self.skipped.values()))
        read = f"{counted(len(heights), 'building')} read from {counted(len(self.tags), 'feature')}"
        notes.append(f"{self.path.name}: {read}, {skipped} skipped.")
        for reason, indices in self.skipped.items():
            notes.append(f"Skipped {len(indices)} ({reason}): {listed([*map(self.label, indices)], 3)}.")
            if reason not in _HARMLESS and not (reason == GROUNDS and self.collection.raw_osm):
                self.warn(f"skipped {{}} ({reason}), which will not be protected", indices)
        if sunken := [self.label(index) for index in heights if may_be_sunken(self.tags[index])]:
            notes.append(f"Kept {len(sunken)} with a negative layer or level: {listed(sunken, 3)}.")
        details = [
            f"{self.label(index)} has {height.doubt}, taken as {height.metres:g} m"
            for index, height in heights.items()
            if height.doubt
        ]
        if details:
            self.report.warnings.append(
                f"{self.path}: the height of {counted(len(details), 'building')} cannot be read or believed; "
                f"correct it in the map: {listed(details, 50)}"
            )
        unused = {
            key
            for index, height in heights.items()
            if height.source == "default" and not height.doubt
            for key in self.tags[index]
            if not key.startswith(("roof", "min_", "building:min_"))
        }
        if likely := sorted(printable(key) for key in unused if _HEIGHT_LIKE.search(key)):
            notes.append(f"Not read as a height: {listed(likely)}. Rename one to height or levels to use it.")

    def tell_unused_limits(self, buildings: list[int], lenders: set[int]) -> None:
        """Warn of each limit that protects nothing. `lenders` passed theirs on to buildings."""
        used = lenders.union(buildings, self.skipped.get(REPEATS, ()), self.skipped.get(BEYOND, ()))
        lost = [index for index, tags in enumerate(self.tags) if "limit_db" in tags and index not in used]
        self.warn("ignored the limit_db of {} with no building; list such places in map.receivers", lost)
        unlimited = [index for index in buildings if "limit_db" not in self.tags[index]]
        keys = {key for index in unlimited for key in self.tags[index]}
        for key in difflib.get_close_matches("limit_db", keys, cutoff=0.75):
            holders = [index for index in unlimited if key in self.tags[index]]
            name = printable(key).replace("{", "{{").replace("}", "}}")
            self.warn(f"ignored the property {name!r} of {{}}; if it is a limit, name it limit_db", holders)
