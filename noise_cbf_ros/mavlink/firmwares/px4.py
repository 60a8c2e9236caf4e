"""PX4 on a multicopter (commander/px4_custom_mode.h, mavlink/mavlink_receiver.cpp, mc_pos_control)."""

from noise_cbf_ros.mavlink.firmwares.firmware import Firmware, Limit, Mode, Tuning

TAKE_OFF_HEIGHT = "MIS_TAKEOFF_ALT"

_MODES = {  # by main mode and sub-mode
    (1, 0): Mode("Manual", "pilot"),
    (2, 0): Mode("Altitude", "pilot"),
    (3, 0): Mode("Position", "pilot"),
    (3, 1): Mode("Orbit", "automatic"),
    (3, 2): Mode("Position Slow", "pilot"),
    (4, 2): Mode("Takeoff", "takeoff"),
    (4, 3): Mode("Hold", "pilot"),
    (4, 4): Mode("Mission", "automatic"),
    (4, 5): Mode("Return", "rescue"),
    (4, 6): Mode("Land", "rescue"),
    (4, 8): Mode("Follow Me", "automatic"),
    (4, 9): Mode("Precision Land", "rescue"),
    (5, 0): Mode("Acro", "pilot"),
    (6, 0): Mode("Offboard", "guided"),
    (7, 0): Mode("Stabilized", "pilot"),
    (10, 0): Mode("Termination", "rescue"),
}
_WITH_SUB_MODES = (3, 4)


def _mode(custom_mode: int) -> Mode:
    main, sub = custom_mode >> 16 & 0xFF, custom_mode >> 24 & 0xFF
    key = main, sub if main in _WITH_SUB_MODES else 0
    return _MODES.get(key, Mode(f"number {main}.{sub}", "automatic"))


PX4 = Firmware(
    name="px4",
    title="PX4",
    guided_name="Offboard",
    mode=_mode,
    custom_mode=lambda main, sub: (main & 0xFF) << 16 | (sub & 0xFF) << 24,
    setpoint_timeout=1.0,
    keeps_places=False,
    estimator_report="ESTIMATOR_STATUS",
    above_home=False,
    takes_off_guided=False,
    limits=(
        Limit("max_speed", {"MPC_XY_VEL_MAX": 1.0}),
        Limit("max_climb_speed", {"MPC_Z_VEL_MAX_UP": 1.0}),
        Limit("max_descent_speed", {"MPC_Z_VEL_MAX_DN": 1.0}),
    ),
    tunings=(
        Tuning({"MPC_TILTMAX_AIR": 1.0}, lambda tilt: tilt > 44.9, "a tilt of 45 degrees"),
        Tuning({"MPC_XY_VEL_P_ACC": 1.0}, lambda gain: gain > 1.79, "a gain of 1.8"),
    ),
    others=(TAKE_OFF_HEIGHT,),
)
