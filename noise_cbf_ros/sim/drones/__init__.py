"""Simulated drones: one interface, one file for each autopilot, and a factory."""

from typing import Protocol

from numpy.typing import ArrayLike

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.sim.drones.ardupilot import ArduCopter
from noise_cbf_ros.sim.drones.ground import Ground
from noise_cbf_ros.sim.drones.multirotor import Multirotor
from noise_cbf_ros.sim.drones.px4 import Px4Copter
from noise_cbf_ros.sim.drones.wind import Wind

__all__ = [
    "AUTOPILOTS",
    "ArduCopter",
    "DroneModel",
    "Ground",
    "Multirotor",
    "Px4Copter",
    "Wind",
    "make_drone",
    "model_of",
]

AUTOPILOTS: dict[str, type[Multirotor]] = {"ardupilot": ArduCopter, "px4": Px4Copter}


class DroneModel(Protocol):
    """A drone that flies velocity commands. Map frame, shape (3,); the arrays are never changed in place."""

    position: Floats
    velocity: Floats
    time: float

    def command(self, velocity: ArrayLike) -> None:
        """Send a velocity now. It holds until the next one arrives."""

    def advance(self, seconds: float) -> None:
        """Fly on."""


def model_of(config: Config) -> str:
    """Return the name of the model that simulates this configuration's drone."""
    return str(config.scalars.get("sim.model") or config.drone.preset or "lag")


def make_drone(
    config: Config,
    start: ArrayLike,
    *,
    model: str | None = None,
    wind: Wind | None = None,
    ground: bool = True,
) -> DroneModel:
    """Return a drone at rest at `start`. `model` and `wind` default to the `sim` section's.

    Only an autopilot's model feels wind, and only in 3-D, unless `ground` is off, does it meet the ground.
    """
    model = model or model_of(config)
    if model == "lag":
        return SimulatedDrone(start, config.drone.response_time, config.drone.latency)
    floor = Ground(config.site.terrain) if ground and config.site.dimensions == 3 else None
    return AUTOPILOTS[model](start, wind or _wind_of(config), floor)


def _wind_of(config: Config) -> Wind:
    given = config.scalars
    return Wind(
        float(given.get("sim.wind", 0.0)),
        from_degrees=float(given.get("sim.wind_from", 270.0)),
        seed=int(given.get("sim.seed", 0)),
    )
