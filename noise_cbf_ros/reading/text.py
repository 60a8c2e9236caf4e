"""The one place that turns a user's file into text, however it was saved."""

import codecs
import logging
from collections.abc import Callable
from pathlib import Path

from noise_cbf_ros.core.errors import InputError

LOGGER = logging.getLogger("noise_cbf_ros")
MEGABYTE = 1_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_text(
    path: str | Path,
    max_bytes: int = 1000 * MEGABYTE,
    warn: Callable[[str], None] = LOGGER.warning,
    cut_short: Callable[[], None] | None = None,
) -> str:
    """Return a file's text, with no byte-order mark and with every line ending in a line feed.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is taken for Windows-1252, and since
    that is a guess, `warn` is told. Raises InputError if the file is missing, too large or no text.
    A loss of power leaves zeros at the end of a file: with `cut_short`, they are dropped and it is called.
    """
    data = _read_bytes(Path(path), max_bytes)
    if cut_short and data.endswith(bytes(4)) and b"\0" not in (written := data.rstrip(b"\0")):
        data = written
        cut_short()
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: byte {error.start} is not valid {encoding.upper()}, so the file is damaged or "
                "cut short; save it again as UTF-8"
            ) from None
        # Byte by byte, so that one stray byte does not garble a file that is otherwise UTF-8.
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        if "\0" not in text:
            line = data.count(b"\n", 0, error.start) + 1
            warn(
                f"{path}: line {line} is not UTF-8, and was read as Windows-1252; "
                "if names look wrong, save the file as UTF-8"
            )
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}: this is not a text file, or it is damaged at line {line:,}; unpack it, or copy it again"
        )
    # Ctrl-Z is how some Windows tools end a file.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    data = bytearray()
    try:
        size = path.stat().st_size
        with path.open("rb") as file:  # in pieces, since a pipe or a device states no size
            while size <= max_bytes and (piece := file.read(MEGABYTE)):
                data += piece
                size = max(size, len(data))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}); give the path of a readable file") from None
    if size > max_bytes:
        raise InputError(
            f"{path}: the file is larger than the limit of {max_bytes / MEGABYTE:g} MB; "
            "cut it down to the part that you need"
        )
    return bytes(data)


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or a pattern of zeros shows, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 400) // 8):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
