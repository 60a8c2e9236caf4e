"""Standing, lifting off and flying: what each allows, so that nothing moves that nobody asked to move."""

import math

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.vectors import store
from noise_cbf_ros.core.touchdown import Touchdown
from noise_cbf_ros.core.vehicle.motion import Motion

STANDING, LIFTING, FLYING = range(3)
LEGS = 0.3  # m; a drone this high, beyond its position error, may be standing
LIFT_RADII, HIGHEST_LIFT = 4, 3.0  # a take-off goes straight up by so many radii, and at most so many m
CLEAR = 1.0  # m into that climb, from which a backup may move sideways
LIFT_SPEED = 1.0  # m/s, at least, while the reference waits to move sideways
HOME_RADII = 8  # round the place of take-off, beyond the position errors, the band has no floor
SLOW = 1.0  # m/s; a slower reference over home is a hover or a landing, not a departure


class Phases:
    """Takes the caller's word on the ground, and without it goes by the poses of a 3-D map.

    A drone that comes down anywhere but at home, unannounced, may be hovering low, and counts as flying.
    """

    def __init__(self, config: Config, motion: Motion) -> None:
        self.on_ground: bool | None = None
        self.landing = False
        self.phase = FLYING
        self.stands = False  # also while it is told to lift off, and has not yet
        self.is_clear = True  # of the ground, so that a backup may move it sideways
        self._drone, self._site, self._motion = config.drone, config.site, motion
        self._has_heights = config.site.dimensions == 3
        radius, error = config.drone.radius, config.drone.position_error
        self._legs, self._lift = error + min(LEGS, radius), min(HIGHEST_LIFT, LIFT_RADII * radius + error)
        self._touchdown = Touchdown(config.drone, motion, self._legs, self._lift)
        self._home_radius = HOME_RADII * radius + 2 * error
        self._home: Vector | None = None
        self._has_flown = self._stops_motors = False
        self._noted: tuple[object, ...] = ()

    def stop_motors(self) -> None:
        """Note that the motors are off. A caller who says so is trusted to stop them after a landing."""
        self._has_flown, self._stops_motors = False, True

    def advance(
        self, position: Vector, velocity: Vector, reference: Vector, climb: float, heard: bool
    ) -> Vector:
        """Return the reference as the phase allows it. `climb` is its vertical part, in 2-D too."""
        if not self._has_heights:
            idle = not heard and reference == (0.0, 0.0, 0.0)
            stands = idle if self.on_ground is None else self.on_ground
            self.stands, self.is_clear = stands, not stands
            self._note(STANDING if stands else FLYING, 0.0, False)
            return (0.0, 0.0, 0.0) if stands else reference
        across = math.hypot(reference[0], reference[1])
        height = position[2] - (float(self._site.ground(*position[:2])) if self._site.terrain else 0.0)
        over_home = self._home is not None and math.dist(self._home[:2], position[:2]) < self._home_radius
        comes_down = self.landing or (over_home and (across < SLOW or climb < 0))
        self.stands = stands = self._stands(height, velocity, across, climb, comes_down)
        if stands and self.phase != LIFTING and not (self._has_flown and over_home):
            self._home = position
            store(self._motion.home, position)
        lift = self._lift - (position[2] - self._home[2]) if self._home else 0.0
        asks_up = climb > 0 or (across > 0 and climb == 0 and height < self._drone.min_altitude)
        if stands:
            phase = LIFTING if asks_up and (climb > 0 or not self._has_flown) else STANDING
        elif self.phase != FLYING and lift > 0 and (asks_up or not across):
            phase = LIFTING
        else:
            phase, lift, self._has_flown = FLYING, 0.0, True
        self.is_clear = phase == FLYING or (not stands and self._lift - lift > CLEAR)
        may_touch = phase == FLYING and (comes_down or self._drone.min_altitude == -math.inf)
        reference = self._touchdown.advance(reference, height if may_touch else math.inf)
        lift = self._lift - height if self._touchdown.settles_in < math.inf else lift
        self._note(phase, lift, comes_down or stands, height < 2 * self._legs)
        if phase == FLYING:
            return reference
        return (
            0.0,
            0.0,
            max(climb, min(LIFT_SPEED, self._drone.max_climb_speed))
            if phase == LIFTING and across
            else climb,
        )

    def _stands(self, height: float, velocity: Vector, across: float, climb: float, comes_down: bool) -> bool:
        if self.on_ground is not None:
            return self.on_ground
        if abs(height) > self._legs or math.hypot(*velocity) > SLOW:
            return False
        if self._has_flown:
            return comes_down and across < SLOW and climb <= 0
        # With no floor to rise to, a level reference is for a point that flies at z = 0, as in the paper.
        return not (across and climb <= 0 and height >= self._drone.min_altitude)

    def _note(self, phase: int, lift: float, comes_down: bool, is_low: bool = False) -> None:
        self.phase, motion = phase, self._motion
        state = phase, lift, comes_down, is_low, self.landing, self._stops_motors, self._touchdown.settles_in
        if state != self._noted:  # writing to a record is slow
            self._noted = state
            motion.upright, motion.near_ground = phase != FLYING, phase != FLYING or is_low
            motion.may_touch_down, motion.lift = comes_down or phase != FLYING, max(lift, 0.0)
            motion.landing = self.landing or self.on_ground is True
            motion.settles_in = self._touchdown.settles_in
            motion.may_land = self._stops_motors and self._home is not None
