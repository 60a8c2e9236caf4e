"""PX4 in Offboard mode, with stock parameters, under velocity commands.

It clamps the command and hands it, unsmoothed, to a velocity PID. Nothing holds the position
(mc_pos_control/PositionControl/PositionControl.cpp).
"""

import math

from noise_cbf_ros.sim.drones.multirotor import GRAVITY, Airframe, Multirotor, cut

MAX_SPEED, MAX_CLIMB, MAX_DESCENT = 12.0, 3.0, 1.5  # m/s: MPC_XY_VEL_MAX, MPC_Z_VEL_MAX_UP and _DN
VELOCITY_P, VELOCITY_I, VELOCITY_D = 1.8, 0.4, 0.2  # MPC_XY_VEL_*_ACC
VERTICAL_P, VERTICAL_I = 4.0, 2.0  # MPC_Z_VEL_*_ACC
FILTER_TIME = 1 / (2 * math.pi * 5.0)  # s: MPC_VELD_LP is 5 Hz
MAX_LEAN = GRAVITY * math.tan(math.radians(45))  # m/s^2: MPC_TILTMAX_AIR
LEAST_LIFT, MOST_LIFT = -0.76 * GRAVITY, GRAVITY  # m/s^2: MPC_THR_MIN and _MAX, for a hover at half thrust


class Px4Copter(Multirotor):
    """A mid-sized quadrotor. No recording backs its airframe."""

    # The two attitude lags add up to 1 / MC_ROLL_P; the drag is that of EKF2_MCOEF and EKF2_BCOEF_X.
    # The delay and the thrust's lag are guesses.
    AIRFRAME = Airframe(
        link_delay=0.025,
        attitude_lag=0.11,
        rate_lag=0.045,
        thrust_lag=0.05,
        max_tilt_rate=math.radians(220),
        rotor_drag=0.15,
        body_drag=0.006,
    )

    def _reset(self, trim: complex) -> None:
        self._integral, self._vertical_integral = trim, 0.0
        self._last_speed = self._derivative = 0j

    def _control(self, dt: float) -> tuple[complex, float]:
        self._derivative += ((self._speed - self._last_speed) / dt - self._derivative) * (
            dt / (dt + FILTER_TIME)
        )
        self._last_speed = self._speed
        error = cut(self._wanted, MAX_SPEED) - self._speed
        wanted = VELOCITY_P * error + self._integral - VELOCITY_D * self._derivative
        across = cut(wanted, MAX_LEAN)
        # Tracking anti-windup: what the tilt cannot give runs the integrator back.
        self._integral += (error - (wanted - across) * (2 / VELOCITY_P)) * (VELOCITY_I * dt)

        gap = min(max(self._wanted_climb, -MAX_DESCENT), MAX_CLIMB) - self._climb
        lift = VERTICAL_P * gap + self._vertical_integral
        if LEAST_LIFT < lift < MOST_LIFT:
            self._vertical_integral += gap * VERTICAL_I * dt
        return across, min(max(lift, LEAST_LIFT), MOST_LIFT)
