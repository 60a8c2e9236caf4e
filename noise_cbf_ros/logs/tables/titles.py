"""What a column's title says: its quantity and its unit."""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from noise_cbf_ros.logs.poses import Vertical

# For each quantity, its names from the most to the least trusted.
_NAMES = {
    "time": "t time timestamp stamp datetime seconds secs sec elapsed elapsedtime utc utctime date",
    "date": "date",
    "x": "x east positionx posx",
    "y": "y north positiony posy",
    "latitude": "latitude lat gpslatitude gpslat",
    "longitude": "longitude lon lng long gpslongitude gpslon gpslng",
    "yaw": "yaw",
    "armed": "armed motorson",
    **{f"v{axis}": f"v{axis} velocity{axis} vel{axis}" for axis in "xyz"},
    **{f"command_{axis}": f"command{axis} cmd{axis} commandv{axis} cmdv{axis}" for axis in "xyz"},
}
NAMES = {quantity: names.split() for quantity, names in _NAMES.items()}
# `rostopic echo -p` writes field.pose.pose.position.x, and PlotJuggler /odom/pose/pose/position/x.
_FIELD_PATH = re.compile(r"^\s*(/.*/(?=position/|latitude|longitude|altitude)|(field\.)?(pose\.)*)")
_SECONDS = {
    "s sec secs second seconds utc local": 1,
    "ms msec millisecond milliseconds": 1e-3,
    "min minutes": 60,
    "days": 86_400,
    "us μs usec microsecond microseconds": 1e-6,
    "ns nsec nanosecond nanoseconds": 1e-9,
}
_METRES = {"m metre metres meter meters": 1, "cm": 0.01, "mm": 1e-3, "km": 1e3, "ft feet foot": 0.3048}
_SPEEDS = {
    "m/s mps": 1,
    "cm/s": 0.01,
    "km/h": 1 / 3.6,
    "ft/s": 0.3048,
    "mph": 0.44704,
    "kt knots": 1852 / 3600,
}
_DEGREES, _RADIANS = "deg degree degrees °", "rad radian radians"
_SCALES: dict[str, dict[str, float]] = {
    **dict.fromkeys(NAMES, _SPEEDS),
    **dict.fromkeys(("time", "date"), _SECONDS),
    **dict.fromkeys(("x", "y", "height"), _METRES),
    **{name: {_DEGREES: 1, _RADIANS: math.degrees(1)} for name in ("latitude", "longitude")},
    "yaw": {_DEGREES: math.radians(1), _RADIANS: 1},
    "armed": {},
}
UNITS = {
    quantity: {unit: scale for units, scale in scales.items() for unit in units.split()}
    for quantity, scales in _SCALES.items()
}

AXES = {"z": 1, "up": 1, "positionz": 1, "posz": 1, "down": -1}  # the names of a third axis, and its sign
_HEIGHT = re.compile(r"height|hgt|h(ö|oe)he$|hauteur|hoogte")
_ALTITUDE = re.compile(r"^(rel|abs|gps|baro)?alt$|altitud|altura|altezza|^elev?$|^elevation$")
_PERHAPS_HEIGHT = re.compile(r"h|ht|baro(meter)?|gpsz|localz|zpos(ition)?")  # named, but not read
# What a height counts from, with the words that say so, from the most to the least direct.
_DATUMS: dict[Vertical, set[str]] = {
    "ground": {"agl", "aboveground"},
    "takeoff": {
        "rel",
        "relative",
        "relalt",
        "relativealt",
        "ato",
        "abovetakeoff",
        "abovehome",
        "abovelaunch",
    },
    "sea": {"msl", "amsl", "asl", "abovesea", "abovemean", "abs", "absolute"},
    "ellipsoid": {"hae", "ellipsoid", "ellipsoidal", "wgs84"},
}
_FILLERS = {"above", "level", "sea", "mean", "ground", "takeoff", "home", "launch", "gps", "gnss", "baro"}
_OTHER_THINGS = re.compile(  # that a title with a word for height may be about
    r"max|min|limit|speed|rate|vel(ocity)?|err(or)?|acc(uracy)?|std|var|sigma|valid|mode|hold|sonar|terrain"
    r"|target|desired|setpoint|sp|command|cmd|ref|delta|image|gimbal"
)
PREFERENCE: tuple[Vertical, ...] = ("z", "ground", "takeoff", "height", "altitude", "sea", "ellipsoid")


class Column(NamedTuple):
    """Where a quantity stands, under which title, and in which unit: "" if none is named."""

    place: int
    title: str
    unit: str = ""


class Height(NamedTuple):
    """A column whose title speaks of a height."""

    column: Column
    vertical: Vertical | None  # None if it seems to be about something else, such as a limit or an error
    plain: bool = True  # every word of the title was understood
    sign: int = 1


def _split(title: str) -> tuple[list[str], str]:
    """Return a title's words, and what it has in brackets."""
    text, _, bracket = re.sub(r"[\[(]", "(", title).partition("(")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return re.findall(r"[^\W_]+", _FIELD_PATH.sub("", text)), bracket.casefold().strip(" )]\u00a0")


def recognise(titles: list[str]) -> dict[str, list[Column]]:
    """Return the columns of each quantity but the height, the most trusted name first."""
    ranked: dict[str, list[tuple[int, Column]]] = {}
    for place, title in enumerate(titles):
        words, bracket = _split(title)
        for quantity, names in NAMES.items():
            name, unit = "".join(words), bracket
            if not unit and len(words) > 1 and words[-1] in UNITS[quantity]:
                name, unit = "".join(words[:-1]), words[-1]
            if name in names:
                ranked.setdefault(quantity, []).append(
                    (names.index(name), Column(place, title.strip(), unit))
                )
    return {quantity: [column for _, column in sorted(found)] for quantity, found in ranked.items()}


def name_of(column: Column) -> str:
    """Return a title without its case, its punctuation and what it has in brackets."""
    return "".join(_split(column.title)[0])


def heights(titles: list[str]) -> list[Height]:
    """Return every column that looks like a height, the most useful first."""
    found = filter(None, (_height(place, title) for place, title in enumerate(titles)))
    order = (*PREFERENCE, None)
    return sorted(found, key=lambda height: (not height.plain, order.index(height.vertical)))


def _height(place: int, title: str) -> Height | None:
    words, bracket = _split(title)
    noted = re.findall(r"[^\W_]+", bracket)
    units = [word for word in words[1:] + noted if word in UNITS["height"]]
    words = re.sub("take off", "takeoff", " ".join(w for w in words + noted if w not in units)).split()
    pairs = {*words, *map("".join, pairwise(words))}
    datum = next((datum for datum, signs in _DATUMS.items() if signs & pairs), None)
    named = [word for word in words if _HEIGHT.search(word) or _ALTITUDE.search(word)]
    strange = set(words) - _FILLERS.union(named, *_DATUMS.values())
    unit = units[0] if units else bracket if strange & set(noted) else ""
    column, axis = Column(place, title.strip(), unit), "".join(w for w in words if w in strange - set(noted))
    if axis in AXES and not named:
        return Height(column, datum or "z", sign=AXES[axis])
    if not named and not {"agl", "amsl", "msl", "asl", "hae"} & set(words):
        return Height(column, None, False) if _PERHAPS_HEIGHT.fullmatch("".join(words)) else None
    of_the_land = not datum and {"ground", "home", "takeoff", "launch"} & set(words)
    if of_the_land or any(map(_OTHER_THINGS.fullmatch, words)):
        return Height(column, None, False)
    above_ground = any(map(_HEIGHT.search, named)) and not {"gps", "gnss"} & set(words)
    return Height(column, datum or ("height" if above_ground else "altitude"), not strange - set(noted))
