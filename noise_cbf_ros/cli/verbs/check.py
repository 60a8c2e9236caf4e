"""`noise-cbf check`: validate a configuration, and say what was understood."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from noise_cbf_ros.core.model import Config

WRITES_RESULTS = False
HELP = "validate a configuration and say what was understood, and what its limits allow"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's own arguments."""
    parser.add_argument("config", type=Path, metavar="CONFIG", help="the YAML configuration")


def run(args: argparse.Namespace) -> int:
    """Print one line for each thing understood. Loading has already logged the warnings."""
    from noise_cbf_ros.cli.limit_lines import limit_lines
    from noise_cbf_ros.config import load_config
    from noise_cbf_ros.reading.report import counted

    config = load_config(args.config, args.overrides)
    for label, text in (
        line for part in (_site, limit_lines, _filter, _drone, _flight) for line in part(config)
    ):
        print(f"{label:<11}{text}")
    warned = f", with {counted(len(config.warnings), 'warning')}" if config.warnings else ""
    print(f"\n{args.config} is valid{warned}.")
    return 0


def _site(config: "Config") -> list[tuple[str, str]]:
    import numpy as np
    import shapely

    from noise_cbf_ros.reading.report import counted

    site = config.site
    outlines = shapely.get_coordinates([building.footprint for building in site.buildings])
    xy = np.vstack([outlines, *(receiver.points[:, :2] for receiver in site.receivers)])
    (west, south), (east, north) = xy.min(axis=0), xy.max(axis=0)
    what = f"{counted(len(site.buildings), 'building')}, {counted(len(site.receivers), 'receiver')}"
    extent = f"x from {west:.1f} to {east:.1f} m, y from {south:.1f} to {north:.1f} m"
    if site.origin:
        extent += f", about latitude {site.origin.latitude}, longitude {site.origin.longitude}"
    return [
        ("Map", f"{what}, in {site.dimensions}-D"),
        *(("", note) for note in config.notes),
        ("Extent", extent),
    ]


def _filter(config: "Config") -> list[tuple[str, str]]:
    from noise_cbf_ros.core.qp.solvers import solver_name
    from noise_cbf_ros.core.site.panels import count_cells
    from noise_cbf_ros.core.tuning import tune
    from noise_cbf_ros.reading.report import counted

    settings, tuning = config.filter, tune(config)

    def tuned(name: str, unit: str) -> str:
        return f"{getattr(tuning, name):.4g} {unit}{'' if getattr(settings, name) else ' (derived)'}"

    gains = [f"{name} {tuned(name, '/s')}" for name in ("alpha1", "alpha2", "alpha_obstacle")]
    if tuning.alpha1_fresh > tuning.alpha1:
        gains[0] += f" and up to {tuning.alpha1_fresh:.4g} /s on a fresh budget"
    size = "one for each edge" if math.isinf(tuning.cell_size) else f"at most {tuned('cell_size', 'm')} long"
    if settings.method == "points":
        size = f"{counted(settings.points_per_edge, 'point')} on each edge"
    everywhere = math.isinf(config.kernel.reach) and settings.method != "points"
    cells = (
        "made and split where they are needed"
        if everywhere
        else f"{counted(count_cells(config), 'cell')}, {size}"
    )
    return [
        ("Filter", f"method {settings.method}, form {settings.form}, period {settings.period:g} s"),
        ("Cells", cells),
        ("Gains", ", ".join(gains)),
        ("Solver", solver_name(config)),
    ]


def _drone(config: "Config") -> list[tuple[str, str]]:
    drone = config.drone
    size = f"{2 * drone.radius:.3g} m across the rotors, up to {drone.max_speed:g} m/s"
    if config.site.dimensions == 3:
        size += f", climbing at {drone.max_climb_speed:g} m/s and descending at {drone.descent_speed:g} m/s"
    bounds = [
        ("lowest", drone.min_altitude, "m"),
        ("highest", drone.max_altitude, "m"),
        ("acceleration", drone.max_acceleration, "m/s^2"),
        ("wind", drone.max_wind or math.inf, "m/s"),
        ("endurance", drone.endurance, "s"),
    ]
    stated = ", ".join(f"{name} {value:g} {unit}" for name, value, unit in bounds if math.isfinite(value))
    lag = f"response time {drone.response_time:g} s, latency {drone.latency:g} s"
    return [
        ("Drone", f"{drone.preset}, {size}" if drone.preset else size),
        ("", f"{lag}, position error {drone.position_error:g} m"),
        *[("", stated)] * bool(stated),
    ]


def _flight(config: "Config") -> list[tuple[str, str]]:
    from noise_cbf_ros.reading.report import counted

    lines, flight = [], config.flight
    if flight:
        start, goal = (
            f"[{', '.join(f'{number:.10g}' for number in point[: config.site.dimensions])}]"
            for point in (flight.start, flight.goal)
        )
        through = f" in {counted(len(flight.waypoints), 'waypoint')}" if flight.waypoints else ""
        duration = "" if flight.ends_when_finished else f", {flight.duration:g} s"
        lines.append(("Flight", f"from {start} to {goal}{through}{duration}, planner {flight.planner}"))
    if config.start_time:
        lines.append(("Start", f"{config.start_time.astimezone(config.time_zone):%Y-%m-%d %H:%M:%S %Z}"))
    if config.fleet:
        lines.append(("Fleet", f"drone {config.fleet.drone}, ledger {config.scalars['fleet.ledger']}"))
    return lines
