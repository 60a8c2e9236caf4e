"""A log's file, and what the user asked of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs.poses import Remarks
from noise_cbf_ros.reading.extras import library
from noise_cbf_ros.reading.text import MEGABYTE, read_text

HEAD_BYTES = 4096
TEXT_BYTES = 1000 * MEGABYTE
BINARY_BYTES = 4000 * MEGABYTE  # the most that an autopilot can write to its FAT32 card, near enough
BLANK = 256  # zero bytes in a row, with which no record of a position ends
MOST_POSES = 20_000_000  # 55 hours at 100 Hz


@dataclass(eq=False)
class Source:
    """What each format is given to recognise and to read."""

    path: Path
    topic: str | None = None
    clock: str | None = None
    command_topic: str | None = None
    progress: Callable[[float], object] = lambda share: None  # is told each finished share of the work
    remarks: Remarks = field(default_factory=Remarks)

    @cached_property
    def head(self) -> bytes:
        """The first bytes; none for a folder, or for a pipe, which can be read only once."""
        if not self.path.is_file():
            return b""
        with self.path.open("rb") as file:
            return file.read(HEAD_BYTES)

    @cached_property
    def head_text(self) -> str:
        """The ASCII in the first bytes, whichever of the usual encodings they have."""
        return self.head.replace(b"\0", b"").decode("ascii", "ignore").lstrip()

    @cached_property
    def lines(self) -> list[str]:
        """The file as text. The last line is empty if the file ends in a line break."""
        # No code page changes a digit, so a guess at one needs no warning.
        return read_text(self.path, TEXT_BYTES, lambda _: None, self.warn_of_cut).split("\n")

    def binary_size(self) -> int:
        """Return the file's size, which must be within the limit, without what a loss of power left blank.

        Those zeros would complete the last record with false numbers.
        """
        if (size := self.path.stat().st_size) > BINARY_BYTES:
            raise self.error(
                f"the file is larger than the limit of {BINARY_BYTES // MEGABYTE:,} MB; export its positions "
                "as CSV with `ulog2csv` or `mavlogdump.py`"
            )
        written = size
        with self.path.open("rb") as file:
            while written:
                start = file.seek(max(0, written - HEAD_BYTES))
                written = start + len(file.read(written - start).rstrip(b"\0"))
                if written > start:
                    break
        return written if written and size - written >= BLANK else size

    def library(self, name: str) -> Any:
        """Import a module of the extra that reads autopilots' logs."""
        return library(name, "logs", f"{self.path}: reading it")

    def error(self, problem: str) -> InputError:
        """Return the error to raise. `problem` also gives the mend."""
        return InputError(f"{self.path}: {problem}")

    def warn(self, sentence: str) -> None:
        """Keep something that the user must see."""
        self.remarks.warnings.append(sentence)

    def assume(self, sentence: str) -> None:
        """Keep something that was taken for granted, for the report."""
        self.remarks.assumptions.append(sentence)

    def warn_of_cut(self) -> None:
        """Say that the file ends in the middle of a record."""
        sentence = f"{self.path.name} is cut short: whatever was flown after its end is not counted."
        if sentence not in self.remarks.warnings:
            self.warn(sentence)

    def warn_of_damage(self, skipped: int) -> None:
        """Say that so many bytes were no records."""
        self.warn(f"{self.path.name} is damaged: {skipped:,} bytes were skipped, and the rest was read.")
