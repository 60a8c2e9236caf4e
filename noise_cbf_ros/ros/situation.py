"""The latest of each input, and whether they say where the drone is. Age is judged by arrival."""

import math
from typing import Any

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.ros.frames import MapFrame
from noise_cbf_ros.ros.inputs import Pose, Reference, Unusable, read_pose, read_reference
from noise_cbf_ros.ros.pose_watch import PoseWatch
from noise_cbf_ros.runtime.faults import Faults, Level
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.presets import PRESETS


class Situation:
    """Takes in messages, each with the flight's time at its arrival."""

    def __init__(self, config: Config, settings: Settings, faults: Faults) -> None:
        own_origin = PRESETS[settings.autopilot].own_origin
        self.frame = MapFrame(config.site.origin, settings.frame_offset, own_origin)
        self.reference = Reference(-math.inf)
        self.motors_on = True
        self.commanded = False  # whether the drone is being told to move
        self.unplaced = 0.0  # s of noise, with a pose, that could not be put on the map
        self._settings, self._faults = settings, faults
        self._watch = PoseWatch(config.drone)
        self._pose_flaw = "has not arrived"
        self._unplaced_since: float | None = None
        self._fix: tuple[Any, float] | None = None

    def see_pose(self, message: Any, arrival: float) -> bool:
        """Take in an Odometry or a PoseStamped, and return whether the drone has moved."""
        try:
            pose = read_pose(message, arrival)
        except Unusable as flaw:
            self._pose_flaw = str(flaw)
            return False
        self._pose_flaw = ""
        self._watch.see(pose, self.commanded)
        if self._watch.jumped:
            self.frame.note_jump()
            self._faults.note("jump", Level.WARN, "the pose jumped")
        return self._watch.moved

    def see_reference(self, message: Any, arrival: float) -> None:
        """Take in a Twist or a TwistStamped."""
        stamped = self._settings.reference_stamped
        try:
            self.reference = read_reference(message.twist if stamped else message, arrival)
        except Unusable as flaw:
            self.reference = Reference(arrival)
            self._faults.note("bad reference", Level.WARN, f"the reference {flaw}: taking it as zero")
        if stamped and self._settings.reference_frame == "map" and "base_" in message.header.frame_id:
            text = f"the reference is labelled {message.header.frame_id}, but read in map axes"
            self._faults.note("label", Level.WARN, f"{text}: see command_frame")

    def see_fix(self, message: Any, arrival: float) -> None:
        """Take in a NavSatFix. It waits for a pose to go with it."""
        self._fix = (message, arrival)

    def locate(self, now: float) -> Pose | None:
        """Return a pose that `frame` can put on the map, or note why there is none."""
        pose, problem = self._watch.latest, self._pose_problem(now)
        if self._fix and pose and not problem:
            if abs(self._fix[1] - pose.arrival) <= self._settings.pose_timeout:
                self.frame.see_fix(*self._fix, pose, self._watch.speed)
            self._fix = None
        problems = [text for text in (problem, self.frame.doubt(now)) if text]
        if self._unplaced_since is not None:
            self.unplaced += now - self._unplaced_since
        self._unplaced_since = now if problems and not problem and not self.is_quiet(now) else None
        for text in problems:
            self._faults.note(text, Level.ERROR, f"holding, because {text}")
        return None if problems else pose

    def is_quiet(self, now: float) -> bool:
        """Whether the motors are said to be off, and the poses bear that out."""
        return not self.motors_on and self._watch.stands_still(now)

    def _pose_problem(self, now: float) -> str:
        pose, timeout = self._watch.latest, self._settings.pose_timeout
        if self._pose_flaw or pose is None:
            return f"the pose {self._pose_flaw}"
        if now - pose.arrival > timeout:
            return f"the pose is stale (none for {timeout:g} s)"
        if self._settings.autopilot == "ardupilot" and self._watch.frozen_for > timeout:
            return "the pose repeats its position, as ArduPilot's does when it has none"
        return ""
