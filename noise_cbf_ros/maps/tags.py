"""What a map feature's properties say: whether it is a building, how tall, and what it is called."""

import math
import re
import sys
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.quantities import read_length, read_storeys
from noise_cbf_ros.reading.report import shown

Tags: TypeAlias = dict[str, Any]

STOREY_HEIGHT = 3.0  # m
_LOWEST_STOREY = 1.5  # m; a height that leaves less for each storey is doubted
_STOREY_TAGS = ("building:levels", "levels", "num_floors")
_ROOF_TAGS = (
    ("roof:height", read_length, 1.0),
    ("roof_height", read_length, 1.0),
    ("roof:levels", read_storeys, STOREY_HEIGHT),
)
READ_TAGS = ("height", "limit_db", *_STOREY_TAGS)
_ID_TAGS = ("@id", "osm_id", "osm_way_id", "id", "identificatie", "gml_id", "objectid", "fid", "gid")
_GROUND_TAGS = ("landuse", "natural", "boundary", "place", "highway", "waterway")
_GROUND_VALUES = {
    "leisure": ("park", "garden", "pitch", "playground", "swimming_pool", "golf_course", "nature_reserve"),
    "amenity": ("parking", "parking_space", "grave_yard"),
}
# OpenStreetMap's keys for what a place is used for. It draws them round the grounds, unless with `building`.
_USE_TAGS = (
    "amenity", "leisure", "tourism", "shop", "office", "craft", "healthcare", "education", "sport",
    "historic", "military", "aeroway", "railway", "public_transport", "power", "barrier", "man_made",
    "emergency", "water", "landcover", "geological", "indoor", "area:highway", "playground", "golf",
    "parking", "demolished:building", "razed:building", "proposed:building", "admin_level",
)  # fmt: skip
_STRUCTURES = (  # the values of man_made that stand up from the ground; the others are yards, piers and such
    "tower", "communications_tower", "water_tower", "cooling_tower", "chimney", "mast", "antenna", "crane",
    "silo", "storage_tank", "gasometer", "lighthouse", "windmill", "obelisk", "observatory", "telescope",
    "kiln", "mineshaft", "bunker_silo", "gantry",
)  # fmt: skip
GROUNDS = "grounds with no building tag"
LAND = "land, water or road with no building tag"
_YES, _NO = ("true", "yes", "1", "1.0", "t", "y"), ("no", "false")
_HSTORE = re.compile(r'"([^"]{1,60})"=>"((?:[^"\\]|\\.){0,200})"')


class Height(NamedTuple):
    """A building's height, m, where it came from, and any value that was not trusted."""

    metres: float
    source: Literal["height", "storeys", "default"]
    doubt: str = ""
    roof: float = 0.0  # what was added to the storeys or the default, m


def tags_of(feature: Any) -> Tags:
    """Return a feature's properties under lower-case keys, without those that are null or blank."""
    properties = feature.get("properties") if isinstance(feature, dict) else None
    if not isinstance(properties, dict):
        return {}
    pairs = list(properties.items())
    if isinstance(properties.get("tags"), dict):  # osmtogeojson
        pairs += properties["tags"].items()
    if isinstance(properties.get("other_tags"), str):  # ogr2ogr
        pairs += [(k, v.replace('\\"', '"')) for k, v in _HSTORE.findall(properties["other_tags"])]
    tags: Tags = {}
    for key, value in pairs:
        if value is None or (isinstance(value, str) and not value.strip()):
            continue
        key = key.strip().lower()
        if key not in tags:
            tags[key] = value
        elif key in READ_TAGS:  # both `height` and `HEIGHT`: read as a list, of which the safer counts
            tags[key] = f"{tags[key]};{value}"
    return tags


def as_text(tags: Tags) -> dict[str, str]:
    """Return the tags that a building keeps: the plain ones, as text that equal tags share in memory."""
    return {
        sys.intern(key): sys.intern(text)
        for key, value in tags.items()
        if key != "other_tags" and (text := _text(value))
    }


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):  # a column of codes that has gaps is often stored as floats
        return str(value).removesuffix(".0")
    return str(value).strip() if isinstance(value, str | int) else ""


def tagged_building(tags: Mapping[str, Any]) -> bool:
    """Tell whether OpenStreetMap's own tags call this a building."""
    return any(key in tags and _word(tags, key) not in _NO for key in ("building", "building:part"))


def is_structure(tags: Mapping[str, Any]) -> bool:
    """Tell whether an area is something solid that OpenStreetMap calls no building, such as a tank."""
    return _word(tags, "man_made") in _STRUCTURES or _word(tags, "parking") == "multi-storey"


def reason_to_skip(tags: Tags, map_tags_buildings: bool, raw_osm: bool = False) -> str | None:
    """Say why an area is no building above ground. In doubt it is one.

    Land use counts only in a map that tags its buildings: elsewhere it may describe a building's plot.
    """
    if _word(tags, "is_underground") in _YES or _word(tags, "location") == "underground":
        return "underground"
    if tagged_building(tags):
        return None
    if _word(tags, "building") in _NO:
        return "tagged building=no"
    if not map_tags_buildings or is_structure(tags):
        return None
    if raw_osm:
        return GROUNDS
    if any(key in tags for key in ("height", *_STOREY_TAGS)):  # on a fenced area, it is the fence's
        return GROUNDS if "barrier" in tags and any(key in tags for key in ("amenity", "leisure")) else None
    is_used = any(key in tags for key in _USE_TAGS)
    if "man_made" in tags or "limit_db" in tags:
        return GROUNDS if is_used else None
    is_ground = any(key in tags for key in _GROUND_TAGS) or any(
        _word(tags, key) in values for key, values in _GROUND_VALUES.items()
    )
    return LAND if is_ground else GROUNDS if is_used else None


def may_be_sunken(tags: Tags) -> bool:
    """Tell whether `layer` or `level` is negative. Buildings under bridges and on slopes have that too."""
    return _word(tags, "layer").startswith("-") or _word(tags, "level").startswith("-")


def height_of(tags: Tags, default: float) -> Height:
    """Return the feature's `height`, else its storeys and its roof, else the default."""
    doubts, storeys = [], math.nan
    for key in _STOREY_TAGS:
        if key in tags and math.isnan(storeys):
            storeys = read_storeys(tags[key])
            if not 0 < storeys <= limits.STOREYS:
                doubts.append(f"{key} {shown(tags[key])}")
                storeys = math.nan
    if "height" in tags:
        metres = read_length(tags["height"])
        if 0 < metres <= limits.HEIGHT:
            too_low = metres < _LOWEST_STOREY * storeys
            return Height(metres, "height", f"{storeys:g} storeys in {metres:g} m" if too_low else "")
        doubts.insert(0, f"height {shown(tags['height'])}")
    roof = _roof(tags, doubts)
    if storeys > 0:
        return Height(storeys * STOREY_HEIGHT + roof, "storeys", " and ".join(doubts), roof)
    excess = max(0.0, STOREY_HEIGHT + roof - default) if roof else 0.0  # a roof stands on a storey at least
    return Height(default + excess, "default", " and ".join(doubts), excess)


def _roof(tags: Tags, doubts: list[str]) -> float:
    """Return the roof's height, which storeys leave out. A pitched one of no stated size is a storey."""
    for key, read, unit in _ROOF_TAGS:
        if key in tags:
            if 0 <= (metres := read(tags[key]) * unit) <= limits.HEIGHT:
                return metres
            doubts.append(f"{key} {shown(tags[key])}")
            return STOREY_HEIGHT
    shape = _word(tags, "roof:shape") or _word(tags, "roof_shape")
    return 0.0 if shape in ("", "flat") else STOREY_HEIGHT


def address_of(tags: Tags) -> str:
    """Return the street and the house number, or "" if the tags do not give both."""
    street = _text(tags.get("addr:street", tags.get("addr:place")))
    number = _text(tags.get("addr:housenumber"))
    return f"{street} {number}" if street and number else _text(tags.get("addr:full", tags.get("address")))


def name_of(feature: Any, tags: Tags) -> str:
    """Return the feature's name, else its address, else its identifier; "" if it has none."""
    names = tags.get("names")  # Overture
    name = tags.get("name", names.get("primary") if isinstance(names, dict) else None)
    if name is None:
        name = address_of(tags) or None
    if name is None:
        own = feature.get("id") if isinstance(feature, dict) else None
        name = tags.get("addr:housename") or next((tags[key] for key in _ID_TAGS if key in tags), own)
        if isinstance(name, int):
            name = f"id {name}"
    return str(name) if isinstance(name, str | int | float) else ""


def _word(tags: Mapping[str, Any], key: str) -> str:
    return str(tags[key]).strip().lower() if key in tags else ""
