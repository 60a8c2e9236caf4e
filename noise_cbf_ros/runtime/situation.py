"""The latest of each input, and whether they say where the drone is. Age is judged by arrival."""

import math

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.runtime.faults import Faults, Level
from noise_cbf_ros.runtime.frames import MapFrame
from noise_cbf_ros.runtime.inputs import Fix, Pose, Reference, Unusable, checked_pose, checked_reference
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.pose_watch import PoseWatch
from noise_cbf_ros.runtime.presets import PRESETS


class Situation:
    """Takes in values, each with the flight's time at its arrival."""

    def __init__(self, config: Config, settings: Settings, faults: Faults) -> None:
        own_origin = PRESETS[settings.autopilot].own_origin
        self.frame = MapFrame(config.site.origin, settings.frame_offset, own_origin)
        self.reference = Reference(-math.inf)
        self.motors_on = True
        self.commanded = False  # whether the drone is being told to move
        self.unplaced = 0.0  # s of noise, with a pose, that could not be put on the map
        self._settings, self.faults = settings, faults
        self._watch = PoseWatch(config.drone)
        self._pose_flaw = "has not arrived"
        self._unplaced_since: float | None = None
        self._fix: Fix | None = None

    def see_pose(self, pose: Pose) -> bool:
        """Take in a pose, and return whether the drone has moved."""
        try:
            pose = checked_pose(pose)
        except Unusable as flaw:
            self._pose_flaw = str(flaw)
            return False
        self._pose_flaw = ""
        self._watch.see(pose, self.commanded)
        if self._watch.jumped:
            self.frame.note_jump()
            self.faults.note("jump", Level.WARN, "the pose jumped")
        return self._watch.moved

    def lose_pose(self, flaw: str) -> None:
        """The pose cannot be used until the next one. The text completes "the pose ..."."""
        self._pose_flaw = flaw

    def see_reference(self, reference: Reference) -> None:
        try:
            self.reference = checked_reference(reference)
        except Unusable as flaw:
            self.reference = Reference(reference.arrival)
            self.faults.note("bad reference", Level.WARN, f"the reference {flaw}: taking it as zero")

    def see_fix(self, fix: Fix) -> None:
        """Take in a fix. It waits for a pose to go with it."""
        self._fix = fix

    def locate(self, now: float) -> Pose | None:
        """Return a pose that `frame` can put on the map, or note why there is none."""
        pose, problem = self._watch.latest, self._pose_problem(now)
        if self._fix and pose and not problem:
            if abs(self._fix.arrival - pose.arrival) <= self._settings.pose_timeout:
                self.frame.see_fix(self._fix, pose, self._watch.speed)
            self._fix = None
        problems = [text for text in (problem, self.frame.problem(now)) if text]
        if self._unplaced_since is not None:
            self.unplaced += now - self._unplaced_since
        self._unplaced_since = now if problems and not problem and not self.is_quiet(now) else None
        for text in problems:
            self.faults.note(text, Level.ERROR, f"holding, because {text}")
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
