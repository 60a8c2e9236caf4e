"""ArduCopter (ArduCopter/mode.h, mode_guided.cpp and GCS_MAVLink_Copter.cpp)."""

from noise_cbf_ros.mavlink.firmwares.firmware import Firmware, Limit, Mode, ModeKind, Tuning

_MODES: dict[ModeKind, dict[int, str]] = {
    "guided": {4: "Guided"},
    "pilot": {
        0: "Stabilize",
        1: "Acro",
        2: "AltHold",
        5: "Loiter",
        11: "Drift",
        13: "Sport",
        16: "PosHold",
        17: "Brake",
        22: "FlowHold",
    },
    "rescue": {6: "RTL", 9: "Land", 21: "SmartRTL"},
    "automatic": {3: "Auto", 7: "Circle", 14: "Flip", 15: "AutoTune", 20: "Guided_NoGPS", 23: "Follow"},
}
_BY_NUMBER = {number: Mode(name, kind) for kind, names in _MODES.items() for number, name in names.items()}
_UNSTABILISED = 0b110000  # the bits of GUID_OPTIONS that switch the position and velocity loops off

# It caps no velocity setpoint, so WPNAV_SPEED is no limit here. Release 4.7 renames parameters, in SI units.
ARDUPILOT = Firmware(
    name="ardupilot",
    title="ArduCopter",
    guided_name="Guided",
    mode=lambda number: _BY_NUMBER.get(number, Mode(f"number {number}", "automatic")),
    custom_mode=lambda number, _: number,
    setpoint_timeout=3.0,
    keeps_places=True,
    estimator_report="EKF_STATUS_REPORT",
    above_home=True,
    takes_off_guided=True,
    limits=(
        Limit("max_acceleration", {"WPNAV_ACCEL": 0.01, "WP_ACC": 1.0}),
        Limit("max_vertical_acceleration", {"WPNAV_ACCEL_Z": 0.01, "WP_ACC_Z": 1.0}),
        Limit("max_jerk", {"PSC_JERK_XY": 1.0, "PSC_NE_JERK": 1.0}),
        Limit("max_vertical_jerk", {"PSC_JERK_Z": 1.0, "PSC_D_JERK": 1.0}),
    ),
    tunings=(
        Tuning({"ANGLE_MAX": 0.01, "ATC_ANGLE_MAX": 1.0}, lambda tilt: tilt > 29.9, "a tilt of 30 degrees"),
        Tuning({"PSC_VELXY_P": 1.0, "PSC_NE_VEL_P": 1.0}, lambda gain: gain > 1.99, "a gain of 2"),
        Tuning({"GUID_OPTIONS": 1.0}, lambda bits: not int(bits) & _UNSTABILISED, "bits 4 and 5 clear"),
    ),
)
