"""The RViz configuration, with its camera and grid fitted to a site. Needs no rclpy."""

import math
from pathlib import Path

import numpy as np
import shapely
import yaml

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats


def view_corners(config: Config) -> tuple[Floats, Floats]:
    """Return the south-west and north-east corners of the configured flight, or else of the whole map."""
    if flight := config.flight:
        points = np.array([flight.start, flight.goal, *(waypoint.at for waypoint in flight.waypoints)])[:, :2]
    else:
        corners = shapely.get_coordinates([building.footprint for building in config.site.buildings])
        points = np.concatenate([corners, *(receiver.points[:, :2] for receiver in config.site.receivers)])
    return points.min(axis=0), points.max(axis=0)


def fitted_view(template: Path, config: Config) -> str:
    """Return the RViz file `template`, looking at what `view_corners` spans."""
    low, high = view_corners(config)
    x, y = ((low + high) / 2).tolist()
    span = math.dist(low, high) + 2 * config.earshot
    cell = 10.0 ** math.floor(math.log10(span / 5))

    settings = yaml.safe_load(template.read_text(encoding="utf-8"))
    manager = settings["Visualization Manager"]
    manager["Views"]["Current"] |= {"Distance": 1.4 * span, "Focal Point": {"X": x, "Y": y, "Z": 0}}
    grid = next(display for display in manager["Displays"] if display["Name"] == "Grid")
    grid["Cell Size"], grid["Plane Cell Count"] = cell, 2 * math.ceil(span / cell)
    grid["Offset"] = {"X": cell * round(x / cell), "Y": cell * round(y / cell), "Z": 0}
    return yaml.safe_dump(settings, sort_keys=False)
