"""ArduPilot's log messages, which mean the same in a dataflash file and in its CSV export."""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.poses import Fields, RawPoses

FIX_3D = 3  # GPS.Status
GPS_EPOCH, WEEK = 315_964_800, 604_800  # s: 6 January 1980 as Unix time, and a week
LEAP_SECONDS = 18  # by which GPS time leads UTC since 2017, and by at most 3 s more than it did since 2009


def seconds(fields: Fields) -> Floats:
    """Return the time since the autopilot started. In old GPS messages, TimeMS is the time of the week."""
    name, scale = next(pair for pair in (("TimeUS", 1e6), ("T", 1e3), ("TimeMS", 1e3)) if pair[0] in fields)
    return np.asarray(fields[name] / scale, float)


def first_instance(fields: Fields) -> Fields:
    """Return the messages of the receiver in use, or of the first receiver or estimator."""
    if "I" in fields and "U" in fields and fields["U"].any():
        rows = fields["U"] != 0
    elif name := next((name for name in ("I", "C") if name in fields), None):
        rows = fields[name] == fields[name].min(initial=np.inf)
    else:
        return fields
    return {name: values[rows] for name, values in fields.items()}


def poses_of(fields: Fields) -> RawPoses:
    """Return the poses of POS, GPS or AHR2 messages."""
    above_home = next((name for name in ("RelHomeAlt", "RelAlt", "RAlt") if name in fields), None)
    position = np.column_stack([fields["Lng"], fields["Lat"], fields[above_home or "Alt"]])
    if "Status" in fields:
        position[fields["Status"] < FIX_3D] = np.nan
    return RawPoses(seconds(fields), position, True, "takeoff" if above_home else "sea")


def date_of(fixes: Fields) -> float | None:
    """Return the Unix time at which the autopilot started, from GPS messages."""
    week, millisecond = ("GWk", "GMS") if "GWk" in fixes else ("Week", "TimeMS")
    if week not in fixes or not (known := (fixes[week] > 0) & (fixes["Status"] >= FIX_3D)).any():
        return None
    utc = GPS_EPOCH - LEAP_SECONDS + WEEK * fixes[week] + fixes[millisecond] / 1e3
    return float(np.median((utc - seconds(fixes))[known]))
