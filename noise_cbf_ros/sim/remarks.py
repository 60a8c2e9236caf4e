"""What a reader of a simulated flight's results must be told besides the verdict."""

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.sim.drones import model_of
from noise_cbf_ros.sim.sortie import Sortie


def remarks_on_model(config: Config) -> list[str]:
    """Return sentences on a `sim` section that does nothing, or that asks for more than is promised."""
    wind, model, drone = float(config.scalars.get("sim.wind", 0.0)), model_of(config), config.drone
    if model == "lag":
        return ["sim.wind has no effect on the lag model; set drone.preset or sim.model."] * (wind > 0)
    if wind > drone.max_wind:
        return [f"sim.wind is {wind:g} m/s, and the promise ends at a drone.max_wind of {drone.max_wind:g}."]
    return []


def remarks_on(sortie: Sortie) -> list[str]:
    """Return those, and sentences on why a flight did not go as planned."""
    remarks = remarks_on_model(sortie.config)
    if problem := getattr(sortie.planner, "problem", None):
        remarks.append(f"The planner reports: {problem}")
    if sortie.forced_down:
        remarks.append(f"The filter landed the drone after {sortie.time - sortie.departure:.0f} s.")
    elif (
        sortie.config.flight
        and sortie.config.flight.waypoints
        and not getattr(sortie.planner, "finished", True)
    ):
        remarks.append("The simulation ended before the last waypoint; raise or leave out flight.duration.")
    return remarks
