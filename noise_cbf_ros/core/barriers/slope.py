"""The rows that make the altitude band follow sloping ground: climb, or sink, as steeply as it does ahead."""

import math

from noise_cbf_ros.core.barriers.braking import reaction_time
from noise_cbf_ros.core.barriers.rows import GROUND, OBSTACLE, Barriers, Row, add_row
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.jit import inner
from noise_cbf_ros.core.numeric.records import Records
from noise_cbf_ros.core.numeric.vectors import UP, along, level, load, norm, scaled, unit
from noise_cbf_ros.core.site.ground import Ground, ground_range
from noise_cbf_ros.core.vehicle.motion import Bounds, Motion, settling_of

SLOWEST = 0.3  # m/s; a slower reference is a hover
LOOKS = 8
SIGHT = 1.5  # times the way to a stop
CAUTION = 1.5  # times a hover's tube, that the rows keep clear


@inner
def add_slope_rows(
    ground: Ground, barriers: Barriers, rows: Records[Row], bounds: Bounds, motion: Motion, reference: Vector
) -> None:
    speed, position, settling = norm(level(reference)), load(motion.steady), settling_of(bounds, motion)
    if speed < SLOWEST or not ground.grid[0].sloped:
        return
    wide = CAUTION * (bounds.position_error + settling * bounds.drift_speed)
    tall = CAUTION * (bounds.position_error + settling * (bounds.vertical_velocity_error + bounds.overshoot))
    low, high = ground_range(ground, position, wide)
    least = min(max(bounds.min_altitude, bounds.radius) + tall, position[2] - high)
    greatest = max(bounds.max_altitude - tall, position[2] - low)
    pace = min(speed, norm(level(load(motion.last))) + 1.0)  # a far sight would stall a slow drone in a dip
    stop = pace * (reaction_time(bounds, motion) + pace / (2 * bounds.max_acceleration))
    sight = SIGHT * stop + wide
    way, rising, falling = unit(level(reference)), 0.0, 0.0
    for look in range(1, LOOKS + 1):
        ahead = sight * look / LOOKS
        for further in (0.0, stop):  # a level stop from there must fit as well
            low, high = ground_range(ground, along(position, ahead + further, way), wide)
            rising = max(rising, (high + least - position[2]) / (ahead + further / 2))
            falling = max(falling, (position[2] - low - greatest) / (ahead + further / 2))
    motion.asked_climb = min(motion.asked_climb, -falling * speed)  # the one descent that a row may start
    for slope, side in ((rising, 1.0), (falling, -1.0)):
        if 1e-9 < slope < math.inf:
            add_row(barriers, rows, unit(along(scaled(side, UP), -slope, way)), 0.0, OBSTACLE, GROUND, 0)
