"""Stand-in autopilots: the modes, timeouts and take-off rules of PX4 and ArduCopter, on the simulated drones.

They have no clock and no transport: a wrapper calls `advance`, and carries the messages. Vectors are
east-north-up. `position` and `track` are the truth on the map; `estimate` is what the autopilot reports.
"""

import math

import numpy as np

from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.maps.geo import LocalFrame
from noise_cbf_ros.sim.drones import ArduCopter, Ground, Px4Copter

ON_GROUND, IN_AIR, TAKING_OFF, LANDING = 1, 2, 3, 4  # MAV_LANDED_STATE
STEP = 0.02  # s
ZERO = (0.0, 0.0, 0.0)
SOMEWHERE = Origin(48.71, 2.17)


class StandIn:
    """Starts disarmed on the ground or, from a `start` above it, armed and hovering in `hold`.

    Modes: `manual` (flies `sticks`), `hold`, `external` (Offboard or Guided), `takeoff`, `land`, `return`.
    `origin` is the map's. The estimator started at `zero` on the map, by default at `start`.
    """

    def __init__(self, start, *, origin=SOMEWHERE, zero=None, wind=None, terrain=None, elevation=150.0):
        self.drone = self.DYNAMICS(start, wind, Ground(terrain))
        self.armed = not self.drone.landed
        self.mode = "hold" if self.armed else "manual"
        self.yaw = 0.0  # from east, anticlockwise
        self.sticks = ZERO
        self.home = self.drone.position
        self.error = np.zeros(3)  # of the estimate; `jump` changes it
        self.resets = 0
        self.frozen = False  # the estimate repeats itself
        self.track = [(0.0, *self.position)]
        self.setpoints = []  # (time, velocity) of all that arrived, obeyed or not
        self.events = []  # "armed", "disarmed" and each new mode
        self.elevation = elevation  # of the map's z = 0, above the sea
        self._map = LocalFrame(origin)
        self._zero = np.array(start if zero is None else zero, float)
        # Where the estimator's zero lies: degrees, and metres above the sea.
        self.reference = (*self.geographic(self._zero), elevation + self._zero[2])
        self._setpoint, self._yaw_rate, self._heard = ZERO, 0.0, -math.inf
        self._climb_to = None
        self._has_flown, self._idle = self.armed, 0.0
        self._estimate = None

    time = property(lambda self: self.drone.time)
    position = property(lambda self: self.drone.position)
    velocity = property(lambda self: self.drone.velocity)

    @property
    def landed_state(self):
        if self.drone.landed:
            return ON_GROUND
        return LANDING if self.mode == "land" else IN_AIR if self._climb_to is None else TAKING_OFF

    def geographic(self, position):
        """Return the latitude and longitude of a place on the map."""
        longitude, latitude = self._map.to_geographic(position[0], position[1])
        return float(latitude), float(longitude)

    def estimate(self):
        """Return the position, in the autopilot's own local metres, and the velocity."""
        if not self.frozen or self._estimate is None:
            believed = self.position + self.error
            local = np.array([*self._project(*self.geographic(believed)), believed[2] - self._zero[2]])
            # A running estimator never repeats itself.
            self._estimate = local + 1e-3 * np.sin(np.array([7, 11, 13]) * self.time), self.velocity
        return self._estimate

    def jump(self, offset):
        """Reset the estimator to a position that is off by so much more."""
        self.error, self.resets = self.error + offset, self.resets + 1

    def arm(self):
        if not self.armed:
            self.armed, self.home, self._has_flown, self._idle = True, self.position, False, 0.0
            self.events.append("armed")
        return True

    def disarm(self):
        """Refused in the air."""
        if self.armed and self.drone.landed:
            self.armed, self._climb_to = False, None
            self.events.append("disarmed")
        return not self.armed

    def set_mode(self, mode):
        if mode != self.mode:
            self.mode, self._climb_to = mode, None
            self.events.append(mode)
        return True

    def velocity_setpoint(self, velocity, yaw_rate=0.0):
        self.setpoints.append((self.time, tuple(velocity)))
        self._setpoint, self._yaw_rate = tuple(velocity), yaw_rate

    def advance(self, seconds):
        steps = math.ceil(seconds / STEP)
        for _ in range(steps):
            self.drone.command(self._wanted() if self.armed else ZERO)
            self.drone.advance(seconds / steps)
            if self.armed and self.mode == "external" and not self.drone.landed:
                self.yaw = math.remainder(self.yaw + self._yaw_rate * seconds / steps, math.tau)
            self._has_flown |= not self.drone.landed
            self._idle = self._idle + seconds / steps if self.drone.landed else 0.0
            if self._idle > self._disarm_delay():
                self.disarm()
            self.track.append((self.time, *self.position))

    def _wanted(self):
        if self._climb_to is not None:
            gap = self._climb_to - self.position[2]
            if gap > 0.2:
                return 0.0, 0.0, min(self.TAKE_OFF_SPEED, gap)
            self._climb_to = None
            if self.mode == "takeoff":
                self.set_mode("hold")
        if self.mode == "external":
            return self._external()
        if self.mode == "return":
            way = (self.home - self.position)[:2]
            if (distance := math.hypot(*way)) > 0.5:
                return (*way * min(0.5, 5 / distance), 0.0)
            self.set_mode("land")
        return {"manual": self.sticks, "land": (0.0, 0.0, -self.LANDING_SPEED)}.get(self.mode, ZERO)


class Px4StandIn(StandIn):
    """Offboard needs a heartbeat before it is entered. In it, any upward velocity starts a take-off."""

    DYNAMICS, TAKE_OFF_SPEED, LANDING_SPEED = Px4Copter, 1.5, 0.7
    offboard_timeout = 1.0  # COM_OF_LOSS_T

    def offboard_heartbeat(self):
        """OffboardControlMode over DDS. Over MAVLink, every setpoint is one too."""
        self._heard = self.time

    def set_mode(self, mode):
        if mode == "external" and self.time - self._heard > self.offboard_timeout:
            return False
        return super().set_mode(mode)

    def take_off(self, height=2.5):
        """Enter Takeoff mode, which climbs once armed."""
        self.set_mode("takeoff")
        self._climb_to = self.home[2] + height
        return True

    def _external(self):
        if self.time - self._heard > self.offboard_timeout:
            self.set_mode("hold")
            return ZERO
        return self._setpoint  # however old it is

    def _disarm_delay(self):
        return 2.0 if self._has_flown else 10.0  # COM_DISARM_LAND, COM_DISARM_PRFLT

    def _project(self, latitude, longitude):
        """Azimuthal equidistant on a sphere."""
        here, zero = math.radians(latitude), math.radians(self.reference[0])
        turn = math.radians(longitude - self.reference[1])
        east = math.cos(here) * math.sin(turn)
        north = math.cos(zero) * math.sin(here) - math.sin(zero) * math.cos(here) * math.cos(turn)
        sine = math.hypot(east, north)
        scale = 6_371_000 * (math.asin(sine) / sine if sine else 1.0)
        return east * scale, north * scale


class CopterStandIn(StandIn):
    """No velocity lifts it off the ground, and any velocity, even zero, ends a guided take-off."""

    DYNAMICS, TAKE_OFF_SPEED, LANDING_SPEED = ArduCopter, 2.5, 0.5
    guided_timeout = 3.0  # GUID_TIMEOUT

    def set_mode(self, mode):
        if mode != self.mode:
            self._setpoint, self._yaw_rate = ZERO, 0.0
        return super().set_mode(mode)

    def take_off(self, height):
        if not (self.armed and self.mode == "external" and self.drone.landed):
            return False
        self._climb_to, self._setpoint = self.home[2] + height, ZERO
        return True

    def velocity_setpoint(self, velocity, yaw_rate=0.0):
        super().velocity_setpoint(velocity, yaw_rate)
        self._heard = self.time
        if self.mode == "external":
            self._climb_to = None

    def _external(self):
        if self.drone.landed or self.time - self._heard > self.guided_timeout:
            self._yaw_rate = 0.0
            return ZERO
        return self._setpoint

    def _disarm_delay(self):
        return 0.5 if self.mode == "land" else 10.0  # DISARM_DELAY

    def _project(self, latitude, longitude):
        """Degrees times a fixed length, with longitude scaled at the mean latitude."""
        metres = math.radians(6_378_100)
        scale = math.cos(math.radians((latitude + self.reference[0]) / 2))
        return (longitude - self.reference[1]) * metres * scale, (latitude - self.reference[0]) * metres


STAND_INS = {"px4": Px4StandIn, "ardupilot": CopterStandIn}
