"""Place a log's positions on the map, in metres east and north, and refuse a log that is not of this map."""

from dataclasses import replace

import numpy as np
import shapely

from noise_cbf_ros.core.model import Config, Site
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.poses import RawPoses
from noise_cbf_ros.logs.rivals import Doubt
from noise_cbf_ros.logs.source import Source
from noise_cbf_ros.maps.geo import LocalFrame, looks_like_degrees

FURTHEST = 1e8  # m; a coordinate beyond this is not on Earth
ELSEWHERE = 50_000.0  # m; a track that keeps this far from the map belongs to another
NEAR = 1000.0  # m; further out, a track that would be this near with its degrees swapped has them swapped
UNDERGROUND = 2.0  # m; a track that is mostly this deep, and never as high, has a z that points down
SAMPLES = 10_000  # poses by which the distance to the map is measured

IN_DEGREES = Doubt("its x and y are degrees", "name the columns longitude and latitude")
POINTS_DOWN = Doubt("it is north-east-down", "name its columns north, east and down, or east, north and up")


def to_metres(source: Source, poses: RawPoses, config: Config) -> Floats:
    """Return the positions with x and y in the map's frame, and NaN for every impossible coordinate."""
    position, site = poses.position.copy(), config.site
    if poses.geographic:
        frame = _frame(source, poses, config)
        position[:, :2] = _project(frame, *poses.position.T[:2])
    elif poses.vertical == "estimator":
        source.warn(
            "The log does not say where the autopilot's local frame lies, so its zero was taken as the "
            "map's. If the autopilot was switched on elsewhere, the dose is wrong: set map.origin to that "
            "place."
        )
    position[~(abs(position) < FURTHEST)] = np.nan
    distance = _distance(site, position[:, :2])
    if poses.geographic and distance > NEAR:
        sample = poses.position[:: 1 + len(position) // SAMPLES]
        if _distance(site, _project(frame, sample[:, 1], sample[:, 0])) < min(distance / 10, ELSEWHERE):
            where = f"{distance / 1000:,.0f} km from the map" if distance < np.inf else "off the globe"
            raise source.error(
                f"the track lies {where}, but beside the map with its latitude and longitude swapped; swap "
                "the two columns' titles, or the two numbers of map.origin"
            )
    if ELSEWHERE < distance < np.inf:
        raise source.error(
            f"the track stays {distance / 1000:,.0f} km from everything on the map, so the two do not belong "
            "together; check map.origin, and "
            + (
                "the signs of the log's degrees"
                if poses.geographic
                else "that x and y count from the map's zero"
            )
        )
    return position


def other_frames(source: Source, poses: RawPoses, site: Site) -> list[tuple[RawPoses, Doubt]]:
    """Return the readings of local poses that their numbers suggest, whatever their titles say."""
    known = poses.position[np.isfinite(poses.position[:, :2]).all(axis=1)]
    if poses.geographic or not len(known):
        return []
    if site.origin and looks_like_degrees(known[:, :2], site.origin):
        source.warn(
            "The track's x and y were read as metres, but look like degrees near map.origin. If they are, "
            "name the columns longitude and latitude."
        )
        longitude_first = abs(known[0, 0] - site.origin.longitude) < abs(known[0, 1] - site.origin.longitude)
        position = poses.position if longitude_first else poses.position[:, [1, 0, 2]]
        return [(replace(poses, position=position, geographic=True), IN_DEGREES)]
    height = (known[:, 2] - np.minimum(site.ground(*known.T[:2]), 0))[np.isfinite(known[:, 2])]
    if poses.vertical == "z" and len(height) and np.median(height) < -UNDERGROUND < -height.max():
        source.warn("The track lies below the ground. If its z points down, name that column `down`.")
        return [(replace(poses, position=poses.position[:, [1, 0, 2]] * [1, 1, -1]), POINTS_DOWN)]
    return []


def _frame(source: Source, poses: RawPoses, config: Config) -> LocalFrame:
    if config.site.origin:
        return LocalFrame(config.site.origin)
    if poses.origin:
        source.warn(
            f"The map has no origin, so its zero was taken to be the autopilot's: latitude "
            f"{poses.origin.latitude:.7f}, longitude {poses.origin.longitude:.7f}. If it is not, set "
            "map.origin."
        )
        return LocalFrame(poses.origin)
    fixes = poses.position[np.isfinite(poses.position[:, :2]).all(axis=1) & poses.position[:, :2].any(axis=1)]
    first = f" (it starts at latitude {fixes[0, 1]:.7f}, longitude {fixes[0, 0]:.7f})" if len(fixes) else ""
    raise source.error(
        f"map.origin is missing from {config.path}, so the latitudes and longitudes of "
        f"{poses.topic or 'the track'} cannot be placed on the map{first}; add the map.origin.latitude and "
        "map.origin.longitude of the map's zero"
    )


def _project(frame: LocalFrame, longitude: Floats, latitude: Floats) -> Floats:
    flat = np.column_stack(frame.to_local(longitude, latitude))
    no_fix = (abs(latitude) < 1e-5) & (abs(longitude) < 1e-5)  # a receiver then reports 0, 0
    flat[no_fix | (abs(latitude) > 90) | (abs(longitude) > 360) | ~np.isfinite(flat).all(axis=1)] = np.nan
    return flat


def _distance(site: Site, flat: Floats) -> float:
    """Return how near a track comes to the box around all that is protected; infinite for no track."""
    flat = flat[np.isfinite(flat).all(axis=1)]
    corners = shapely.bounds([building.footprint for building in site.buildings]).reshape(-1, 2)
    corners = np.vstack([corners, *(receiver.points[:, :2] for receiver in site.receivers)])
    if not len(flat) or not len(corners):
        return 0.0 if len(flat) else np.inf
    low, high = corners.min(axis=0), corners.max(axis=0)
    if ((flat.min(axis=0) <= high) & (flat.max(axis=0) >= low)).all() and len(flat) < SAMPLES:
        return 0.0  # a few poses may lie on either side
    return float(np.hypot(*np.maximum(0, np.maximum(low - flat, flat - high)).T).min())
