"""Markers for the drone: its rotors, reach, commands, goal and the path it has flown."""

import math

import numpy as np
from visualization_msgs.msg import Marker

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.viz.marker_shapes import Colour, figure, solid

MOST_PATH_POINTS = 4000
WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
ARROWS: dict[str, Colour] = {"reference": (0.65, 0.65, 0.65, 1.0), "command": (0.15, 0.55, 1.0, 1.0)}
REACH: Colour = (1.0, 0.65, 0.2, 1.0)
GOAL: Colour = (0.1, 0.9, 0.9, 1.0)


class FlightMarkers:
    """Draws one drone, flat on the map in 2-D. `width` is that of a line, m."""

    def __init__(self, config: Config, width: float) -> None:
        self._solid = config.site.dimensions == 3
        self._flatten = np.array([1.0, 1.0, self._solid])
        self._drone = config.drone
        self._reach = config.kernel.reach
        self._width = width
        self._path: list[Floats] = []
        self._spacing = width

    def visit(self, position: Floats) -> None:
        """Add to the path flown, which grows coarser rather than longer."""
        position = position * self._flatten
        if not self._path or math.dist(position, self._path[-1]) >= self._spacing:
            self._path.append(position)
        if len(self._path) >= MOST_PATH_POINTS:
            self._path = self._path[::2]
            self._spacing = float(np.median(np.linalg.norm(np.diff(self._path, axis=0), axis=1)))

    def path(self, position: Floats) -> list[Marker]:
        """Return the path flown, up to this position."""
        points = np.array([*self._path, position * self._flatten])
        return [figure("path", Marker.LINE_STRIP, points, self._width, WHITE)]

    def drone(self, position: Floats, yaw: float) -> list[Marker]:
        """Return the rotor disks and the reach of their noise, and in 3-D a plumb line."""
        centre, radius = position * self._flatten, self._drone.rotor_radius
        hubs = centre + math.sqrt(2) * radius * _around(yaw + np.pi / 4 + np.pi / 2 * np.arange(4))
        disk = (2 * radius, 2 * radius, radius / 10)
        markers = [solid("rotors", Marker.CYLINDER, hub, disk, WHITE, n) for n, hub in enumerate(hubs)]
        ring = centre + self._reach * _around(np.linspace(0, 2 * np.pi, 49))
        markers.append(figure("reach", Marker.LINE_STRIP, ring, self._width / 2, REACH))
        if self._solid:
            plumb = np.array([centre, centre * (1, 1, 0)])
            markers.append(solid("reach", Marker.SPHERE, centre, 2 * self._reach, (*REACH[:3], 0.08), 1))
            markers.append(figure("height", Marker.LINE_LIST, plumb, self._width / 2, WHITE))
        return markers

    def arrow(self, name: str, position: Floats, velocity: Floats) -> Marker:
        """Return "reference" or "command" as an arrow, which at `max_speed` is as long as the reach."""
        tail, length = position * self._flatten, math.hypot(*velocity * self._flatten)
        shown = min(length / self._drone.max_speed, 2.0) * self._reach
        points = np.empty((0, 3))
        if math.isfinite(length) and shown > self._width:
            points = np.array([tail, tail + velocity * self._flatten / length * shown])
        # The command is the thicker, so that it shows where the two agree.
        shaft = self._width * (2.0 if name == "command" else 1.2)
        return figure(name, Marker.ARROW, points, (shaft, 2.5 * shaft, 0.0), ARROWS[name])

    def goal(self, goal: Floats) -> Marker:
        """Return the goal as a ball."""
        return solid("goal", Marker.SPHERE, goal * self._flatten, 8 * self._width, GOAL)

    def label(self, position: Floats, text: str) -> Marker:
        """Return a line of text beside the drone."""
        beside = position * self._flatten + (0.0, 1.15 * self._reach, 0.0)
        marker = solid("worst", Marker.TEXT_VIEW_FACING, beside, (0, 0, 10 * self._width), WHITE)
        marker.text = text
        return marker


def _around(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
