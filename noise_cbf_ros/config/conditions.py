"""Conditions that tie several keys together, and warnings where the promise is weak or absent."""

import math
import statistics

import numpy as np
import shapely

from noise_cbf_ros.core.budget.rules import PENALTIES
from noise_cbf_ros.core.kernels import AcousticKernel, TableKernel
from noise_cbf_ros.core.model import Config, Site
from noise_cbf_ros.core.tuning import sight, tune
from noise_cbf_ros.reading import limits
from noise_cbf_ros.reading.report import Report

_LONG_REACH = 250.0  # m; few towns have an open space twice as wide
_ROUNDING = 1e-9


def check_conditions(config: Config, report: Report) -> None:
    """Raise InputError for settings that cannot work together, and warn of those that may not."""
    _check_gains(config, report)
    _check_drone(config, report)
    _check_reach(config, report)
    _check_hours(config, report)
    _warn_of_no_guarantee(config, report)
    if config.filter.method == "points":
        _check_points(config, report)
    elif math.isfinite(config.kernel.reach):  # otherwise cells are made, and split, only where needed
        _check_cells(config, report)


def _check_gains(config: Config, report: Report) -> None:
    period = config.filter.period
    for name in ("alpha1", "alpha_obstacle"):
        gain = getattr(config.filter, name)
        if gain and gain * period > 1 + _ROUNDING:
            raise report.error(
                f"filter.{name}",
                f"is {gain:g}, but {name} * filter.period must be at most 1; lower it to {1 / period:g}, "
                f"or filter.period to {1 / gain:g} s, or leave it out to have it derived",
            )


def _check_drone(config: Config, report: Report) -> None:
    drone = config.drone
    if config.site.dimensions == 3 and math.isinf(drone.max_climb_speed):
        raise report.error(
            "drone.max_climb_speed", "is missing, and map.dimensions 3 needs it; add it, in m/s"
        )
    if drone.min_altitude >= drone.max_altitude:
        problem = (
            f"is {drone.min_altitude:g}; set it below drone.max_altitude, which is {drone.max_altitude:g}"
        )
        raise report.error("drone.min_altitude", problem)


def _check_reach(config: Config, report: Report) -> None:
    kernel, site = config.kernel, config.site
    if math.isinf(kernel.reach):
        return
    louder, quieter = "noise.peak and noise.sigma", "raise noise.sigma"
    if isinstance(kernel, TableKernel):
        louder, quieter = "the distances in noise.table", "end noise.table nearer"
    if isinstance(kernel, AcousticKernel):
        louder, quieter = (
            "noise.sound_power_db and noise.floor_db",
            "leave out noise.floor_db",
        )
        if kernel.floor_db is not None and kernel.floor_db >= kernel.sound_power_db:
            raise report.error(
                "noise.floor_db",
                f"is {kernel.floor_db:g}, so the drone would never be heard; set it well below "
                f"noise.sound_power_db, which is {kernel.sound_power_db:g}. Are the two swapped?",
            )
    if kernel.reach <= config.drone.radius:
        report.warn(
            f"the noise reaches only {kernel.reach:.3g} m, no further than the rotors, "
            f"so the limit protects next to nothing; check {louder}"
        )
    if math.isfinite(config.drone.endurance):
        return  # a backup may then end within earshot
    roof = statistics.median(b.height for b in site.buildings) if site.buildings else 0.0
    low_ceiling = site.dimensions == 3 and config.drone.max_altitude < roof + kernel.reach
    if kernel.reach > _LONG_REACH and (site.dimensions == 2 or low_ceiling):
        report.warn(
            f"the noise reaches {kernel.reach:.0f} m, so there may be no silence to escape to, and without "
            f"an escape there is no guarantee; set drone.endurance, or {quieter}"
        )
    elif low_ceiling:
        report.warn(
            f"drone.max_altitude is {config.drone.max_altitude:g} m, but a typical roof hears the drone "
            f"up to {roof + kernel.reach:.3g} m, so it cannot escape by climbing and may be kept away"
        )


def _check_hours(config: Config, report: Report) -> None:
    own = {place.rules for places in (config.site.buildings, config.site.receivers) for place in places}
    rules = {*config.rules, *(rule for some in own for rule in some or ())}
    timed = any(rule.start != rule.end or rule.metric in PENALTIES for rule in rules)
    if timed and "noise.time_zone" not in config.scalars:
        report.warn("noise.time_zone is missing, so the rules' hours are UTC; set it, as in Europe/Paris")


def _check_points(config: Config, report: Report) -> None:
    site, each = config.site, config.filter.points_per_edge
    vertices = shapely.get_num_coordinates([building.footprint for building in site.buildings]).sum()
    points = each * (int(vertices) + sum(len(receiver.points) for receiver in site.receivers))
    if points > limits.SAMPLE_POINTS:
        problem = f"is {each}, which makes {points} points, over the limit of {limits.SAMPLE_POINTS}"
        raise report.error("filter.points_per_edge", f"{problem}; lower it, or use filter.method bound")


def _check_cells(config: Config, report: Report) -> None:
    size, reach, view = tune(config).cell_size, config.kernel.reach, sight(config)
    # Those of one straight wall through the drone's earshot or, in 3-D, of one flat roof under it.
    in_earshot, in_sight = ((2 * r / size) ** (config.site.dimensions - 1) for r in (reach, view))
    few_at_once = in_earshot <= limits.CELLS_IN_EARSHOT and in_sight <= limits.CELLS_IN_SIGHT
    if few_at_once and _most_cells(config.site, size) <= limits.CELLS:
        return
    from noise_cbf_ros.core.site.panels import count_cells  # slow on a large map, and imports numba

    cells = count_cells(config)
    value = f"is {size:g} m" if config.filter.cell_size else f"comes to {size:g} m for a reach of {reach:g} m"
    looked_at = f"cells within the {view:.3g} m that a step looks at for this drone and period"
    for count, most, what in (
        (cells, limits.CELLS, "cells"),
        (min(cells, in_earshot), limits.CELLS_IN_EARSHOT, "cells in earshot at once"),
        (min(cells, in_sight), limits.CELLS_IN_SIGHT, looked_at),
    ):
        if count > most:
            problem = f"{value}, which makes {count:.3g} {what}, over the limit of {most}"
            raise report.error("filter.cell_size", f"{problem}; set it to a larger size")


def _most_cells(site: Site, size: float) -> float:
    """Overestimate the cells: for each vertex a square wall and roof as large as its whole owner."""
    shapes = [b.footprint for b in site.buildings] + [shapely.multipoints(r.points) for r in site.receivers]
    heights = [b.height for b in site.buildings] + [np.ptp(r.points[:, 2]) for r in site.receivers]
    west, south, east, north = shapely.bounds(shapes).T
    span = np.maximum(np.hypot(east - west, north - south), heights)
    return float(np.sum(2 * shapely.get_num_coordinates(shapes) * (span / size + 1) ** 2))


def _warn_of_no_guarantee(config: Config, report: Report) -> None:
    method, form = config.filter.method, config.filter.form
    if method == "obstacle_only":
        what = "limits no noise" if config.site.buildings else "protects nothing in a map with no buildings"
        report.warn(f"filter.method obstacle_only {what}; only bound has the guarantee")
    elif method == "points":
        report.warn("filter.method points promises nothing between its points; only bound has the guarantee")
    if form != "sampled":
        report.warn(
            f"filter.form {form} is for comparison and can break the limit; only sampled has the guarantee"
        )
