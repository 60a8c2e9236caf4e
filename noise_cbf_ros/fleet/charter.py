"""What all drones of a fleet must agree on, so that a share means the same to each."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Config, FilterSettings
from noise_cbf_ros.core.numeric.arrays import Floats, Ints

OWNER = np.dtype("<i4")


class Charter(NamedTuple):
    """The terms of the first drone to join. Sound power is not among them."""

    map: str  # in words, with a digest
    limits: str  # the same
    lots: str = ""  # a digest of how the map is cut
    owners: bytes = b""  # of each lot; see OWNER

    def with_lots(self, owners: Ints, places: Floats) -> "Charter":
        """Add the owner of each lot, and a point of it."""
        return self._replace(lots=_digest(owners, places), owners=owners.astype(OWNER).tobytes())


def charter_of(config: Config) -> Charter:
    """Return the terms of a configuration, without lots."""
    return Charter(_map(config), _limits(config))


def check_charter(own: Charter, fleets: Charter, ledger: str) -> None:
    """Raise InputError with the first difference."""
    mend = "Use the fleet's configuration, name another ledger, or begin anew with noise-cbf fleet --reset"
    for what, here, there in (
        ("another map", own.map, fleets.map),
        ("other limits", own.limits, fleets.limits),
    ):
        if here != there:
            raise InputError(f"the fleet of {ledger} has {what}. There: {there}. Here: {here}. {mend}")
    if own.lots and own.lots != fleets.lots:
        raise InputError(
            f"the fleet of {ledger} cuts the map into other cells; give all drones the same filter.cell_size"
        )


def _map(config: Config) -> str:
    site = config.site
    corners, building = shapely.get_coordinates(
        [each.footprint for each in site.buildings], return_index=True
    )
    heights = [(each.base, each.height) for each in site.buildings if site.dimensions == 3]
    digest = _digest(corners, building, heights, *(each.points for each in site.receivers))
    origin = f" around {site.origin.latitude:.7f}, {site.origin.longitude:.7f}" if site.origin else ""
    counts = f"{len(site.buildings):,} buildings and {len(site.receivers):,} receivers"
    return f"{counts} in {site.dimensions}-D{origin}, outlines and heights {digest}"


def _limits(config: Config) -> str:
    kernel, site, settings = config.kernel, config.site, config.filter

    def words(limit: float, rules: Iterable[Rule]) -> str:
        decibels = isinstance(kernel, AcousticKernel) and 0 < limit < math.inf
        total = f"exposure level {10 * math.log10(limit):.6g} dB" if decibels else f"dose {limit:.6g}"
        return ", ".join([total] * (limit < math.inf) + sorted(map(str, rules))) or "none"

    places = map(site.owner, range(len(site.buildings) + len(site.receivers)))
    kinds = [(place.limit, place.rules) for place in places]
    named = {kind: words(kind[0], config.rules if kind[1] is None else kind[1]) for kind in set(kinds)}
    parts = [general := words(config.limit, config.rules)]
    if own := [f"{owner} {named[kind]}" for owner, kind in enumerate(kinds) if named[kind] != general]:
        parts.append(f"{len(own):,} with limits of their own {_short(';'.join(own).encode())}")
    if config.rules or any(rules for _, rules in named):
        parts.append(f"time zone {config.time_zone}")
    if isinstance(kernel, AcousticKernel):
        parts.append("all sound counts" if kernel.floor_db is None else f"floor {kernel.floor_db:g} dB")
        parts += [f"absorption {kernel.absorption_db_per_km:g} dB/km"] * bool(kernel.absorption_db_per_km)
    else:
        rates = " ".join(f"{rate:.6g}" for rate in kernel.rate(np.linspace(0, kernel.reach, 1000)))
        parts.append(f"a kernel that reaches {kernel.reach:g} m {_short(rates.encode())}")
    if settings != replace(settings, method=FilterSettings.method, form=FilterSettings.form):
        parts.append(f"method {settings.method}, form {settings.form}")
    return "; ".join(parts)


def _digest(*arrays: object) -> str:
    """Name lengths by their millimetres, whose steps are set off from the round figures that people type."""
    whole = (np.floor(np.asarray(array, float) * 1000 + 0.3183).astype("<i8") for array in arrays)
    return _short(b"/".join(array.tobytes() for array in whole))


def _short(content: bytes) -> str:
    return f"#{hashlib.sha256(content).hexdigest()[:12]}"
