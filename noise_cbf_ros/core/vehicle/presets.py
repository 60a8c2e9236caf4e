"""Bounds on how the two common autopilots follow velocity commands, with stock parameters.

docs/vehicle.md has the source of each number.
"""

from collections.abc import Mapping

PRESETS: Mapping[str, Mapping[str, float]] = {
    "px4": {
        "max_speed": 12.0,  # MPC_XY_VEL_MAX
        "max_climb_speed": 3.0,  # MPC_Z_VEL_MAX_UP
        "max_descent_speed": 1.5,  # MPC_Z_VEL_MAX_DN
        "max_acceleration": 3.0,  # MPC_ACC_HOR
        "max_vertical_acceleration": 2.0,  # below MPC_ACC_DOWN_MAX, 3
        "response_time": 0.67,  # (1 + MPC_XY_VEL_D_ACC) / MPC_XY_VEL_P_ACC
        "latency": 0.2,  # the attitude loop and the link
        "velocity_error": 0.2,
        "vertical_velocity_error": 0.2,
        "overshoot": 0.15,  # the velocity loop's integrator
        "max_wind": 5.0,
        "wind_drift": 0.14,
        "max_airspeed": 13.0,
        "position_error": 0.8,
    },
    "ardupilot": {
        "max_speed": 10.0,  # WPNAV_SPEED
        "max_climb_speed": 2.5,  # WPNAV_SPEED_UP
        "max_descent_speed": 1.5,  # WPNAV_SPEED_DN
        "max_acceleration": 2.0,  # 0.8 of WPNAV_ACCEL
        "max_vertical_acceleration": 0.8,  # 0.8 of WPNAV_ACCEL_Z
        "max_jerk": 5.0,  # PSC_JERK_XY
        "max_vertical_jerk": 5.0,  # PSC_JERK_Z
        "response_time": 0.3,
        "latency": 0.25,
        "velocity_error": 0.2,
        "vertical_velocity_error": 0.2,
        "overshoot": 0.1,
        "max_wind": 5.0,
        "wind_drift": 0.06,
        "max_airspeed": 11.0,  # 10.5 as flown, and the drift allowed above
        "position_error": 0.8,
    },
}
