"""What the two OpenStreetMap formats share: which of a raw file's objects matter."""

from collections.abc import Mapping
from typing import Any

from noise_cbf_ros.maps.formats.source import Collection, Request
from noise_cbf_ros.maps.lending import LENDER_KEYS, lends
from noise_cbf_ros.maps.tags import is_structure, tagged_building

# An object with none of these keys does not matter.
KEYS = ("building", "building:part", "man_made", "parking", *LENDER_KEYS)
EXTRACT = "cut out your area with `osmium extract --bbox WEST,SOUTH,EAST,NORTH FILE -o town.osm.pbf`"
_KINDS = ("node", "way", "relation")

Objects = dict[tuple[str, int], tuple[Mapping[str, str], Any]]  # (kind, id) -> tags, geometry


def matters(tags: Mapping[str, str], kind: str) -> bool:
    """Tell whether an object is a building or structure, or says something of the buildings at it."""
    return tagged_building(tags) or lends(tags) or (kind != "node" and is_structure(tags))


def collection_of(request: Request, objects: Objects, radius: float) -> Collection:
    """Return the objects in the order of their ids, so that XML and PBF give the same site."""
    request.check_size(len(objects))
    order = sorted(objects, key=lambda key: (_KINDS.index(key[0]), key[1]))
    places = [f"{kind}/{number}" for kind, number in order]
    features = [
        {"properties": {**objects[key][0], "@id": place}, "geometry": objects[key][1]}
        for key, place in zip(order, places, strict=True)
    ]
    return Collection(features, None, places, radius, raw_osm=True)
