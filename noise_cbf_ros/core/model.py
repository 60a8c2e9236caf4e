"""The values that describe a site, a drone and a filter. Metres, seconds, east-north-up.

They are checked where they are read, in `config/`; the core trusts them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import shapely

from noise_cbf_ros.core.kernels import Kernel
from noise_cbf_ros.core.numeric.arrays import Floats, Vector


@dataclass(frozen=True, slots=True)
class Building:
    """An obstacle whose walls, and in 3-D whose roof, are protected from noise."""

    name: str
    footprint: shapely.Polygon | shapely.MultiPolygon  # valid, not empty, two coordinates
    height: float  # ignored in 2-D, where buildings are endlessly tall
    limit: float  # dose, never decibels


@dataclass(frozen=True, eq=False)
class Receiver:
    """A point or a polyline that is protected from noise, but is no obstacle."""

    name: str
    points: Floats  # shape (n, 3), n >= 1; heights are ignored in 2-D
    limit: float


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

    def owner(self, index: int) -> Building | Receiver:
        """Return the building or receiver with this index."""
        count = len(self.buildings)
        return self.buildings[index] if index < count else self.receivers[index - count]


@dataclass(frozen=True)
class Drone:
    """The vehicle's size and limits, and upper bounds on how badly it follows."""

    rotor_radius: float
    max_speed: float
    max_climb_speed: float = math.inf  # up and down; finite in 3-D
    min_altitude: float = -math.inf
    max_altitude: float = math.inf
    response_time: float = 0.0
    latency: float = 0.0
    position_error: float = 0.0

    @property
    def radius(self) -> float:
        """Radius of the circle that holds all four rotors at any yaw, m."""
        return (1 + math.sqrt(2)) * self.rotor_radius

    def cut(self, velocity: Vector) -> Vector:
        """Cut the horizontal norm and the vertical speed, each to its own limit."""
        x, y, z = velocity
        speed, climb = math.hypot(x, y), float(self.max_climb_speed)
        if speed > self.max_speed * (1 + 1e-12):  # one that was cut before may be a rounding above it
            x, y = x / speed * self.max_speed, y / speed * self.max_speed
        return x, y, min(max(z, -climb), climb)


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
class Flight:
    """A flight to simulate. A start or goal given without a height has z = 0."""

    start: Vector
    goal: Vector
    duration: float
    planner: Literal["direct", "route"] = "direct"


@dataclass(frozen=True, eq=False)
class Config:
    """One configuration file, understood."""

    site: Site
    kernel: Kernel
    limit: float  # the dose allowed where a building or receiver has no limit of its own
    drone: Drone
    filter: FilterSettings = FilterSettings()
    flight: Flight | None = None
    path: Path | None = None
    # The file's scalars by dotted key, defaults included.
    scalars: Mapping[str, bool | int | float | str] = field(default_factory=dict, repr=False)
    # What was read, guessed and skipped, in sentences; warnings are those a user must see.
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
