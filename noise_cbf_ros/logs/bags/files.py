"""Find and open the storage files of a bag. They are trusted over `metadata.yaml`, which may be stale."""

import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import yaml
from rosbags import rosbag1, rosbag2

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.logs.bags import repair
from noise_cbf_ros.logs.bags.repair import MCAP_MAGIC, zstd
from noise_cbf_ros.logs.poses import Remarks
from noise_cbf_ros.reading.report import counted

Storage = rosbag1.Reader | rosbag2.Reader

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAGICS = {MCAP_MAGIC: ".mcap", b"SQLite format 3\0": ".db3", b"#ROSBAG V": ".bag", ZSTD_MAGIC: ".zstd"}
REPAIRS = {".mcap": repair.mcap, ".db3": repair.sqlite, ".bag": repair.ros1}
METADATA = "metadata.yaml"
STORAGE_NAME = re.compile(r"([^.].*?)(?:_[\d-]{19}(?=_\d))?(?:_(\d+))?\.(mcap|db3|bag)(?:\.zstd?)?", re.I)


def is_bag(path: Path) -> bool:
    """Whether a path is a bag's folder, its metadata, or by its first bytes one of its files."""
    if path.is_dir() or path.name == METADATA:
        return True
    return path.is_file() and _kind(path) is not None


def unpacked(message: bytes) -> bytes:
    """Return a serialised message, decompressed if the bag compresses each one."""
    return zstd.decompress(message) if message[:4] == ZSTD_MAGIC else message


@contextmanager
def open_bag(path: Path, remarks: Remarks) -> Iterator[list[Storage]]:
    """Open every part of a bag, in order. Parts that need unpacking or repair are copied, never changed."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="noise-cbf-")))
        storages: list[Storage] = []
        for number, file in enumerate(_parts(path, remarks)):
            try:
                ready = _make_readable(file, scratch / str(number), remarks)
                reader: Storage = rosbag1.Reader(ready) if ready.suffix == ".bag" else rosbag2.Reader(ready)
                reader.open()
            except Exception as error:  # a damaged file can fail anywhere in a parser
                raise damaged(file, error) from error
            stack.callback(reader.close)
            storages.append(reader)
        yield storages


def damaged(path: Path, error: Exception) -> InputError:
    """Return the error for a bag that cannot be read."""
    return InputError(
        f"{path}: cannot be read as a bag ({str(error).rstrip('.') or type(error).__name__}). It may be "
        "damaged or cut short: copy it again, or repair it with `mcap recover`, `sqlite3 .recover` or "
        "`rosbag reindex`"
    )


def _kind(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(16)
    return next((kind for magic, kind in MAGICS.items() if head.startswith(magic)), None)


def _recordings(folder: Path) -> list[list[Path]]:
    """Return the parts of each recording in a folder. Playing a compressed bag leaves parts there twice."""
    recordings: dict[tuple[str, str], dict[int, Path]] = {}
    for path in sorted(folder.iterdir()):
        if (match := STORAGE_NAME.fullmatch(path.name)) and path.is_file():
            recordings.setdefault((match[1], match[3]), {})[int(match[2] or -1)] = path
    return [[parts[number] for number in sorted(parts)] for parts in recordings.values()]


def _parts(path: Path, remarks: Remarks) -> list[Path]:
    if path.is_file() and path.name != METADATA:
        if any(path in parts and len(parts) > 1 for parts in _recordings(path.parent)):
            remarks.warnings.append(
                f"{path.name} may be one part of a split bag; name its folder to read all."
            )
        return [path]
    folder = path if path.is_dir() else path.parent
    listed, recordings = _listed(folder), _recordings(folder)
    if named := [parts for parts in recordings if listed & {part.name for part in parts}]:
        recordings = [[part for parts in named for part in parts]]
    if not recordings:
        raise InputError(f"{folder}: holds no .mcap, .db3 or .bag file; name a bag, or a log's own file")
    if len(recordings) > 1:
        names = ", ".join(parts[0].name for parts in recordings)
        raise InputError(f"{folder}: holds several recordings ({names}); name one of these files")
    (parts,) = recordings
    found = {part.name for part in parts}
    if listed and listed != found:
        missing = f" It names {', '.join(sorted(listed - found))}, not found." if listed - found else ""
        remarks.warnings.append(f"{METADATA} is out of date.{missing} Read: {', '.join(sorted(found))}.")
    elif missing_parts := _missing_numbers(parts):
        remarks.warnings.append(
            f"The split bag lacks {counted(missing_parts, 'part')}, going by their numbers."
        )
    if len(parts) > 1 and parts[-1].stat().st_size <= len(MCAP_MAGIC):  # a crash just after a split
        remarks.warnings.append(f"{parts.pop().name} is empty: whatever was flown in it is not counted.")
    return parts


def _missing_numbers(parts: list[Path]) -> int:
    """Count the parts that should come before the last. A lone file's number may be anything."""
    last = STORAGE_NAME.fullmatch(parts[-1].name)
    return max(0, int(last[2]) + 1 - len(parts)) if len(parts) > 1 and last and last[2] else 0


def _listed(folder: Path) -> set[str]:
    """Return the names of the files that the metadata lists, if it can be read."""
    try:
        metadata = yaml.safe_load((folder / METADATA).read_bytes())
        return {Path(name).name for name in metadata["rosbag2_bagfile_information"]["relative_file_paths"]}
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, RecursionError):
        return set()


def _make_readable(file: Path, copy: Path, remarks: Remarks) -> Path:
    """Return a path to the file's content that rosbags can open, which goes by the suffix."""
    source = file
    if _kind(file) == ".zstd":
        with zstd.open(file, "rb") as packed, copy.open("wb") as plain, suppress(EOFError):
            while piece := packed.read1():  # an archive that is cut short leaves a file that is
                plain.write(piece)
        source = copy
    kind = _kind(source)
    if kind is None or kind == ".zstd":
        raise ValueError("it is empty" if not source.stat().st_size else "it is not MCAP, SQLite or ROS 1")
    ready, journal = copy.with_suffix(kind), Path(f"{file}-wal")
    if kind == ".db3" and journal.is_file() and journal.stat().st_size:
        # After a crash the newest messages are in the write-ahead log, which rosbags does not read.
        shutil.copyfile(source, ready)
        shutil.copyfile(journal, f"{ready}-wal")
        with closing(sqlite3.connect(ready)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    elif REPAIRS[kind](source, ready):
        remarks.warnings.append(f"{file.name} is cut short: whatever was flown after its end is not counted.")
    elif source.suffix == kind and not set("?#%") & set(str(source)):  # SQLite gets the path as a URI
        return source
    else:
        ready.symlink_to(source.resolve())
    return ready
