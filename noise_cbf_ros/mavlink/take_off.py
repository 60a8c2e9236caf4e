"""Whether a planner may arm the drone, and start the autopilot's own take-off."""

import math

from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.firmwares.px4 import TAKE_OFF_HEIGHT
from noise_cbf_ros.mavlink.limits import broken_bounds
from noise_cbf_ros.mavlink.protocol import CommandCall, Refused, TooEarly
from noise_cbf_ros.mavlink.targets import Target, from_command, pose_of
from noise_cbf_ros.runtime.live_flight import LiveFlight
from noise_cbf_ros.runtime.phases import Phase

STOCK_HEIGHT = 2.5  # m; PX4's, for a take-off that names none
ASIDE = 2.0  # m by which a take-off's place may differ from where the drone stands


class TakeOff:
    """The checks raise Refused."""

    def __init__(self, autopilot: Autopilot, flight: LiveFlight) -> None:
        self._autopilot, self._flight = autopilot, flight

    def check_bounds(self) -> None:
        """The autopilot must be able to do what the filter will ask of it."""
        for text in broken_bounds(self._flight.config, self._autopilot.firmware, self._autopilot.parameters):
            raise Refused(text)

    def check(self, call: CommandCall | None = None) -> Target:
        """Check a NAV_TAKEOFF or, without one, a change to the take-off mode. Return where it ends."""
        self.check_bounds()
        flight = self._flight
        if (start := flight.position) is None:
            raise TooEarly("the drone's place on the map is not known")
        x, y, z = pose_of(self._autopilot).position
        top = self._top(call, x, y, z)
        if not flight.safety.has_backup(start):
            raise Refused("from this place no backup plan keeps the limits")
        # A guided take-off is watched, and ended in time. Out of any other, the filter cannot get the drone.
        if not self._autopilot.firmware.takes_off_guided:
            config, end = flight.config, (*start[:2], start[2] + top - z)
            height, ceiling = end[2] - float(config.site.ground(*end[:2])), config.drone.max_altitude
            if height > ceiling:
                raise Refused(f"it would end {height:.0f} m up, and drone.max_altitude is {ceiling:g}")
            if not flight.safety.has_backup(end):
                raise Refused(f"it would end {height:.0f} m up, from where no backup plan keeps the limits")
        return Target((x, y, top), stands=True)

    def interrupt(self) -> None:
        """End a guided take-off, if one is under way."""
        if (phases := self._flight.situation.phases).phase is Phase.TAKEOFF:
            phases.take_over()

    def _top(self, call: CommandCall | None, x: float, y: float, z: float) -> float:
        autopilot = self._autopilot
        if call and autopilot.firmware.takes_off_guided:  # straight up from home, whatever place is named
            if not autopilot.on_ground:
                raise Refused("the drone is in the air already")
            if not 0 < call.altitude < math.inf:
                raise Refused(f"its height is {call.altitude:g}")
            return z + call.altitude
        usual = z + autopilot.parameters.get(TAKE_OFF_HEIGHT, STOCK_HEIGHT)
        if call is None:
            return usual
        place = from_command(call, autopilot).position
        if math.dist(place[:2], (x, y)) > ASIDE:
            raise Refused("it names a place elsewhere; take off straight up, and then send setpoints")
        return usual if math.isnan(call.altitude) else max(place[2], z)
