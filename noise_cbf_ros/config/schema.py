"""The sections of the configuration file, and the keys in each.

pydantic would do the checking, but units, "did you mean" and the mends in the messages, which are most of the
code, would stay ours. ruamel.yaml reads a list of buildings far more slowly, and overflows on deep nesting.
"""

from collections.abc import Mapping
from functools import cache

from noise_cbf_ros.config.key import Key
from noise_cbf_ros.config.keys import drone, filter, fleet, flight, map, noise, rules, sim

KEYS: Mapping[str, Key] = {
    name: key
    for part in (map, noise, rules, filter, drone, flight, sim, fleet)
    for name, key in part.KEYS.items()
}
SECTIONS = ("map", "map.origin", "noise", "filter", "drone", "flight", "sim", "fleet")


@cache
def keys_in(section: str) -> Mapping[str, Key | None]:
    """Return what lies directly in a section ("" for the top), by short name. None marks a section."""
    names = {name: name.rpartition(".") for name in (*KEYS, *SECTIONS)}
    return {short: KEYS.get(name) for name, (parent, _, short) in names.items() if parent == section}
