"""Place a log's positions on the map: metres east and north, and height above flat ground."""

from pathlib import Path

import numpy as np

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.poses import RawPoses, Remarks, Vertical
from noise_cbf_ros.maps.geo import LocalFrame, looks_like_degrees

FURTHEST = 1e8  # m; a coordinate beyond this is not on Earth
HIGHEST_CRUISE = 150.0  # m; a log that never comes below this holds no heights above the ground
STILL_SECONDS, STILL_SPEED, LEAST_CLIMB = 1.0, 1.0, 2.0  # s, m/s, m: what a take-off looks like


def to_metres(path: Path, poses: RawPoses, config: Config, remarks: Remarks) -> Floats:
    """Return the positions with x and y in the map's frame, and NaN for every impossible coordinate."""
    position = poses.position.copy()
    if poses.geographic:
        if config.site.origin is None:
            raise InputError(
                f"{config.path}: map.origin is missing, so the latitudes and longitudes of "
                f"{poses.topic or 'the track'} in {path} cannot be placed on the map; "
                "add the map.origin.latitude and map.origin.longitude of the map's zero"
            )
        longitude, latitude = position[:, 0], position[:, 1]
        # A receiver with no fix reports 0, 0.
        impossible = (abs(latitude) > 90) | (abs(longitude) > 360) | ((latitude == 0) & (longitude == 0))
        position[:, :2] = np.column_stack(LocalFrame(config.site.origin).to_local(longitude, latitude))
        position[impossible] = np.nan
    position[~(abs(position) < FURTHEST)] = np.nan
    flat = position[:, :2]
    if not poses.geographic and looks_like_degrees(flat[np.isfinite(flat).all(axis=1)], config.site.origin):
        remarks.warnings.append(
            "The track's x and y were read as metres, but look like degrees near map.origin. If they are, "
            "the dose is wrong: name the columns longitude and latitude."
        )
    return position


def heights(
    time: Floats, position: Floats, vertical: Vertical, ground: float | None, remarks: Remarks
) -> Floats:
    """Return the heights above the ground for a 3-D map, and say what had to be assumed."""
    z, known = position[:, 2], np.isfinite(position[:, 2])
    if not known.any():
        remarks.warnings.append(
            "The log has no heights, so the drone was taken to be at ground level throughout."
        )
        return np.zeros(len(z))
    if not known.all():
        remarks.warnings.append(
            f"{(~known).sum():,} of the poses have no height, and got that of their neighbours."
        )
        z = np.interp(time, time[known], z[known])
    if ground is not None:
        remarks.assumptions.append(f"The ground lies at {ground:g} m on the log's scale of altitude.")
    elif vertical == "height":
        ground = 0.0
    elif vertical == "altitude" and z.min() <= HIGHEST_CRUISE and not _takes_off(time, position, z):
        ground = 0.0
        remarks.warnings.append(
            "The log shows no take-off, so its altitudes were taken as heights above the ground. If they are "
            "above sea level, the dose is too low: give the ground's altitude with --ground-altitude."
        )
    else:
        ground = float(z[0])
        remarks.warnings.append(
            f"The first altitude, {ground:.1f} m, was taken as the ground. If the log starts in the air or "
            "on a roof, give the ground's altitude with --ground-altitude."
        )
    z = z - ground
    if vertical == "height":
        if z.min() > HIGHEST_CRUISE:
            remarks.warnings.append(
                f"The track stays over {z.min():,.0f} m above the ground. If that is above sea level, "
                "the dose is too low: give the ground's altitude with --ground-altitude."
            )
        elif z.min() < -1:
            remarks.warnings.append(
                f"The track goes {-z.min():.1f} m below the ground. Does its z point down?"
            )
        return np.asarray(z)
    if z.min() < -1:
        remarks.warnings.append(
            f"Altitudes up to {-z.min():.1f} m below the ground were raised to ground level."
        )
    return np.maximum(z, 0.0)


def _takes_off(time: Floats, position: Floats, z: Floats) -> bool:
    """Whether the log starts standing still, no higher than a little above its lowest, and then climbs."""
    row = min(int(np.searchsorted(time, time[0] + STILL_SECONDS)), len(time) - 1)
    still = np.linalg.norm(position[row, :2] - position[0, :2]) < STILL_SPEED * (time[row] - time[0])
    return bool(still and z.max() - z[0] > max(LEAST_CLIMB, z[0] - z.min()))
