"""The values that describe a site, a drone and a filter. Metres, seconds, east-north-up.

They are checked where they are read, in `config/`; the core trusts them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timezone, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike

from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.flight import Flight
from noise_cbf_ros.core.kernels import Kernel
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.core.vehicle.drone import Drone


@dataclass(frozen=True, slots=True)
class Building:
    """An obstacle whose walls, and in 3-D whose roof, are protected from noise."""

    name: str
    footprint: shapely.Polygon | shapely.MultiPolygon  # valid, not empty, two coordinates
    height: float  # above `base`; ignored in 2-D, where buildings are endlessly tall
    limit: float  # dose since the last reset, never decibels; infinite for none
    rules: tuple[Rule, ...] | None = None  # its own, in place of the configuration's
    base: float = 0.0  # z of the foot of its walls
    tags: Mapping[str, str] = field(default_factory=dict, compare=False)  # of its map feature

    @property
    def top(self) -> float:
        """The z of its roof."""
        return self.base + self.height


@dataclass(frozen=True, eq=False)
class Receiver:
    """A point or a polyline that is protected from noise, but is no obstacle."""

    name: str
    points: Floats  # shape (n, 3), n >= 1; heights are z, and are ignored in 2-D
    limit: float
    rules: tuple[Rule, ...] | None = None


@dataclass(frozen=True)
class Origin:
    """Where the local frame's zero lies, in WGS 84 degrees."""

    latitude: float
    longitude: float


@dataclass(frozen=True, eq=False)
class Site:
    """Everything that is protected. An "owner" is an index into buildings, then receivers."""

    buildings: tuple[Building, ...] = field(default=(), repr=False)
    receivers: tuple[Receiver, ...] = field(default=(), repr=False)
    dimensions: int = 2
    origin: Origin | None = None
    terrain: Terrain | None = None  # without one, the ground is flat at z = 0

    def ground(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return the ground's z at these places."""
        return self.terrain.height(x, y) if self.terrain else np.zeros(np.broadcast(x, y).shape)

    @property
    def places(self) -> tuple[Building | Receiver, ...]:
        """Every owner, in order."""
        return *self.buildings, *self.receivers

    def owner(self, index: int) -> Building | Receiver:
        """Return the building or receiver with this index."""
        count = len(self.buildings)
        return self.buildings[index] if index < count else self.receivers[index - count]


@dataclass(frozen=True)
class FilterSettings:
    """The `filter` section. `tuning.tune` derives what is left as None."""

    method: Literal["bound", "points", "obstacle_only"] = "bound"
    form: Literal["sampled", "continuous", "printed"] = "sampled"
    period: float = 0.02
    points_per_edge: int = 2
    alpha1: float | None = None
    alpha2: float | None = None
    alpha_obstacle: float | None = None
    cell_size: float | None = None
    solver: Literal["auto", "osqp", "daqp"] = "auto"


@dataclass(frozen=True)
class FleetSettings:
    """The `fleet` section."""

    ledger: str = field(repr=False)  # a URL, which may hold a password
    drone: str


@dataclass(frozen=True, eq=False)
class Config:
    """One configuration file, understood."""

    site: Site
    kernel: Kernel
    limit: float  # the dose allowed where a building or receiver has no limit of its own; infinite for none
    drone: Drone
    filter: FilterSettings = FilterSettings()
    flight: Flight | None = None
    path: Path | None = None
    rules: tuple[Rule, ...] = ()  # for every building and receiver that has none of its own
    time_zone: tzinfo = timezone.utc  # of the rules' hours
    start_time: datetime | None = None  # of a simulated flight, or of a log without dates; with its zone
    fleet: FleetSettings | None = None
    # The file's scalars by dotted key, defaults included.
    scalars: Mapping[str, bool | int | float | str] = field(default_factory=dict, repr=False)
    # What was read, guessed and skipped, in sentences; warnings are those a user must see.
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    @cached_property
    def earshot(self) -> float:
        """The length by which views and searches are scaled, m.

        It is the kernel's reach or, where all sound counts, about how far away a stay of some
        minutes begins to matter to the strictest general limit.
        """
        if self.kernel.reach < math.inf:
            return self.kernel.reach
        rates = [self.limit / 600, *(rule.limit for rule in self.rules)]
        return float(np.clip(math.sqrt(float(self.kernel.rate(1.0)) / min(rates)), 30, 150))

    def rules_of(self, owner: int) -> tuple[Rule, ...]:
        """Return the rules that protect a building or receiver; see `Site.owner`."""
        own = self.site.owner(owner).rules
        return self.rules if own is None else own
