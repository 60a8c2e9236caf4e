"""Markers for the drone: its rotors, reach, commands, goal and the path it has flown."""

import math

import numpy as np
from visualization_msgs.msg import Marker

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.viz.marker_shapes import Colour, figure, solid
from noise_cbf_ros.ros.viz.rviz_view import view_corners

MOST_PATH_POINTS = 4000
WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
ARROWS: dict[str, Colour] = {"reference": (0.65, 0.65, 0.65, 1.0), "command": (0.15, 0.55, 1.0, 1.0)}
REACH: Colour = (1.0, 0.65, 0.2, 1.0)
BACKUP: Colour = (0.75, 0.5, 1.0, 1.0)
GOAL: Colour = (0.1, 0.9, 0.9, 1.0)


class FlightMarkers:
    """Draws one drone, flat on the map in 2-D. `width` is that of a line, m."""

    def __init__(self, config: Config, width: float) -> None:
        self._solid = config.site.dimensions == 3
        self._flatten = np.array([1.0, 1.0, self._solid])
        self._drone = config.drone
        self._site, self._has_reach = config.site, config.kernel.reach < math.inf
        self.radius = config.earshot  # of the reach, or of the drone's surroundings where all sound counts
        span = math.dist(*view_corners(config)) if config.flight else 0.0
        self._ball = max(self.radius / 10, span / 60)  # some ten pixels in a view of the whole flight
        self.text_height = max(10 * width, span / 50)
        self.width = width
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
        return [figure("path", Marker.LINE_STRIP, points, self.width, WHITE)]

    def drone(self, position: Floats, yaw: float) -> list[Marker]:
        """Return the rotor disks, a ball if they are too small to see, the reach and a plumb line."""
        centre, radius = position * self._flatten, self._drone.rotor_radius
        hubs = centre + math.sqrt(2) * radius * _around(yaw + np.pi / 4 + np.pi / 2 * np.arange(4))
        disk = (2 * radius, 2 * radius, radius / 10)
        markers = [solid("rotors", Marker.CYLINDER, hub, disk, WHITE, n) for n, hub in enumerate(hubs)]
        if self._ball > 4 * self._drone.radius:
            markers.append(solid("drone", Marker.SPHERE, centre, self._ball, (*WHITE[:3], 0.8)))
        if self._has_reach:
            ring = centre + self.radius * _around(np.linspace(0, 2 * np.pi, 49))
            markers.append(figure("reach", Marker.LINE_STRIP, ring, self.width / 2, REACH))
        if self._has_reach and self._solid:
            markers.append(solid("reach", Marker.SPHERE, centre, 2 * self.radius, (*REACH[:3], 0.08), 1))
        if self._solid:
            plumb = np.array([centre, (*centre[:2], self._site.ground(*centre[:2]))])
            markers.append(figure("height", Marker.LINE_LIST, plumb, self.width / 2, WHITE))
        return markers

    def arrow(self, name: str, position: Floats, velocity: Floats) -> Marker:
        """Return "reference" or "command" as an arrow, which at `max_speed` is as long as the reach."""
        tail, length = position * self._flatten, math.hypot(*velocity * self._flatten)
        shown = min(length / self._drone.max_speed, 2.0) * self.radius
        points = np.empty((0, 3))
        if math.isfinite(length) and shown > self.width:
            points = np.array([tail, tail + velocity * self._flatten / length * shown])
        # The command is the thicker, so that it shows where the two agree.
        shaft = self.width * (2.0 if name == "command" else 1.2)
        return figure(name, Marker.ARROW, points, (shaft, 2.5 * shaft, 0.0), ARROWS[name])

    def goal(self, goal: Floats) -> Marker:
        """Return the goal as a ball."""
        return solid("goal", Marker.SPHERE, goal * self._flatten, 8 * self.width, GOAL)

    def backup(self, points: Floats) -> Marker:
        """Return the path of the backup plan, shape (n, 3)."""
        shown = points * self._flatten if len(points) > 1 else np.empty((0, 3))
        return figure("backup", Marker.LINE_STRIP, shown, self.width, BACKUP)

    def flat(self, position: Floats) -> Floats:
        return position * self._flatten


def _around(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
