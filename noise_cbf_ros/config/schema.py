"""Every key of the configuration file, defined once: kind, default, unit, range and meaning."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal, get_args, get_type_hints

from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Drone, FilterSettings, Flight, Site
from noise_cbf_ros.reading import limits

Kind = Literal["number", "integer", "height", "choice", "text", "point", "points", "list"]


@dataclass(frozen=True)
class Key:
    """One key. A required key is required wherever its section and its kernel are in use."""

    description: str
    unit: str = ""
    kind: Kind = "number"
    default: float | str | None = None
    required: bool = False
    low: float = -math.inf
    high: float = math.inf  # where this is infinite, `.inf` is a valid value
    choices: tuple[str, ...] = ()
    kernel: str | None = None  # the only kernel that the key goes with

    @property
    def allowed(self) -> str:
        """The values that the key takes, in words."""
        if self.choices:
            return f"{', '.join(self.choices[:-1])} or {self.choices[-1]}"
        if self.kind not in ("number", "integer", "height"):
            return _SHAPES[self.kind]
        return (
            f"{self.low:g} to {self.high:g}".replace("inf", ".inf").replace("e-0", "e-").replace("e+0", "e+")
        )


_SHAPES = {
    "text": "text",
    "point": "[x, y] or [x, y, z]",
    "points": "a list of [x, y] or [x, y, z]",
    "list": "a list",
}


def _choice(model: type, name: str, description: str) -> Key:
    """Describe a key whose choices and default are those of a field of the core's model."""
    choices = get_args(get_type_hints(model)[name])
    return Key(description, kind="choice", choices=choices, default=getattr(model, name))


def _dose(description: str, required: bool = False) -> Key:
    return Key(description, "dose", required=required, low=1e-9, high=1e15, kernel="parabolic")


def _level(description: str, required: bool = False) -> Key:
    return Key(description, "dB", required=required, low=0, high=200, kernel="acoustic")


def _height(description: str, default: float | None = None) -> Key:
    return Key(description, "m", "height", default, low=0.001, high=limits.HEIGHT)


def _gain(description: str) -> Key:
    return Key(f"{description} Derived when left out.", "1/s", low=1e-6, high=1e6)


# `[]` stands for each entry of a list.
KEYS: Mapping[str, Key] = {
    "map.dimensions": Key(
        "2: buildings are endlessly tall and the vertical command passes through. 3: prisms with roofs.",
        kind="integer", default=Site.dimensions, low=2, high=3,
    ),
    "map.file": Key("A GeoJSON map. A relative path starts at the configuration file.", kind="text"),
    "map.origin.latitude": Key(
        "Latitude of the local frame's zero, in WGS 84.", "degrees", required=True, low=-90, high=90
    ),
    "map.origin.longitude": Key(
        "Longitude of the local frame's zero, in WGS 84.", "degrees", required=True, low=-180, high=180
    ),
    "map.default_height": _height("Height of a building that states neither a height nor storeys.", 10.0),
    "map.buildings": Key("Obstacles whose outer surfaces are protected from noise.", kind="list"),
    "map.buildings[].polygon": Key("The outline: any winding, open or closed.", "m", "points", required=True),
    "map.buildings[].name": Key("What reports call the building.", kind="text"),
    "map.buildings[].height": _height("Height of the roof above the ground."),
    "map.buildings[].limit": _dose("The building's own limit, in place of noise.limit."),
    "map.buildings[].limit_db": _level("The building's own limit, in place of noise.limit_db."),
    "map.receivers": Key("Places that are protected from noise, but are no obstacle.", kind="list"),
    "map.receivers[].points": Key("One point, or the points of a polyline.", "m", "points", required=True),
    "map.receivers[].name": Key("What reports call the receiver.", kind="text"),
    "map.receivers[].limit": _dose("The receiver's own limit, in place of noise.limit."),
    "map.receivers[].limit_db": _level("The receiver's own limit, in place of noise.limit_db."),
    "noise.kernel": Key(
        "How the dose rate falls with distance: the paper's parabola, or a point source in decibels.",
        kind="choice", required=True, choices=("parabolic", "acoustic"),
    ),
    "noise.peak": Key(
        "Dose rate at no distance: the paper's A.", "dose/s",
        required=True, low=1e-9, high=1e15, kernel="parabolic",
    ),
    "noise.sigma": Key(
        "Fall of the dose rate with the square of the distance.", "dose/s/m^2",
        required=True, low=1e-12, high=1e15, kernel="parabolic",
    ),
    "noise.limit": _dose("The dose that no protected point may exceed.", required=True),
    "noise.sound_power_db": _level("The drone's sound power level, re 1 pW.", required=True),
    "noise.floor_db": Key(
        "Background level. Only what is heard above it counts.", "dB",
        required=True, low=-300, high=200, kernel="acoustic",
    ),
    "noise.limit_db": _level("The sound exposure level that no protected point may exceed.", required=True),
    "noise.absorption_db_per_km": Key(
        "Absorption by the air.", "dB/km",
        default=AcousticKernel.absorption_db_per_km, low=0, high=1000, kernel="acoustic",
    ),
    "filter.method": _choice(
        FilterSettings, "method", "What the noise limit is kept on: whole cells, sample points, or nothing."
    ),
    "filter.points_per_edge": Key(
        "Sample points on each edge for method points; 2 means corners and midpoints.",
        kind="integer", default=FilterSettings.points_per_edge, low=1, high=10_000,
    ),
    "filter.form": _choice(FilterSettings, "form", "The noise rows. Only sampled has the guarantee."),
    "filter.period": Key("Time between commands.", "s", default=FilterSettings.period, low=1e-4, high=10),
    "filter.alpha1": _gain("The share of its remaining budget that a cell may spend in a second."),
    "filter.alpha2": _gain("How fast the dose rate may close in on what alpha1 allows."),
    "filter.alpha_obstacle": _gain("The share of its gap to a wall that a rotor may close in a second."),
    "filter.cell_size": Key(
        "Longest side of a cell; .inf gives one cell per edge. Derived when left out.", "m", low=1e-4
    ),
    "filter.solver": _choice(FilterSettings, "solver", "The QP solver; auto takes DAQP if installed."),
    "drone.rotor_radius": Key(
        "Radius r of each of the four rotors, which are centred at (r, r) and its mirror images.", "m",
        required=True, low=0.001, high=20,
    ),
    "drone.max_speed": Key("Limit on the horizontal speed.", "m/s", required=True, low=0.001, high=340),
    "drone.max_climb_speed": Key(
        "Limit on the vertical speed, up and down. Required in 3-D.", "m/s", low=0.001, high=340
    ),
    "drone.min_altitude": Key("Lowest z in 3-D. Unbounded when left out.", "m", high=100_000),
    "drone.max_altitude": Key("Highest z in 3-D. Unbounded when left out.", "m", low=0),
    "drone.response_time": Key(
        "Upper bound on the time constant with which the velocity follows a command.", "s",
        default=Drone.response_time, low=0, high=10,
    ),
    "drone.latency": Key(
        "Upper bound on the delay before a command takes effect.", "s", default=Drone.latency, low=0, high=10
    ),
    "drone.position_error": Key(
        "Upper bound on the error of the measured position.", "m",
        default=Drone.position_error, low=0, high=100,
    ),
    "flight.start": Key("Where the simulated drone starts.", "m", "point", required=True),
    "flight.goal": Key("Where it is sent.", "m", "point", required=True),
    "flight.duration": Key(
        "How long the simulation runs, arrived or not.", "s", required=True, low=0.001, high=limits.DURATION
    ),
    "flight.planner": _choice(
        Flight, "planner", "The reference: straight at the goal, or along a route round and over buildings."
    ),
}  # fmt: skip

SECTIONS = ("map", "map.origin", "noise", "filter", "drone", "flight")


@cache
def keys_in(section: str) -> Mapping[str, Key | None]:
    """Return what lies directly in a section ("" for the top), by short name. None marks a section."""
    names = {name: name.rpartition(".") for name in (*KEYS, *SECTIONS)}
    return {short: KEYS.get(name) for name, (parent, _, short) in names.items() if parent == section}
