"""The barrier rows that keep cells within their limits.

| Paper | Here |
|---|---|
| p | rate |
| J-bar | a cell's `dose` |
| h | budget |
"""

import math

from noise_cbf_ros.core.barriers.rows import CONTINUOUS, NOISE, SAMPLED, add_row
from noise_cbf_ros.core.kernels.rates import distance_at, mean_rate, steepness
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import Record, Records, inner
from noise_cbf_ros.core.numeric.vectors import ZERO, along, clamp, dot, load, norm, store
from noise_cbf_ros.core.site.cells import Surfaces, find_cells
from noise_cbf_ros.core.site.geometry import offset
from noise_cbf_ros.core.tuning import ERRORS, RESERVE


@inner
def add_noise_rows(
    surfaces: Surfaces,
    rules: Record,
    rows: Records,
    drone: Record,
    motion: Record,
    hints: Record,
    reference: Vector,
) -> None:
    """Add a row for each cell that could bind."""
    kernel, position, drift = surfaces.kernel[0], load(motion.steady), load(motion.drift)
    sampled = rules.form == SAMPLED
    # A lagging drone answers no sooner than this, and a stiffer row would only make it ring.
    horizon = max(rules.period, motion.hold / 3) + drone.response_time + drone.latency
    alpha1, kept = min(rules.alpha1, 1 / horizon), math.exp(-rules.alpha2 * horizon)
    boldness = min(rules.alpha1_fresh, 1 / horizon) - alpha1
    doubt = ERRORS * drone.position_error + RESERVE * kernel.reach
    # The paper's forms have no row out of reach, but one at rest on that edge must outlast rounding.
    beyond = doubt + norm(drift) + drone.top_speed * horizon if sampled else 1e-4 * kernel.reach
    radius, run = kernel.reach + beyond, along(drift, horizon, reference)
    quieter, urgencies, heard, toward = ZERO, 1e-300, False, False
    hints.spent = False
    for found in range(find_cells(surfaces, position, radius)):
        cell = surfaces.boxes[surfaces.near[found]]
        away = offset(cell, position, 1.0)
        distance = norm(away)
        if distance >= radius or distance < 1e-12:
            continue
        normal, budget = along(ZERO, 1 / distance, away), cell.limit - cell.dose
        if distance < kernel.reach + drone.position_error:
            heard, toward = True, toward or dot(normal, reference) <= 0
            hints.spent = hints.spent or budget < 0
            urgency = mean_rate(kernel, distance - doubt, distance) / (
                max(budget, 0.0) + RESERVE * cell.limit
            )
            quieter, urgencies = along(quieter, urgency, normal), urgencies + urgency
        if sampled:
            distance = _nearest_pass(cell, position, away, drift) - doubt
            rate, budget = mean_rate(kernel, distance, distance), max(0.0, budget - RESERVE * cell.limit)
            gain = alpha1 + boldness * budget / cell.limit
            room = gain * budget - kept * (gain * budget - rate)
            spending = min(1.0, (2 * gain - alpha1) * horizon)  # by the slope of gain * budget
            allowed = distance_at(kernel, min(room / (1 + spending), room - spending * rate))
            bound = (allowed - distance) / horizon
            # The row takes the cell for a plane across the way. Over a long horizon that refuses a
            # reference which only passes by, so it yields as that reference comes to keep its distance.
            if dot(normal, reference) < min(bound, 0.0) and allowed > 0:
                kept_off = (_nearest_pass(cell, position, away, run) - doubt) / allowed
                bound -= clamp(10 * (kept_off - 1), 0.0, 1.0) * (bound - dot(normal, reference))
        else:
            rate = mean_rate(kernel, distance, distance)
            spending = rules.alpha1 * rate if rules.form == CONTINUOUS else 0.0
            bound = (spending - rules.alpha2 * (rules.alpha1 * budget - rate)) / steepness(kernel, distance)
        if bound > -drone.top_speed:
            add_row(rules, rows, normal, bound, NOISE)
    store(hints.quieter, along(ZERO, 1 / urgencies, quieter))
    hints.leads_away = heard and not toward


@inner
def _nearest_pass(cell: Record, position: Vector, away: Vector, run: Vector) -> float:
    """Return about how near a straight run comes to a cell, which lies `away` behind its start."""
    closing = -dot(away, run)
    if closing <= 0:
        return norm(away)
    abeam = along(position, min(1.0, closing / dot(run, run)), run)
    return min(norm(offset(cell, abeam, 1.0)), norm(offset(cell, along(position, 1.0, run), 1.0)))
