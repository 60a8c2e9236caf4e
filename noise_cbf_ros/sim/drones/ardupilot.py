"""ArduCopter 4.7 in Guided mode, with stock parameters, under velocity commands.

It shapes the command into a path of limited acceleration and jerk, and follows that path with a position
loop and a velocity PID (mode_guided.cpp, AC_PosControl.cpp, AP_Math/control.cpp).
"""

import math

from noise_cbf_ros.sim.drones.multirotor import GRAVITY, Airframe, Multirotor, cut, dot

ACCELERATION, VERTICAL_ACCELERATION = 2.5, 1.0  # m/s^2: WPNAV_ACCEL, WPNAV_ACCEL_Z
CORNERING = math.sqrt(0.5)  # CORNER_ACCELERATION_RATIO
JERK, VERTICAL_JERK = 5.0, 5.0  # m/s^3: PSC_JERK_XY, PSC_JERK_Z
POSITION_P, VERTICAL_POSITION_P = 1.0, 1.0  # PSC_POSXY_P, PSC_POSZ_P
VELOCITY_P, VELOCITY_I, VELOCITY_D, MAX_INTEGRAL = 2.0, 1.0, 0.25, 10.0  # PSC_VELXY_*
VERTICAL_VELOCITY_P = 5.0  # PSC_VELZ_P
THRUST_I = 1.1  # 1/s: how fast the accelerometer loop takes up drag, from PSC_ACCZ_* and MOT_THST_HOVER
FILTER_TIME = 1 / (2 * math.pi * 5.0)  # s: PSC_VELXY_FLTE and _FLTD are 5 Hz
MAX_LEAN = GRAVITY * math.tan(math.radians(30))  # m/s^2: ANGLE_MAX
MAX_POSITION_ERROR = 21.25  # m, at which the position loop asks for WPNAV_SPEED


class ArduCopter(Multirotor):
    """The stock quadrotor of ArduPilot's own simulator. It limits no speed; drag does, near 10 m/s."""

    # The attitude's lag is ATC_INPUT_TC. The delay, the other lags and the drag match recorded flights.
    AIRFRAME = Airframe(
        link_delay=0.025,
        attitude_lag=0.15,
        rate_lag=0.02,
        thrust_lag=0.03,
        max_tilt_rate=math.radians(220),
        rotor_drag=0.25,
        body_drag=0.025,
    )

    def _reset(self, trim: complex) -> None:
        self._path_place, self._path_speed, self._path_acceleration = self._place, 0j, 0j
        self._path_z, self._path_climb, self._path_lift = self._z, 0.0, 0.0
        self._integral, self._error, self._derivative = trim, 0j, 0j
        self._saturated = 0j  # the acceleration that was asked for, if the tilt could not give it
        self._last_climb, self._thrust_trim = 0.0, 0.0

    def _control(self, dt: float) -> tuple[complex, float]:
        self._shape(dt)
        return self._across(dt), self._up(dt)

    def _shape(self, dt: float) -> None:
        """Move the path on, except where that would run away from a drone that is out of tilt."""
        speed, limit = self._path_speed, self._saturated
        gain = self._path_acceleration * dt
        move = (speed + gain / 2) * dt
        if limit:
            if dot(move, limit) > 0 and dot(self._path_place - self._place, limit) > 0:
                move = 0j
            if dot(gain, limit) > 0 and dot(self._error, limit) > 0 and dot(speed, limit) >= 0:
                gain = 0j
        self._path_place += move
        self._path_speed = speed = speed + gain
        wanted = _root_law(self._wanted - speed, JERK / ACCELERATION, JERK)
        self._path_acceleration += cut(_corner(wanted, self._wanted) - self._path_acceleration, JERK * dt)

    def _across(self, dt: float) -> complex:
        behind = cut(self._path_place - self._place, MAX_POSITION_ERROR)
        self._path_place = self._place + behind
        error = self._path_speed + _root_law(behind, POSITION_P, ACCELERATION) - self._speed
        smoothing = dt / (dt + FILTER_TIME)
        change = (error - self._error) * smoothing
        self._error += change
        self._derivative += (change / dt - self._derivative) * smoothing
        growth = self._error * (VELOCITY_I * dt)
        longest = abs(self._integral) if dot(growth, self._saturated) > 0 else MAX_INTEGRAL
        self._integral = cut(self._integral + growth, longest)
        wanted = VELOCITY_P * self._error + self._integral + VELOCITY_D * self._derivative
        wanted += self._path_acceleration
        self._saturated = wanted if abs(wanted) > MAX_LEAN else 0j
        return _turn_first(wanted, self._path_speed, MAX_LEAN, MAX_LEAN)

    def _up(self, dt: float) -> float:
        self._path_z += (self._path_climb + self._path_lift * dt / 2) * dt
        self._path_climb += self._path_lift * dt
        gap = self._wanted_climb - self._path_climb
        wanted = cut(
            _root_law(gap, VERTICAL_JERK / VERTICAL_ACCELERATION, VERTICAL_JERK), VERTICAL_ACCELERATION
        )
        self._path_lift += cut(wanted - self._path_lift, VERTICAL_JERK * dt).real
        climb = self._path_climb + VERTICAL_POSITION_P * (self._path_z - self._z)
        lift = VERTICAL_VELOCITY_P * (climb - self._climb) + self._path_lift
        self._thrust_trim += THRUST_I * (lift * dt - (self._climb - self._last_climb))
        self._last_climb = self._climb
        return lift + self._thrust_trim


def _root_law(error: complex, gain: float, braking: float) -> complex:
    """Return the rate that closes an error: in proportion when near, else what `braking` can stop."""
    size, linear = abs(error), braking / (gain * gain)
    return error * (gain if size <= linear else math.sqrt(2 * braking * (size - linear / 2)) / size)


def _corner(acceleration: complex, command: complex) -> complex:
    """Cut the path's acceleration, keeping a share for losing the speed that crosses the command."""
    if not command or abs(acceleration) <= ACCELERATION:
        return cut(acceleration, ACCELERATION)
    own = acceleration / command
    if abs(own.real) <= abs(own.imag):
        return cut(acceleration, ACCELERATION)
    return _turn_first(acceleration, command, ACCELERATION, CORNERING * ACCELERATION)


def _turn_first(acceleration: complex, velocity: complex, most: float, most_across: float) -> complex:
    """Cut an acceleration to `most`, giving up speed along the track before the track itself."""
    if abs(acceleration) <= most or not velocity:
        return cut(acceleration, most)
    heading = velocity / abs(velocity)
    own = acceleration / heading
    cross = min(max(own.imag, -most_across), most_across)
    left = math.sqrt(most * most - cross * cross)
    return complex(min(max(own.real, -left), left), cross) * heading
