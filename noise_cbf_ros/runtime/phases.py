"""The phases of a flight, from arming to landing: who flies the drone, and what it may be sent."""

import math
from enum import Enum

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.ground_watch import Evidence, GroundWatch
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.pose_watch import STILL_SPEED
from noise_cbf_ros.runtime.presets import PRESETS

CLIMB_GAIN, CLIMB_TIME = 0.15, 1.0  # m, s; a take-off that gains less in this time has ended
DESCENT_TIME = 2.0  # s for which a reference must point straight down to ask for a landing
STRAIGHT = 0.5  # m/s across, at most, in a reference that points straight down
GO_AROUND = 1.5  # m/s across that calls a landing off


class Phase(str, Enum):
    PARKED = "parked"  # on the ground, with the motors off
    READY = "ready"  # on the ground, with the motors running or not known to be off
    TAKEOFF = "takeoff"  # the autopilot flies its own take-off
    FLYING = "flying"
    LANDING = "landing"  # through the filter
    PILOTED = "piloted"  # by hand, or by a mode of the autopilot's own


class Phases:
    """Follows the drone. It never asks the autopilot for anything."""

    def __init__(self, config: Config, settings: Settings) -> None:
        self._firmwares = firmwares = PRESETS[settings.autopilot].firmwares
        self.ground = GroundWatch(config, bool(firmwares))
        self.phase: Phase | None = None  # until the first pose
        self.firmware = firmwares[0] if len(firmwares) == 1 else None  # once it is known
        self._preset = config.drone.preset if firmwares else None
        self._flat, self._land_on_descent = config.site.dimensions == 2, settings.land_on_descent
        self._highest = (-math.inf, -math.inf)  # the take-off's height, and when it was gained
        self._not_descending = -math.inf
        self._descends = self._taken_over = False

    @property
    def is_silent(self) -> bool:
        """Whether nothing may be sent: any velocity, even zero, ends ArduPilot's take-off."""
        return self._flies_own_takeoff and self.phase not in (None, Phase.FLYING, Phase.LANDING)

    @property
    def _flies_own_takeoff(self) -> bool:
        return (self.firmware or self._preset) == "ardupilot"

    def update(self, new: Evidence, reference: Vector, asked_to_land: bool) -> None:
        """`reference` is zero if it is stale."""
        ground, vehicle = self.ground, new.vehicle
        ground.update(new)
        if ground.grounded and not ground.parked and self._flies_in_the_plane(new, reference):
            ground.leave()
            self.phase = Phase.FLYING
        self._watch_descent(new, reference)
        if ground.grounded:
            self.phase, self._taken_over = Phase.PARKED if ground.parked else Phase.READY, False
            self._highest = -math.inf, new.now
        elif (vehicle.manoeuvre == "takeoff" or self._climbs_on(new)) and not self._taken_over:
            self.phase = Phase.TAKEOFF
        elif vehicle.guided is False or vehicle.manoeuvre == "landing":
            self.phase = Phase.PILOTED
        else:
            self.phase = Phase.LANDING if asked_to_land or self._descends else Phase.FLYING

    def take_over(self) -> None:
        """End the autopilot's take-off, by commanding the drone."""
        self._taken_over, self.phase = True, Phase.FLYING

    def _flies_in_the_plane(self, new: Evidence, reference: Vector) -> bool:
        """On a 2-D map the poses may have no height at all, and a drone that is sent along is flying."""
        if not self._flat or new.vehicle.landed is not None:
            return False
        if self._flies_own_takeoff and self.ground.certain:
            return False
        return any(reference[:2]) and not (self.ground.certain and reference[2])

    def _climbs_on(self, new: Evidence) -> bool:
        """Whether ArduPilot's take-off, of which it gives no sign over DDS, is still under way."""
        if not self._flies_own_takeoff or self.phase not in (Phase.READY, Phase.PARKED, Phase.TAKEOFF):
            return False
        if new.height > self._highest[0] + CLIMB_GAIN:
            self._highest = new.height, new.now
        return new.now - self._highest[1] < CLIMB_TIME and new.vehicle.guided is not False

    def _watch_descent(self, new: Evidence, reference: Vector) -> None:
        across, climb = math.hypot(*reference[:2]), reference[2]
        if self.phase is None or not (climb < -STILL_SPEED and across < min(STRAIGHT, -climb)):
            self._not_descending = new.now
        if climb > STILL_SPEED or across > GO_AROUND or self.ground.grounded:
            self._descends = False
        elif new.now - self._not_descending > DESCENT_TIME:
            # Only a drone whose touch-down will be noticed, as its take-off was, is let down to the ground.
            noticed = self.ground.certain or new.vehicle.landed is not None
            self._descends = self._land_on_descent and noticed
