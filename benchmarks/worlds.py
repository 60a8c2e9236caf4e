"""Seeded random worlds, as the contents of a configuration file.

Layouts are drawn in units of the kernel's reach, so each serves both kernels.
"""

import math

import numpy as np
import shapely
from shapely import affinity

LAYOUTS = ("cluster", "street", "dead_end", "blocks")


def _block(rng):
    """A rectangle, an L, a U or a jagged star, about one reach across, round the origin."""
    width, depth = rng.uniform(0.4, 1.6, 2)
    box = shapely.box(0, 0, width, depth)
    kind = rng.integers(4)
    if kind == 1:
        box = box - shapely.box(0.4 * width, 0.4 * depth, width, depth)
    elif kind == 2:
        box = box - shapely.box(0.2 * width, 0.25 * depth, 0.8 * width, depth)
    elif kind == 3:
        angles = (np.arange(7) + rng.uniform(0, 0.8, 7)) * 2 * math.pi / 7
        box = shapely.Polygon(
            rng.uniform(0.2, 0.8, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        )
    box = affinity.translate(box, -box.centroid.x, -box.centroid.y)
    return affinity.rotate(box, rng.uniform(0, 360), origin=(0, 0))


def draw_layout(name, rng):
    """Return the footprints of one of the `LAYOUTS`, round the origin."""
    if name == "cluster":
        shapes = []
        while len(shapes) < 5:
            shape = affinity.translate(_block(rng), *rng.uniform(-2.2, 2.2, 2))
            if all(shape.distance(other) > 0.05 for other in shapes):
                shapes.append(shape)
        return shapes
    half, length = rng.uniform(0.3, 1.0), rng.uniform(1.5, 4)
    if name == "street":
        return [
            shapely.box(-length, half, length, half + 0.5),
            shapely.box(-length, -half - 0.5, length, -half),
        ]
    if name == "dead_end":
        outer = shapely.box(-length, -half - 0.4, length, half + 0.4)
        return [outer - shapely.box(-length, -half, length - 0.4, half)]
    pitch = 1 + 2 * half
    return [
        shapely.box(x * pitch - 0.5, y * pitch - 0.5, x * pitch + 0.5, y * pitch + 0.5)
        for x in (-1, 0, 1)
        for y in (-0.5, 0.5)
    ]


def make_world(seed, *, lag=False, dimensions=2, layout=None):
    """Return the configuration of one world. The flight crosses it, from silence to silence."""
    rng = np.random.default_rng([seed, dimensions])
    if rng.random() < 0.5:
        noise = {"kernel": "acoustic", "sound_power_db": 85, "floor_db": 40, "limit_db": rng.uniform(55, 64)}
        noise["absorption_db_per_km"] = rng.choice([0, 0, 5])
        reach, speed, rotor, own_limit = 50.1, rng.uniform(5, 12), 0.15, {"limit_db": noise["limit_db"] - 4}
    else:
        noise = {"kernel": "parabolic", "peak": 0.5, "sigma": 0.35, "limit": rng.uniform(0.15, 0.5)}
        reach, speed, rotor, own_limit = 1.195, rng.uniform(1.5, 4), 0.05, {"limit": noise["limit"] / 2}
    drawn, turn = LAYOUTS[rng.integers(len(LAYOUTS))], rng.uniform(0, 360)
    shapes = [affinity.rotate(shape, turn, origin=(0, 0)) for shape in draw_layout(layout or drawn, rng)]
    buildings = [
        {"polygon": reach * np.array(shape.exterior.coords[:-1]), "height": reach * rng.uniform(0.1, 0.9)}
        | (own_limit if rng.random() < 0.15 else {})
        for shape in shapes
    ]
    site = {"dimensions": dimensions, "buildings": buildings}
    if rng.random() < 0.2:
        site["receivers"] = [{"name": "path", "points": reach * rng.uniform(-3, 3, (rng.integers(1, 4), 2))}]
    drone = {"rotor_radius": rotor, "max_speed": speed}
    heading = math.radians(turn) + rng.normal(0, 0.25) + rng.choice([0, 0, math.pi / 2])
    out = reach * 5.6 * np.array([math.cos(heading), math.sin(heading)])
    start, goal = -out, out
    if dimensions == 3:
        # Half of the ceilings are too low to climb into silence.
        ceiling = reach * rng.choice([rng.uniform(0.6, 1.2), 2.6])
        drone |= {
            "max_climb_speed": speed * rng.uniform(0.3, 0.6),
            "min_altitude": 0.04 * reach,
            "max_altitude": ceiling,
        }
        start, goal = (np.append(end, reach * rng.uniform(0.1, 0.5)) for end in (start, goal))
    period = rng.choice([0.02, 0.05])
    if lag:
        most = np.array([0.5, 0.1, 0.01 * reach]) * np.where(rng.random(3) < 0.5, 1, rng.random(3))
        drone |= dict(zip(("response_time", "latency", "position_error"), most, strict=True))
    flight = {"start": start, "goal": goal, "duration": max(30 * reach / speed, 25)}
    return plain(
        {"map": site, "noise": noise, "filter": {"period": period}, "drone": drone, "flight": flight}
    )


def plain(value):
    """Replace numpy's types with those that YAML knows."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
