"""MAVLink's messages of position, which mean the same in a telemetry log and in its CSV export."""

import numpy as np

from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.logs.poses import Fields, RawPoses, from_heading, from_ned

GLOBAL, FIX, LOCAL = "GLOBAL_POSITION_INT", "GPS_RAW_INT", "LOCAL_POSITION_NED"
FIELDS = {  # in the order of preference
    GLOBAL: ("time_boot_ms", "lat", "lon", "relative_alt", "hdg", "vx", "vy", "vz"),
    FIX: ("lat", "lon", "alt", "fix_type"),
    LOCAL: ("time_boot_ms", "x", "y", "z", "vx", "vy", "vz"),
}
FIX_3D, ARMED = 3, 128  # GPS_FIX_TYPE_3D_FIX, MAV_MODE_FLAG_SAFETY_ARMED
NO_AUTOPILOT = 8  # MAV_AUTOPILOT_INVALID: the heartbeat of a ground station or a camera
LATE, LONGEST_PAUSE = 5.0, 86_400.0  # s by which a radio may delay a message, and that a restart may take


def seconds(fields: Fields) -> Floats:
    """Return the autopilot's own time, run on across its restarts by the recorder's, `received`."""
    received = fields["received"]
    if not np.ptp(boot := fields.get("time_boot_ms", np.zeros(1)) / 1e3):
        return received - received[0]
    steps, waits = np.diff(boot), np.diff(received)
    restarted = (steps < -LATE) | ((waits > steps + LATE) & (waits < LONGEST_PAUSE) & (boot[1:] < waits))
    return np.r_[0, np.cumsum(np.where(restarted & (waits > 0) & (waits < LONGEST_PAUSE), waits, steps))]


def located(name: str, fields: Fields) -> bool:
    """Whether any of these messages has a position."""
    if not fields or name == LOCAL:
        return bool(fields)
    return bool(((fields["lat"] != 0) & (fields.get("fix_type", np.array(FIX_3D)) >= FIX_3D)).any())


def poses_of(name: str, fields: Fields) -> RawPoses:
    """Return the poses of one kind of message, dated by the recorder's clock."""
    time = seconds(fields)
    date = float(np.median(fields["received"] - time))
    if name == LOCAL:
        position = from_ned(fields["x"], fields["y"], fields["z"])
        return RawPoses(time, position, False, "estimator", date=date, topic=name)
    # The estimate's `alt` jumps by the height of the land when home is set; `relative_alt` does not.
    height = fields["alt" if name == FIX else "relative_alt"]
    position = np.column_stack([fields["lon"] / 1e7, fields["lat"] / 1e7, height / 1e3])
    if name == FIX:
        position[fields["fix_type"] < FIX_3D] = np.nan
        return RawPoses(time, position, True, "sea", date=date, topic=name)
    yaw = from_heading(np.radians(np.where(fields["hdg"] <= 36_000, fields["hdg"] / 100, np.nan)))
    return RawPoses(time, position, True, "takeoff", yaw, date, topic=name)
