"""PX4's local metres, which are azimuthal equidistant on a sphere.

The map's are on WGS 84. The two differ by up to 5.6 m in a kilometre, so a shift alone does not align them.
"""

import numpy as np
from numpy.typing import ArrayLike

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Floats

RADIUS = 6_371_000.0  # m, PX4's CONSTANTS_RADIUS_OF_EARTH


def to_geographic(
    latitude: ArrayLike, longitude: ArrayLike, east: ArrayLike, north: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the longitude and latitude of PX4's local metres about a reference, all in degrees."""
    x, y, zero = np.divide(east, RADIUS), np.divide(north, RADIUS), np.radians(latitude)
    angle = np.hypot(x, y)
    along = np.sinc(angle / np.pi)  # sin(angle) / angle
    sine = np.cos(angle) * np.sin(zero) + y * along * np.cos(zero)
    turn = np.arctan2(x * along, np.cos(zero) * np.cos(angle) - y * along * np.sin(zero))
    return np.add(longitude, np.degrees(turn)), np.degrees(np.arcsin(np.clip(sine, -1, 1)))


def to_local(reference: Origin, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
    """Return PX4's local metres east and north of points in degrees."""
    zero, point = np.radians(reference.latitude), np.radians(latitude)
    turn = np.radians(np.subtract(longitude, reference.longitude))
    x = np.cos(point) * np.sin(turn)
    y = np.cos(zero) * np.sin(point) - np.sin(zero) * np.cos(point) * np.cos(turn)
    cosine = np.sin(zero) * np.sin(point) + np.cos(zero) * np.cos(point) * np.cos(turn)
    scale = RADIUS / np.sinc(np.arctan2(np.hypot(x, y), cosine) / np.pi)
    return x * scale, y * scale
