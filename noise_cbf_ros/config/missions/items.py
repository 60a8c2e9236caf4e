"""MAVLink's mission items, as both formats hold them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

WAYPOINT, LOITER_UNLIMITED, LOITER_TURNS, LOITER_TIME, RETURN, LAND, TAKE_OFF = range(16, 23)
LOITER_TO_ALTITUDE, DELAY, JUMP, CHANGE_SPEED = 31, 93, 177, 178

ABOVE_SEA, NO_FRAME, ABOVE_HOME, ABOVE_TERRAIN = 0, 2, 3, 10
FRAMES = {0: ABOVE_SEA, 5: ABOVE_SEA, 3: ABOVE_HOME, 6: ABOVE_HOME, 10: ABOVE_TERRAIN, 11: ABOVE_TERRAIN}

# Commands that do not move the drone. These do something at a place, which makes that place a stop:
# relays, servos, actuators, a single picture, the gripper and the winch.
ACTIONS_IN_PLACE = frozenset({181, 182, 183, 184, 187, 203, 211, 2000, 42600})
# These hold wherever the drone is: conditions on other actions, yaw, markers, regions of interest,
# camera, gimbal, fence, sprayer, logging and tunes.
SETTINGS = frozenset(
    {112, 114, 115, 4501, 188, 189, 600, 195, 196, 197, 198, 201, 200, 202, 204, 205, 206, 207, 214, 215, 216}
    | {220, 529, 530, 531, 532, 533, 534, 1000, 1001, 2001, 2003, 2500, 2501, 2502, 2503, 2510, 2511}
)
TRIGGER_BY_DISTANCE = 206
NOT_FLOWN = {
    25: "NAV_FOLLOW", 30: "NAV_CONTINUE_AND_CHANGE_ALT", 32: "DO_FOLLOW", 34: "DO_ORBIT",
    82: "NAV_SPLINE_WAYPOINT", 83: "NAV_ALTITUDE_WAIT", 84: "NAV_VTOL_TAKEOFF", 85: "NAV_VTOL_LAND",
    92: "NAV_GUIDED_ENABLE", 94: "NAV_PAYLOAD_PLACE", 113: "CONDITION_CHANGE_ALT", 176: "DO_SET_MODE",
    179: "DO_SET_HOME", 186: "DO_CHANGE_ALTITUDE", 192: "DO_REPOSITION", 601: "DO_JUMP_TAG",
    3000: "DO_VTOL_TRANSITION",
}  # fmt: skip

PX4, ARDUPILOT = 12, 3  # MAV_AUTOPILOT


@dataclass(frozen=True)
class Item:
    """One command. Its last three parameters are latitude, longitude and altitude, where it has a place."""

    command: int
    frame: int
    params: tuple[float, ...]  # seven; NaN where one is left unset
    number: int = 0  # as the ground station shows it
    jump_id: int | None = None  # by which a jump names it
    survey: int | None = None  # the number of the first item of the survey that it is part of
    continues: bool = True  # or waits for the operator

    @property
    def name(self) -> str:
        """What a message calls it."""
        return f"mission item {self.number}"


@dataclass(frozen=True)
class Mission:
    """A mission file's content, with its surveys written out."""

    path: Path
    home: tuple[float, float, float]  # latitude, longitude, and m above sea level, which may be NaN
    items: tuple[Item, ...]
    autopilot: int
    speed: float | None = None  # m/s across, until an item changes it
    document: Mapping[str, Any] = field(default_factory=dict)  # a plan as read, for its fence and the like
