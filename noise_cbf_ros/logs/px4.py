"""PX4's topics, which mean the same in a ULog file, in its CSV export and in a bag."""

from dataclasses import replace

import numpy as np

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs import sphere
from noise_cbf_ros.logs.poses import Fields, Flags, RawPoses, from_heading, from_ned, yaw_of
from noise_cbf_ros.logs.source import Source

ARMED = 2  # VehicleStatus.arming_state
NED = 1  # VehicleOdometry.pose_frame
FIX_3D = 3  # SensorGps.fix_type


def seconds(fields: Fields) -> Floats:
    """Return the messages' stamps in seconds."""
    return np.asarray(fields["timestamp"] / 1e6, float)


def vector(fields: Fields, name: str, prefix: str) -> Floats:
    """Return a north-east-down vector as east-north-up. Newer messages have an array, older three fields."""
    names = [f"{name}[{axis}]" for axis in range(3)]
    return from_ned(*(fields[key] for key in (names if names[0] in fields else [prefix + a for a in "xyz"])))


def aided(setpoints: Fields) -> Flags:
    """Return for each trajectory setpoint whether it has a level position or acceleration."""
    place = next((setpoints[name] for name in ("position[0]", "x") if name in setpoints), np.nan)
    pushes = [setpoints.get(name, 0.0) for name in ("acceleration[0]", "acceleration[1]", "acc_x", "acc_y")]
    return np.asarray(np.isfinite(place) | (sum(abs(np.nan_to_num(push)) for push in pushes) > 0))


def poses_of(source: Source, fields: Fields, armed: Flags | None = None) -> RawPoses:
    """Return the poses of a local position, an odometry, a global position or a receiver's fix."""
    if "x" in fields or "position[0]" in fields:
        return replace(_local(source, fields, armed), armed=armed)
    return replace(_global(fields), armed=armed)


def _flag(fields: Fields, name: str) -> Flags:
    return np.asarray(fields.get(name, np.ones(len(fields["timestamp"]))) != 0)


def _local(source: Source, fields: Fields, armed: Flags | None) -> RawPoses:
    if (fields.get("pose_frame", np.array(NED)) != NED).all() or fields.get("local_frame", np.array(0)).any():
        raise source.error(
            "the odometry is not in the north-east-down frame, so its heading on the map is unknown; "
            "use vehicle_local_position"
        )
    source.assume("PX4's local position is north-east-down, and was turned to east-north-up.")
    time, position = seconds(fields), vector(fields, "position", "")
    if "z_reset_counter" in fields and "delta_z" in fields:  # a new source of height moves z, not the drone
        resets = np.r_[False, np.diff(fields["z_reset_counter"]) != 0]
        position[:, 2] += np.cumsum(np.where(resets, np.nan_to_num(fields["delta_z"]), 0))
    position[~_flag(fields, "xy_valid"), :2] = np.nan
    position[~_flag(fields, "z_valid"), 2] = np.nan
    yaw = next((from_heading(fields[name]) for name in ("heading", "yaw") if name in fields), None)
    if "q[0]" in fields:
        yaw = from_heading(yaw_of(*(fields[f"q[{place}]"] for place in (1, 2, 3, 0))))
    origin = _to_degrees(fields, position)
    if armed is not None:
        _park(position, armed)
    return RawPoses(time, position, origin is not None, "estimator", yaw, origin=origin)


def _to_degrees(fields: Fields, position: Floats) -> Origin | None:
    """Turn x and y into longitude and latitude, and return the first reference, if there is one."""
    if "ref_lat" not in fields or "ref_lon" not in fields:
        return None
    latitude, longitude = fields["ref_lat"], fields["ref_lon"]
    possible = (abs(latitude) <= 90) & (abs(longitude) <= 180) & ((latitude != 0) | (longitude != 0))
    known = np.flatnonzero(_flag(fields, "xy_global") & possible)
    if not len(known):
        return None
    latest = known.take(np.searchsorted(known, np.arange(len(position)), side="right") - 1, mode="clip")
    degrees = sphere.to_geographic(latitude[latest], longitude[latest], position[:, 0], position[:, 1])
    position[:, :2] = np.column_stack(degrees)
    return Origin(float(latitude[known[0]]), float(longitude[known[0]]))


def _park(position: Floats, armed: Flags) -> None:
    """Keep the time in which the estimator starts up: a disarmed drone is where it is next known to be."""
    for column in position.T:
        if len(known := np.flatnonzero(np.isfinite(column))):
            parked = np.flatnonzero(~np.isfinite(column) & ~armed)
            column[parked] = column[known.take(np.searchsorted(known, parked), mode="clip")]


def _global(fields: Fields) -> RawPoses:
    if "latitude_deg" in fields:
        position = np.column_stack(
            [fields[key] for key in ("longitude_deg", "latitude_deg", "altitude_msl_m")]
        )
    else:
        position = np.column_stack([fields[key] for key in ("lon", "lat", "alt")]).astype(float)
        if "fix_type" in fields:  # an older receiver's message counts in 1e-7 degrees and mm
            position *= 1e-7, 1e-7, 1e-3
    position[~_flag(fields, "lat_lon_valid") | (fields.get("fix_type", np.array(FIX_3D)) < FIX_3D)] = np.nan
    return RawPoses(seconds(fields), position, True, "sea")


def date_of(fields: Fields) -> float | None:
    """Return the Unix time at which PX4's clock was zero, from a receiver's messages."""
    utc = fields.get("time_utc_usec", np.zeros(0)).astype(float)
    known = (utc > 0) & (fields.get("fix_type", np.array(FIX_3D)) >= FIX_3D) if len(utc) else utc > 0
    return float(np.median(utc[known] / 1e6 - seconds(fields)[known])) if known.any() else None
