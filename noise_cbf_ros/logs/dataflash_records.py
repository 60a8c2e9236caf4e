"""Cut an ArduPilot dataflash file into its messages.

pymavlink's reader ends its index at the first damaged message, and the rest of the flight would be lost.
So the messages are found here, and pymavlink says what the letters of their formats mean.
"""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats, Ints
from noise_cbf_ros.logs.poses import Fields
from noise_cbf_ros.logs.source import Source

SIGNATURE, FMT = b"\xa3\x95", 0x80
HEADER = 3  # bytes: the signature and the type
FMT_LAYOUT = np.dtype(
    [("type", "u1"), ("length", "u1"), ("name", "S4"), ("format", "S16"), ("columns", "S64")]
)
PADDING = 528  # bytes that a flash chip's last page may add to a whole log
BLOCK = 1 << 24  # bytes searched at a time


class Records:
    """The messages of one file. Each kind has the extra field `offset`, which gives the file's order."""

    def __init__(self, source: Source) -> None:
        self._letters = source.library("pymavlink.DFReader").FORMAT_TO_STRUCT
        size = source.binary_size()
        self._data = data = np.asarray(np.memmap(source.path, np.uint8, "r"))[:size]
        starts = self._signatures(source)
        types = data[starts + 2]
        self._formats, lengths = {}, np.zeros(256, np.int64)
        lengths[FMT] = HEADER + FMT_LAYOUT.itemsize
        declared = starts[(types == FMT) & (starts + lengths[FMT] <= size)]
        for row in self._rows(declared[self._followed(declared + lengths[FMT])], FMT_LAYOUT):
            if row["name"].isalnum() and not lengths[row["type"]] and self._fits(row):
                self._formats[row["name"].decode()], lengths[row["type"]] = row, row["length"]
        # The signature also occurs within messages. A true one has another just after its end.
        ends = starts + lengths[types]
        possible = (ends > starts) & (ends <= size)
        chained = possible & self._followed(ends)
        if chained.any():
            chained |= possible & (starts == ends[chained].max())  # the last whole one, before a cut
        starts, ends = starts[chained], ends[chained]
        outer = starts >= np.r_[0, np.maximum.accumulate(ends)[:-1]]
        self._starts, self._types = starts[outer], data[starts[outer] + 2]
        end = int(ends.max(initial=0))
        if skipped := end - int((ends - starts)[outer].sum()):
            source.warn_of_damage(skipped)
        if source.path.stat().st_size - end >= PADDING or bytes(data[end : end + 1]) == SIGNATURE[:1]:
            source.warn_of_cut()

    def __getitem__(self, name: str) -> Fields:
        """Return the numeric fields of all messages of one kind, scaled; nothing if there are none."""
        format = self._formats.get(name)
        if format is None or not len(starts := self._starts[self._types == format["type"]]):
            return {}
        rows = self._rows(starts, self._layout(format))
        fields: dict[str, Floats] = {"offset": starts.astype(float)}
        columns = format["columns"].partition(b"\0")[0].decode("ascii", "replace").split(",")
        for place, (letter, column) in enumerate(zip(format["format"].decode(), columns, strict=False)):
            if (values := rows[f"f{place}"]).dtype.kind != "S":
                fields[column] = values.astype(float) * (self._letters[letter][1] or 1)
        return fields

    def _signatures(self, source: Source) -> Ints:
        found, data = [np.zeros(0, np.int64)], self._data
        for start in range(0, len(data) - 2, BLOCK):
            first = start + np.flatnonzero(data[:-2][start : start + BLOCK] == SIGNATURE[0])
            found.append(first[data[first + 1] == SIGNATURE[1]])
            source.progress(min(BLOCK, len(data) - start) / len(data))
        return np.concatenate(found)

    def _followed(self, ends: Ints) -> np.ndarray:
        """Whether the file ends, or a signature begins, at each of these places."""
        first, second = self._data.take(ends, mode="clip"), self._data.take(ends + 1, mode="clip")
        return np.asarray((ends == len(self._data)) | ((first == SIGNATURE[0]) & (second == SIGNATURE[1])))

    def _rows(self, starts: Ints, layout: np.dtype) -> np.ndarray:
        if not len(starts):
            return np.zeros(0, layout)
        windows = np.lib.stride_tricks.sliding_window_view(self._data, layout.itemsize)
        return np.ascontiguousarray(windows[starts + HEADER]).view(layout).ravel()

    def _layout(self, format: np.void) -> np.dtype:
        codes = (self._letters[letter][0] for letter in format["format"].decode())
        return np.dtype([("", f"S{code[:-1]}" if code.endswith("s") else f"<{code}") for code in codes])

    def _fits(self, format: np.void) -> bool:
        """Whether a declaration is undamaged. One with a letter that is new to pymavlink is trusted."""
        letters = format["format"]
        if not letters.isalpha():
            return False
        unknown = set(letters.decode()) - set(self._letters)
        return bool(unknown or HEADER + self._layout(format).itemsize == format["length"])
