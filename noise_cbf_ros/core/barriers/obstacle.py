"""The rows that keep the rotors off walls and roofs: h = gap, and h' + alpha h >= 0."""

import math

from noise_cbf_ros.core.barriers.braking import closing_speed, margin_towards, reaction_time
from noise_cbf_ros.core.barriers.rows import OBSTACLE, SAMPLED, Barriers, Row, add_row
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import UP, ZERO, along, clamp, dot, load, norm, store, unit
from noise_cbf_ros.core.site.boxes import least_distance, offset
from noise_cbf_ros.core.site.cells import covers
from noise_cbf_ros.core.site.panels import LISTENER, ROOF, Panel
from noise_cbf_ros.core.site.tree import Tree, find_panels
from noise_cbf_ros.core.tuning import ERRORS, RESERVE
from noise_cbf_ros.core.vehicle.band import COMFORT
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion

SLACK = 1.1  # times the hold that the lag model's rows allow for, so that they act before the check
PADDING = 0.5  # of the drone's radius, that the ramp model's rows add for the same reason
YIELDING = 0.3  # a row has given way to a reference that keeps this share more distance than it must


@inner
def add_obstacle_rows(
    tree: Tree,
    barriers: Barriers,
    rows: Records[Row],
    bounds: Bounds,
    motion: Motion,
    reference: Vector,
    earshot: float,
) -> None:
    """Add rows for each wall or roof that could bind, and note the nearest one within `earshot`."""
    position, sampled = load(motion.steady), barriers.form == SAMPLED
    radius = _sight(barriers, bounds, motion, reference)
    barriers.gap, barriers.roofs = math.inf, -math.inf
    for found in range(find_panels(tree, position, max(radius, earshot))):
        index = tree.found[found]
        panel = tree.panels[index]
        away, above = offset(panel, position, 0.0), position[2] - panel.height
        beside = norm(away)
        if panel.kind == LISTENER or (
            panel.kind == ROOF and (beside or not covers(tree.panels, panel, position))
        ):
            continue
        barriers.roofs = max(barriers.roofs, panel.height)
        if panel.kind == ROOF:
            barriers.gap = min(barriers.gap, above)
        elif max(beside, above) < barriers.gap:
            barriers.gap = max(beside, above)
            store(barriers.wall, (panel.cos, panel.sin, 0.0))
            store(barriers.clear, unit(away))
        if max(beside, above) > radius or (panel.kind == ROOF and above <= 0):
            continue
        if not (bounds.ramps and sampled):
            _add_rotor_rows(barriers, rows, bounds, motion, panel, index)
        if sampled:
            _add_cylinder_row(barriers, rows, bounds, motion, panel, index, reference)


@inner
def _lag_time(bounds: Bounds, motion: Motion) -> float:
    return SLACK * max(motion.hold, bounds.foresight) + bounds.response_time + bounds.delay


@inner
def _standoff(bounds: Bounds, motion: Motion, normal: Vector) -> float:
    if bounds.ramps:
        return bounds.radius * (1 + PADDING) + margin_towards(bounds, motion, normal)
    return bounds.radius * (1 + RESERVE) + ERRORS * bounds.position_error


@inner
def _braking_time(bounds: Bounds, motion: Motion, speed: float) -> float:
    """Return the distance in which the ramp model's rows stop the drone, over its speed."""
    return reaction_time(bounds, motion) + speed / (
        2 * COMFORT * bounds.backup_share * bounds.max_acceleration
    )


@inner
def _sight(barriers: Barriers, bounds: Bounds, motion: Motion, reference: Vector) -> float:
    """Return the distance beyond which no row binds."""
    coast = norm(load(motion.coast)) if barriers.form == SAMPLED else 0.0
    if bounds.ramps:
        speed = max(norm(reference), norm(load(motion.last)), 0.3 * bounds.top_speed)
        return (
            2 * _standoff(bounds, motion, (1.0, 0.0, 0.0))
            + coast
            + speed * _braking_time(bounds, motion, speed)
        )
    time = max(1 / barriers.alpha_obstacle, _lag_time(bounds, motion))
    return 2 * _standoff(bounds, motion, ZERO) + coast + bounds.top_speed * time


@inner
def _add_rotor_rows(
    barriers: Barriers, rows: Records[Row], bounds: Bounds, motion: Motion, panel: Panel, index: int
) -> None:
    """Add the paper's row for each rotor: h = distance(hub, edge) - r, and g . u >= -alpha h."""
    position = load(motion.steady)
    coast = load(motion.coast) if barriers.form == SAMPLED else ZERO
    away, above = offset(panel, position, 0.0), max(position[2] - panel.height, 0.0)
    length, angle = bounds.rotor_radius * math.sqrt(2), motion.yaw + math.pi / 4
    arm = (length * math.cos(angle), length * math.sin(angle), 0.0)
    for _ in range(4):
        arm = (-arm[1], arm[0], 0.0)
        x, y, _ = ZERO if panel.kind == ROOF else offset(panel, along(position, 1.0, arm), 0.0)
        way = (x, y, above)
        if (
            norm(way) > 0 and dot(way, (away[0], away[1], above)) > 0
        ):  # a hub past the wall would be pushed in
            gap = norm(way) - bounds.rotor_radius + min(0.0, dot(unit(way), coast))
            if -barriers.alpha_obstacle * gap > -bounds.top_speed:
                add_row(barriers, rows, unit(way), -barriers.alpha_obstacle * gap, OBSTACLE, index, 0)


@inner
def _add_cylinder_row(
    barriers: Barriers,
    rows: Records[Row],
    bounds: Bounds,
    motion: Motion,
    panel: Panel,
    index: int,
    reference: Vector,
) -> None:
    """Add one row for the upright cylinder that holds the rotors at any yaw."""
    position, coast = load(motion.steady), load(motion.coast)
    away = offset(panel, position, 0.0)
    standoff = _standoff(bounds, motion, unit(away))
    side, top = norm(away) - standoff, position[2] - panel.height - _standoff(bounds, motion, UP)
    if min(side, top) > 0:
        way = along((0.0, 0.0, top), side, unit(away))
        normal, gap = unit(way), norm(way)
    elif top >= side or panel.kind == ROOF:
        normal, gap = UP, top
    elif norm(away):
        normal, gap = unit(away), side
    else:
        return
    gap += min(0.0, dot(normal, coast))
    bound = -closing_speed(bounds, motion, normal, gap) if bounds.ramps else -gap / _lag_time(bounds, motion)
    if bounds.ramps and dot(normal, reference) < min(bound, 0.0):
        # The row takes the wall for a plane across the way, so it yields to a reference that misses it.
        run = along(coast, 2 * _braking_time(bounds, motion, norm(reference)), reference)
        kept_off = least_distance(panel, position, run) / standoff
        bound -= clamp((kept_off - 1) / YIELDING, 0.0, 1.0) * (bound - dot(normal, reference))
    if bound > -bounds.top_speed:
        add_row(barriers, rows, normal, bound, OBSTACLE, index, 0)
