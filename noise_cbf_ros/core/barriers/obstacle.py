"""The barrier rows that keep the rotors off walls and roofs. The paper's h is the gap."""

import math

from noise_cbf_ros.core.barriers.rows import OBSTACLE, SAMPLED, UP, add_row
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, inner
from noise_cbf_ros.core.numeric.vectors import ZERO, along, dot, load, norm, store
from noise_cbf_ros.core.site.cells import Surfaces, find_panels
from noise_cbf_ros.core.site.geometry import covers, offset
from noise_cbf_ros.core.site.panels import LISTENER, ROOF
from noise_cbf_ros.core.tuning import ERRORS, RESERVE


@inner
def add_obstacle_rows(
    surfaces: Surfaces, rules: Record, rows: Records, drone: Record, motion: Record, hints: Record
) -> None:
    """Add a row for each rotor and each wall or roof that could bind.

    The sampled form adds one for the upright cylinder that holds the rotors at any yaw.
    """
    boxes, position, sampled = surfaces.boxes, load(motion.steady), rules.form == SAMPLED
    drift = load(motion.drift) if sampled else ZERO
    standoff = drone.radius * (1 + RESERVE) + ERRORS * drone.position_error
    braking = 1.1 * max(motion.hold, drone.foresight) + drone.response_time + drone.latency
    radius = 2 * standoff + norm(drift) + drone.top_speed * max(1 / rules.alpha_obstacle, braking)
    arm = (drone.rotor_radius * math.sqrt(2) * math.cos(motion.yaw + math.pi / 4),
           drone.rotor_radius * math.sqrt(2) * math.sin(motion.yaw + math.pi / 4), 0.0)  # fmt: skip
    hints.gap = math.inf
    for found in range(find_panels(surfaces, position, max(radius, surfaces.kernel[0].reach))):
        box, panel = boxes[surfaces.near_panels[found]], surfaces.panels[surfaces.near_panels[found]]
        away, above = offset(box, position, 0.0), position[2] - panel.height
        beside = norm(away)
        if panel.kind == LISTENER or (panel.kind == ROOF and (beside or not covers(boxes, panel, position))):
            continue
        if panel.kind == ROOF:
            hints.gap = min(hints.gap, above)
        elif max(beside, above) < hints.gap:
            hints.gap = max(beside, above)
            store(hints.wall, (box.cos, box.sin, 0.0))
        if max(beside, above) > radius or (panel.kind == ROOF and above <= 0):
            continue
        for _ in range(4):
            arm = (-arm[1], arm[0], 0.0)
            x, y, _ = ZERO if panel.kind == ROOF else offset(box, along(position, 1.0, arm), 0.0)
            way = (x, y, max(above, 0.0))
            # A hub that has crossed the wall would be pushed further in.
            if norm(way) > 0 and dot(way, (away[0], away[1], way[2])) > 0:
                _keep_off(
                    rules, rows, drone, way, norm(way) - drone.rotor_radius, drift, rules.alpha_obstacle
                )
        if sampled:
            side, top = beside - standoff, above - standoff
            if min(side, top) > 0:
                way = along((0.0, 0.0, top), side / beside, away)
                _keep_off(rules, rows, drone, way, norm(way), drift, 1 / braking)
            elif top >= side or panel.kind == ROOF:
                _keep_off(rules, rows, drone, UP, top, drift, 1 / braking)
            elif beside:
                _keep_off(rules, rows, drone, away, side, drift, 1 / braking)


@inner
def _keep_off(
    rules: Record, rows: Records, drone: Record, way: Vector, gap: float, drift: Vector, gain: float
) -> None:
    normal = along(ZERO, 1 / norm(way), way)
    bound = -gain * (gap + min(0.0, dot(normal, drift)))
    if bound > -drone.top_speed:
        add_row(rules, rows, normal, bound, OBSTACLE)
