"""Frame alignment: where the frame of the poses lies on the map."""

import math

import numpy as np
import shapely

from noise_cbf_ros.core.model import Site
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.runtime.datum import Datum
from noise_cbf_ros.runtime.fix_alignment import FARTHEST_FIX, FixAlignment
from noise_cbf_ros.runtime.inputs import Fix, Pose

REPROJECT = 2.0  # m of flight, over which an autopilot's metres and ours part by about a centimetre
ROOF_MARGIN = 3.0  # m; a drone parked further inside a footprint, or reading nearer its top, is on the roof


def turned(vector: Vector, angle: float) -> Vector:
    """Turn a vector anticlockwise about the vertical."""
    if not angle:
        return vector
    cos, sin = math.cos(angle), math.sin(angle)
    return cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1], vector[2]


class MapFrame:
    """Takes poses to the map: turned by `yaw`, then shifted by `offset`.

    East and north come from the first there is of: the given offset, the autopilot's datum, and fixes.
    The poses' z = 0 is the given height, or else the ground at their zero, plus `height_correction`.
    """

    def __init__(self, site: Site, given: tuple[float, ...], own_origin: bool) -> None:
        x, y, self._zero_height, self.yaw = (*given, 0.0, 0.0, 0.0, 0.0)[:4]
        self.has_given_height = len(given) > 2
        self.height_correction = 0.0
        self._site = site
        self._earth = LocalFrame(site.origin) if site.origin and not given else None
        self._fixes = FixAlignment(self._earth) if self._earth else None
        self._needs_alignment = own_origin and self.uses_fix
        self._datum: Datum | None = None
        self._refusal = ""
        self._projected_at = self._roof_at = (math.inf, math.inf)
        self._roof: float | None = None
        self._shift(x, y)

    @property
    def uses_fix(self) -> bool:
        return self._earth is not None

    @property
    def offset(self) -> Vector:
        return *self._across, self._zero_height + self.height_correction

    def to_map(self, position: Vector) -> Vector:
        (x, y, z), offset = turned(position, self.yaw), self.offset
        return x + offset[0], y + offset[1], z + offset[2]

    def height(self, position: Vector) -> float:
        """Return how far above the map's ground a position in the poses' frame lies, m."""
        x, y, z = self.to_map(position)
        return z - self._ground(x, y)

    def height_at_rest(self, position: Vector) -> float:
        """Like `height`, for a drone that is known to stand on something, which may be a roof."""
        x, y, z = self.to_map(position)
        if self._site.dimensions == 3 and math.dist((x, y), self._roof_at) > 1:
            self._roof_at, self._roof = (x, y), self._roof_under(x, y, z - self.height_correction)
        return self.height(position) if self._roof is None else z - self._roof

    def problem(self, now: float) -> str:
        """Return why poses cannot be placed on the map, or nothing if they can."""
        if self._fixes is None or self._datum:
            return ""
        if self._fixes.offset is None and self._needs_alignment:
            return (
                f"the autopilot's frame is not tied to the map{self._refusal or self._fixes.refusal}: "
                "publish a NavSatFix on fix, or set frame_offset"
            )
        return self._fixes.problem(now)

    def place(self, x: float, y: float, z: float, yaw: float) -> None:
        """Change the given offset."""
        self._across, self._zero_height, self.yaw = (x, y), z, yaw

    def note_jump(self) -> None:
        if self._fixes:
            self._fixes.note_jump()

    def see_fix(self, fix: Fix, pose: Pose, velocity: Vector | None) -> None:
        """Take in a fix together with the latest pose."""
        if self._fixes and not self._datum:
            self._needs_alignment = True  # whoever sends fixes has poses in a frame of their own
            self._fixes.see(fix, pose, velocity)
            if offset := self._fixes.offset:
                self._shift(*offset)

    def see_datum(self, datum: Datum | None) -> None:
        """Take in the autopilot's origin, or that it has none."""
        if self._earth is None or datum == self._datum:
            return
        self._datum, self._refusal, self._projected_at = None, "", (math.inf, math.inf)
        if datum and math.hypot(*self._project(datum, 0.0, 0.0)) < FARTHEST_FIX:
            self._datum = datum
        elif datum:
            self._refusal = f" (the autopilot's origin lies over {FARTHEST_FIX / 1000:g} km from map.origin)"

    def follow(self, position: Vector) -> None:
        """Keep the offset true where the drone is: the autopilot's metres are not quite the map's."""
        if self._datum and math.dist(position[:2], self._projected_at) > REPROJECT:
            self._projected_at = east, north = position[:2]
            x, y = self._project(self._datum, east, north)
            self._shift(x - east, y - north)

    def _shift(self, x: float, y: float) -> None:
        self._across = x, y
        # A measured height must not change with the guess that it corrected.
        if not self.has_given_height and not self.height_correction:
            self._zero_height = self._ground(x, y)

    def _ground(self, x: float, y: float) -> float:
        return float(self._site.ground(x, y)) if self._site.terrain else 0.0

    def _roof_under(self, x: float, y: float, z: float) -> float | None:
        buildings, point = self._site.buildings, shapely.Point(x, y)
        inside = np.flatnonzero(shapely.contains_xy([building.footprint for building in buildings], x, y))
        roofs = [
            building.top
            for building in (buildings[index] for index in inside)
            if building.footprint.boundary.distance(point) > ROOF_MARGIN
            or abs(building.top - z) < ROOF_MARGIN
        ]
        return max(roofs, default=None)

    def _project(self, datum: Datum, east: float, north: float) -> tuple[float, float]:
        assert self._earth is not None
        x, y = self._earth.to_local(*datum.to_geographic(east, north))
        return float(x), float(y)
