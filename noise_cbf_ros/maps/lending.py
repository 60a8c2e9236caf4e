"""Give buildings the tags that a map puts on their grounds, or on a point within them.

A school is usually mapped as its grounds, with plain buildings on them, and an address as a point.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from noise_cbf_ros.maps.tags import Tags, address_of

LENDER_KEYS = ("amenity", "healthcare", "landuse", "addr:housenumber", "limit_db")

# Only uses that call for quiet are lent, so that lying within an area never gives a building a laxer class.
_QUIET_USES = {
    "amenity": {
        "school", "kindergarten", "childcare", "college", "university", "library", "hospital", "clinic",
        "doctors", "nursing_home", "social_facility", "place_of_worship", "monastery",
    },
    "healthcare": {"hospital", "clinic", "hospice", "rehabilitation", "birthing_centre", "centre", "doctor"},
    "landuse": {"education"},
}  # fmt: skip
_ON_THE_WALL = 0.1  # m; an entrance is a corner of the outline, give or take rounding
_WITHIN = 0.5  # of the smaller area


def quiet_uses(tags: Mapping[str, Any]) -> dict[str, str]:
    """Return the tags that say that a place is a school, a hospital or the like."""
    return {
        key: str(tags[key]).strip()
        for key, uses in _QUIET_USES.items()
        if key in tags and not uses.isdisjoint(map(str.strip, str(tags[key]).lower().split(";")))
    }


def lends(tags: Mapping[str, Any]) -> bool:
    """Tell whether a feature that is no building has anything for the buildings at it."""
    return "addr:housenumber" in tags or "limit_db" in tags or bool(quiet_uses(tags))


def pairs_within(
    places: Sequence[shapely.Geometry], footprints: Sequence[shapely.Geometry]
) -> list[tuple[int, int]]:
    """Return (place, footprint) for each point on a footprint, and each area that shares enough of one."""
    if not places or not footprints:
        return []
    tree, shapes = shapely.STRtree(footprints), np.array(places, object)
    place, footprint = tree.query(shapes, "dwithin", _ON_THE_WALL)
    ours, theirs = shapes[place], tree.geometries[footprint]
    smaller = np.minimum(shapely.area(ours), shapely.area(theirs))
    within = shapely.area(shapely.intersection(ours, theirs)) >= _WITHIN * smaller
    return sorted(zip(place[within].tolist(), footprint[within].tolist(), strict=True))


def borrow(own: Tags, lender: Tags, is_area: bool) -> bool:
    """Add to a building's tags those that a place lends. Return whether it lent a use.

    A use that differs from the building's own is listed after it, as in `library;school`.
    """
    uses = quiet_uses(lender)
    for key, use in uses.items():
        parts = [*str(own[key]).split(";"), *use.split(";")] if key in own else [use]
        own[key] = ";".join(dict.fromkeys(parts))
    if "name" not in own and not address_of(own):
        if uses and "name" in lender:
            own["name"] = lender["name"]
        elif address_of(lender):
            own.update({key: value for key, value in lender.items() if key.startswith("addr:")})
    if is_area and "limit_db" in lender:  # of a list, the strictest counts
        limits = [str(tags["limit_db"]) for tags in (own, lender) if "limit_db" in tags]
        own["limit_db"] = ";".join(limits)
    return bool(uses)
