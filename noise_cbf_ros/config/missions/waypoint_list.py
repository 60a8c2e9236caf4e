"""Mission Planner's `.waypoints` files: a header, then twelve numbers on each line."""

import math
import re
from pathlib import Path

from noise_cbf_ros.config.missions.items import ARDUPILOT, Item, Mission
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading.report import shown

COLUMNS = 12  # index, current, frame, command, seven parameters, autocontinue


def parse_waypoint_list(text: str, path: Path) -> Mission:
    """Return the mission in a file's text. Its first item is the home position."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    (_, header), *rows = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if header.upper().replace(",", " ").split() != ["QGC", "WPL", "110"]:
        raise InputError(f"{path}: it begins with {shown(header)}; save it as `QGC WPL 110`, or as a .plan")
    items = [_item(line, index, f"{path}: line {number}") for index, (number, line) in enumerate(rows)]
    if not items or items[0].jump_id != 0:
        raise InputError(f"{path}: item 0, the home position, is missing; set it, and save the mission again")
    latitude, longitude, altitude = items[0].params[4:]
    return Mission(path, (latitude, longitude, altitude), tuple(items[1:]), ARDUPILOT)


def _item(line: str, index: int, where: str) -> Item:
    words = line.split()
    # Some locales write decimal commas, and some tools put commas between the columns.
    words = [w.replace(",", ".") for w in words] if len(words) == COLUMNS else re.split(r"[\s,]+", line)
    try:
        numbers = [float(word.removesuffix(".")) for word in words]
        if len(numbers) != COLUMNS or any(map(math.isinf, numbers)):
            raise ValueError
        sequence, _, frame, command = map(int, numbers[:4])
    except ValueError:
        raise InputError(
            f"{where} is {shown(line)}; it should be {COLUMNS} numbers, so save it again"
        ) from None
    return Item(command, frame, tuple(numbers[4:11]), index, sequence, continues=numbers[11] != 0)
