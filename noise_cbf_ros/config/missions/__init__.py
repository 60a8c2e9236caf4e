"""Missions as ground stations store them: one file for each format, and what their items mean."""

from collections.abc import Callable
from pathlib import Path

from noise_cbf_ros.config.missions.items import Mission
from noise_cbf_ros.config.missions.qgc_plan import parse_plan
from noise_cbf_ros.config.missions.waypoint_list import parse_waypoint_list
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.text import read_text


def read_mission(path: Path, warn: Callable[[str], None]) -> Mission:
    """Read a mission file, whose format is told by its content."""
    text = read_text(path, limits.CONFIG_BYTES, warn)
    if text.lstrip().startswith("{"):
        return parse_plan(text, path)
    if text.lstrip().upper().startswith("QGC"):
        return parse_waypoint_list(text, path)
    raise InputError(
        f"{path}: this is no mission; give a QGroundControl .plan, "
        "or a Mission Planner .waypoints file, which begins with `QGC WPL 110`"
    )
