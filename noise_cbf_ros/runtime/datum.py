"""An autopilot's own origin, and the projection by which it makes local metres of degrees."""

import math
from typing import NamedTuple

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.logs import sphere

ARDUPILOT_DEGREE = math.radians(6_378_100.0)  # m, from its RADIUS_OF_EARTH


class Datum(NamedTuple):
    """In WGS 84 degrees."""

    latitude: float
    longitude: float
    earth: str  # whose projection the poses are in: "px4" or "ardupilot"

    def to_geographic(self, east: float, north: float) -> tuple[float, float]:
        """Return the longitude and the latitude of a point in the autopilot's metres."""
        if self.earth == "px4":
            longitude, latitude = sphere.to_geographic(self.latitude, self.longitude, east, north)
            return float(longitude), float(latitude)
        north_of = self.latitude + north / ARDUPILOT_DEGREE
        return self.longitude + east / self._degree_east(north_of), north_of

    def to_local(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Return the autopilot's metres east and north."""
        if self.earth == "px4":
            east, north = sphere.to_local(Origin(self.latitude, self.longitude), longitude, latitude)
            return float(east), float(north)
        turn = math.remainder(longitude - self.longitude, 360)
        return turn * self._degree_east(latitude), (latitude - self.latitude) * ARDUPILOT_DEGREE

    def _degree_east(self, latitude: float) -> float:
        """ArduPilot scales the longitude by the latitude halfway."""
        return ARDUPILOT_DEGREE * max(math.cos(math.radians((self.latitude + latitude) / 2)), 0.01)
