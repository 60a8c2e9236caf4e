"""Aligns the poses' height with the map: by the ground while the drone stands on it, and across jumps."""

import math

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.runtime.faults import Faults, Level
from noise_cbf_ros.runtime.frames import MapFrame
from noise_cbf_ros.runtime.ground_watch import GroundWatch
from noise_cbf_ros.runtime.pose_watch import STILL_TIME

NOTABLE = 2.0  # m; a barometer drifts by less in the course of a flight


class HeightAlignment:
    """Sets `MapFrame.height_correction`, and reports a large one where heights matter."""

    def __init__(self, config: Config, frame: MapFrame, faults: Faults) -> None:
        self._frame, self._faults = frame, faults
        self._matters = config.site.dimensions == 3
        self._bridged = 0.0  # the jumps since the drone last stood on the ground, m
        self._confirmed = 0.0  # the correction, once the drone has been seen to stay at rest
        self._since = math.inf

    def bridge(self, jump: float) -> None:
        """The height jumped in flight. The drone did not, so it stays where it was on the map."""
        self._frame.height_correction -= jump
        self._confirmed -= jump
        self._bridged += jump

    def update(self, now: float, ground: GroundWatch, motors_on: bool | None) -> None:
        frame = self._frame
        if ground.grounded and ground.certain and ground.rest:
            self._bridged, error = 0.0, frame.height_at_rest(ground.rest)
            if frame.has_given_height:
                self._report("height", error, "above the ground while the drone stands: check frame_offset")
            else:
                frame.height_correction -= error
                self._report("height", -frame.height_correction, "too high on the ground: corrected")
            self._since = min(self._since, now)
        elif motors_on is False:  # it flies, so what was taken for the ground may have been a hover
            frame.height_correction, self._since = self._confirmed, math.inf
        if motors_on is not False or now - self._since > STILL_TIME:
            self._confirmed = frame.height_correction
        self._report("height jump", self._bridged, "higher since it jumped: keeping to the height before")

    def _report(self, name: str, metres: float, text: str) -> None:
        if self._matters and abs(metres) > NOTABLE:
            self._faults.note(name, Level.WARN, f"the pose's height reads {metres:+.1f} m {text}")
