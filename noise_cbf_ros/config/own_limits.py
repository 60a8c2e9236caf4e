"""Give buildings and receivers the limits of their own entries, and of the classes that they are in.

Where several of these speak of one place, the strictest holds. An own rule replaces only the general
rule of the same shape, so that a lower level by day never drops the limits of the night.
"""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple, TypeVar

from noise_cbf_ros.config.noise_section import dose_limit
from noise_cbf_ros.config.rules import read_rules
from noise_cbf_ros.config.sections import Section
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.model import Building, Receiver, Site
from noise_cbf_ros.reading.report import Report, counted, shown

Place = TypeVar("Place", Building, Receiver)

_TOLD_APART = re.compile(r" \((building|receiver|feature) \d+.*\)$")  # added to a name that several have


class _Terms(NamedTuple):
    """What one entry or class asks for."""

    limit: float | None  # a dose
    rules: tuple[Rule, ...]
    inherit: bool


def with_own_limits(site: Site, sections: Section, general: tuple[Rule, ...], report: Report) -> Site:
    """Return the site with `limit` and `rules` set wherever they are not the general ones."""
    noise, count = sections["noise"], len(site.buildings)
    asked: dict[int, list[_Terms]] = defaultdict(list)
    for kind, first in (("buildings", 0), ("receivers", count)):  # listed buildings come first in a site
        for index, entry in enumerate(sections["map"].get(kind, [])):
            if terms := _terms(entry, f"map.{kind}[{index}]", noise, report):
                asked[first + index].append(terms)
    for index, entry in enumerate(noise.get("classes", [])):
        key = f"noise.classes[{index}]"
        if not (terms := _terms(entry, key, noise, report)):
            mend = "limits or limit_db" if noise["kernel"] == "acoustic" else "limit"
            raise report.error(key, f"sets no limit; add {mend}")
        for owner in _members(site, entry, key, report):
            asked[owner].append(terms)
    if not asked:
        return site
    limit = dose_limit(noise)
    return replace(
        site,
        buildings=tuple(_under(b, asked.get(i), limit, general) for i, b in enumerate(site.buildings)),
        receivers=tuple(_under(r, asked.get(i), limit, general) for i, r in enumerate(site.receivers, count)),
    )


def _terms(entry: Section, key: str, noise: Section, report: Report) -> _Terms | None:
    own, inherit = entry.get("limit", entry.get("limit_db")), entry.get("inherit", True)
    rules = read_rules(entry, key, report)
    if inherit and entry.get("limits") == []:
        report.warn(f"{key}.limits is empty, so noise.limits holds there; to lift it, add inherit: false")
    if own is None and not rules and inherit:
        return None
    return _Terms(None if own is None else dose_limit(noise, own), rules, inherit)


def _under(place: Place, asked: list[_Terms] | None, limit: float, general: tuple[Rule, ...]) -> Place:
    if not asked:
        return place
    doses = [terms.limit for terms in asked if terms.limit is not None]
    if place.limit != limit or "limit_db" in getattr(place, "tags", ()):  # its map feature has one
        doses.append(place.limit)
    own: dict[Rule, Rule] = {}
    for rule in (rule for terms in asked for rule in terms.rules):
        own[rule.shape] = min(own.get(rule.shape, rule), rule, key=lambda one: one.level_db)
    # Terms that do not speak of rules have no say in whether the general ones hold.
    says = [terms.inherit for terms in asked if terms.rules or not terms.inherit]
    inherited: list[Rule] = [own.get(rule.shape, rule) for rule in general] if any(says) or not says else []
    rules = tuple(dict.fromkeys([*inherited, *own.values()]))
    return replace(place, limit=min(doses, default=limit), rules=rules if says and rules != general else None)


def _members(site: Site, entry: Section, key: str, report: Report) -> set[int]:
    if not entry.get("tags") and not entry.get("names"):
        raise report.error(key, "chooses no place; add tags, such as [amenity=school], or names")
    chosen: set[int] = set()
    for kind, find in (("tags", _tagged), ("names", _named)):
        for selector in entry.get(kind, []):
            if kind == "tags" and not re.fullmatch("[^=]+=.+", selector):
                mend = "write key=value, such as amenity=school, or key=* for any value"
                raise report.error(f"{key}.tags", f"has {shown(selector)}; {mend}")
            if not (found := set(find(site, selector))):
                report.warn(f"{key}.{kind} has {shown(selector)}, which matches nothing on the map")
            chosen |= found
    selectors = ", ".join(shown(s).strip("'") for s in [*entry.get("tags", []), *entry.get("names", [])])
    report.notes.append(f"The class of {selectors} has {counted(len(chosen), 'place')}.")
    return chosen


def _tagged(site: Site, selector: str) -> Iterator[int]:
    key, _, pattern = map(_plain, selector.partition("="))
    for index, building in enumerate(site.buildings):
        for name, value in building.tags.items():
            if name.casefold() == key and _matches([value, *value.split(";")], pattern):
                yield index


def _named(site: Site, selector: str) -> Iterator[int]:
    pattern = _plain(selector)
    places: list[Building | Receiver] = [*site.buildings, *site.receivers]
    for index, place in enumerate(places):
        names = [place.name, _TOLD_APART.sub("", place.name), getattr(place, "tags", {}).get("name", "")]
        if _matches(names, pattern):
            yield index


def _matches(texts: Sequence[str], pattern: str) -> bool:
    pattern = re.sub(r"[?[]", r"[\g<0>]", pattern)  # only * is special
    return any(fnmatchcase(_plain(text), pattern) for text in texts if text)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(text.split())).replace("\u2019", "'").casefold()


def check_limited(site: Site, general: tuple[Rule, ...], report: Report) -> None:
    """Refuse a configuration that limits nothing, and warn of places that it leaves without a limit."""
    places: list[Building | Receiver] = [*site.buildings, *site.receivers]
    bare = sum(math.isinf(p.limit) and not (general if p.rules is None else p.rules) for p in places)
    if bare == len(places):
        mend = "add rules, such as [{laeq_db: 55}, {lamax_db: 85}], or noise.limit_db"
        raise report.error(
            "noise.limits", f"is missing or holds nowhere, so nothing limits the noise; {mend}"
        )
    if bare:
        report.warn(f"no limit on noise holds for {counted(bare, 'place')}; noise.limits sets one for all")
