"""QGroundControl's `.plan` files, read and written."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from noise_cbf_ros.config.missions import items as mav
from noise_cbf_ros.config.missions.items import Item, Mission
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading.report import shown

QUADROTOR = 2
WINGED = {1, *range(19, 26)}  # MAV_TYPE: fixed wing and the kinds of VTOL
ALTITUDE_MODES = {mav.ABOVE_HOME: 1, mav.ABOVE_SEA: 2, mav.ABOVE_TERRAIN: 4}  # as QGroundControl counts
MIXED_MODES = 0
PLACED = {*range(mav.WAYPOINT, mav.TAKE_OFF + 1), mav.LOITER_TO_ALTITUDE} - {mav.RETURN}


def parse_plan(text: str, path: Path) -> Mission:
    """Return the mission in a file's text."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON ({error}); save the plan again") from None
    mission = document.get("mission")
    if not isinstance(mission, dict) or not isinstance(mission.get("items"), list):
        raise InputError(f"{path}: it has no mission.items, so it is no QGroundControl plan; save it as one")
    items: list[Item] = []
    try:
        if mission.get("vehicleType") in WINGED:
            raise InputError(f"{path}: the plan is for a winged aircraft; only multirotors are modelled")
        for entry in mission["items"]:
            items += _items(entry, len(items) + 1, path)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        problem = f"lacks {error}" if isinstance(error, KeyError) else "is damaged"
        raise InputError(f"{path}: mission item {len(items) + 1} {problem}; save the plan again") from None
    try:
        latitude, longitude, altitude = map(_number, mission["plannedHomePosition"])
        speed, autopilot = _number(mission.get("hoverSpeed")), int(mission.get("firmwareType", mav.PX4))
    except (KeyError, TypeError, ValueError, OverflowError):
        keys = "plannedHomePosition, hoverSpeed or firmwareType"
        raise InputError(f"{path}: its {keys} is missing or damaged; save the plan again") from None
    home = latitude, longitude, altitude
    return Mission(path, home, tuple(items), autopilot, speed if speed > 0 else None, document)


def _items(entry: dict[str, Any], number: int, path: Path) -> Iterator[Item]:
    if entry["type"] != "ComplexItem":
        yield _item(entry, number, None)
        return
    parts = entry.get("TransectStyleComplexItem", {}).get("Items")
    if not parts:
        raise InputError(
            f"{path}: mission item {number} is a {shown(entry.get('complexItemType'))} pattern, whose "
            "waypoints the file does not hold; upload the mission, download it again and save that"
        )
    yield from (_item(part, number + index, number) for index, part in enumerate(parts))


def _item(entry: dict[str, Any], number: int, survey: int | None) -> Item:
    params = tuple(map(_number, [*entry["params"], *entry.get("coordinate", [])]))  # older plans have both
    if len(params) != 7:
        raise ValueError
    jump_id, continues = entry.get("doJumpId"), bool(entry.get("autoContinue", True))
    jump_id = None if jump_id is None else int(jump_id)
    return Item(int(entry["command"]), int(entry["frame"]), params, number, jump_id, survey, continues)


def _number(value: Any) -> float:
    number = math.nan if value is None else float(value)
    if math.isinf(number):
        raise ValueError
    return number


def plan_text(mission: Mission) -> str:
    """Return a plan of simple items, with the fence and rally points of the one that was read, if any."""
    entries = [_entry(item, number) for number, item in enumerate(mission.items, 1)]
    modes = {entry["AltitudeMode"] for entry in entries if "AltitudeMode" in entry}
    latitude, longitude, altitude = mission.home
    defaults = {"cruiseSpeed": 15, "vehicleType": QUADROTOR} | (
        {"hoverSpeed": mission.speed} if mission.speed else {}
    )
    document = {
        "fileType": "Plan",
        "geoFence": mission.document.get("geoFence", {"circles": [], "polygons": [], "version": 2}),
        "groundStation": "QGroundControl",
        "mission": defaults | mission.document.get("mission", {}) | {
            "firmwareType": mission.autopilot,
            "globalPlanAltitudeMode": modes.pop() if len(modes) == 1 else MIXED_MODES,
            "items": entries,
            "plannedHomePosition": [latitude, longitude, 0.0 if math.isnan(altitude) else altitude],
            "version": 2,
        },
        "rallyPoints": mission.document.get("rallyPoints", {"points": [], "version": 2}),
        "version": 1,
    }  # fmt: skip
    return json.dumps(document, indent=4, sort_keys=True) + "\n"


def _entry(item: Item, number: int) -> dict[str, Any]:
    params = [None if math.isnan(value) else value for value in item.params]
    entry = {"type": "SimpleItem", "command": item.command, "frame": item.frame, "params": params}
    entry |= {"autoContinue": item.continues, "doJumpId": number}
    if item.command in PLACED and item.frame in mav.FRAMES and params[6] is not None:
        # Without these three, QGroundControl takes a height above the terrain for one above the sea.
        mode = ALTITUDE_MODES[mav.FRAMES[item.frame]]
        entry |= {"AMSLAltAboveTerrain": None, "Altitude": params[6], "AltitudeMode": mode}
    return entry
