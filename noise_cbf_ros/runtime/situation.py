"""The latest of each input, and whether they say where the drone is."""

import math
from datetime import datetime

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.vectors import ZERO
from noise_cbf_ros.runtime import inputs
from noise_cbf_ros.runtime.datum import Datum
from noise_cbf_ros.runtime.faults import Faults, Level
from noise_cbf_ros.runtime.frames import MapFrame
from noise_cbf_ros.runtime.ground_watch import HEIGHT_ERROR, Evidence
from noise_cbf_ros.runtime.height_alignment import HeightAlignment
from noise_cbf_ros.runtime.inputs import Fix, Pose, Reference, Unusable, VehicleState
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.phases import Phases
from noise_cbf_ros.runtime.pose_watch import STILL_SPEED, PoseWatch
from noise_cbf_ros.runtime.presets import PRESETS
from noise_cbf_ros.runtime.stamp_watch import StampWatch

STATE_TIMEOUT = 3.0  # s; autopilots send their state at least once a second


class Situation:
    """What a link feeds. Each value carries the flight's time at its arrival."""

    def __init__(self, config: Config, settings: Settings, faults: Faults) -> None:
        preset = PRESETS[settings.autopilot]
        given = (0.0, 0.0, 0.0) if settings.map_frame else settings.frame_offset  # TF's comes with each pose
        self.frame = MapFrame(config.site, given, preset.own_origin)
        self.phases = Phases(config, settings)
        self.watch = PoseWatch(config.drone, rocks=bool(preset.firmwares))
        self.faults = faults
        self.reference = Reference(-math.inf)
        self.motors_on: bool | None = None  # heeded where the autopilot does not say whether it is armed
        self.landing = False  # the planner means to land here
        self.command: Vector = ZERO  # what the drone is being told
        self.date: datetime | None = None  # from the autopilot, until it is taken
        self.motions = 0  # poses that differed from the one before
        self.unplaced = 0.0  # s of noise, with a pose, that could not be put on the map
        self._settings, self._own_origin = settings, preset.own_origin
        self._stamps, self._height = StampWatch(), HeightAlignment(config, self.frame, faults)
        self._position_error = config.drone.position_error
        self._vehicle = VehicleState(-math.inf)
        self._pose_flaw = "has not arrived"
        self._unplaced_since: float | None = None
        self._fix: Fix | None = None

    @property
    def latest(self) -> Pose | None:
        return self.watch.latest

    def see_pose(self, pose: Pose) -> None:
        try:
            pose = inputs.checked_pose(pose)
        except Unusable as flaw:
            self.lose_pose(str(flaw))
            return
        self._pose_flaw, watch, ground = "", self.watch, self.phases.ground
        if self._settings.check_stamps:
            self._stamps.see(pose.stamp, pose.arrival)
        height = self.frame.height(pose.position)
        # Near the ground, a drone may well be told to sink and stay where it is.
        speed = math.hypot(*self.command[: 2 if height < HEIGHT_ERROR else 3])
        commanded = speed > STILL_SPEED and not ground.grounded
        watch.see(pose, commanded, height > HEIGHT_ERROR, self._stamps.interval)
        self.motions += watch.moved
        if watch.jumped:
            self.frame.note_jump()
        if watch.jumped or watch.height_jump:
            ground.note_jump(pose)
            self.faults.note("jump", Level.WARN, "the pose jumped")
        # Poses in the map's own frame that jump across as well have been moved, as a simulator does.
        if watch.height_jump and not ground.grounded and (self._own_origin or not watch.jumped):
            self._height.bridge(watch.height_jump)

    def lose_pose(self, flaw: str) -> None:
        """There is no pose until the next one. The text completes "the pose ..."."""
        self._pose_flaw = flaw

    def see_reference(self, reference: Reference) -> None:
        try:
            self.reference = inputs.checked_reference(reference)
        except Unusable as flaw:
            self.reference = Reference(reference.arrival)
            self.faults.note("bad reference", Level.WARN, f"the reference {flaw}: taking it as zero")

    def see_vehicle(self, state: VehicleState) -> None:
        self._vehicle = state
        self.phases.firmware = state.firmware or self.phases.firmware

    def see_fix(self, fix: Fix) -> None:
        """Take in a fix. It waits for a pose to go with it."""
        self._fix = fix

    def see_datum(self, datum: Datum | None) -> None:
        self.frame.see_datum(datum)

    def see_accuracy(self, deviation: float) -> None:
        """Take in the estimator's own standard deviation across, m."""
        if deviation > self._position_error > 0:
            text = f"the autopilot puts its position's error at {deviation:.1f} m, above drone.position_error"
            self.faults.note("accuracy", Level.WARN, text)

    def see_date(self, moment: datetime) -> None:
        """Take in the present date and time from a source that knows it, such as GNSS."""
        self.date = moment

    def vehicle(self, now: float) -> VehicleState:
        """Return what the autopilot says, which is nothing once it has fallen silent."""
        return self._vehicle if now - self._vehicle.arrival < STATE_TIMEOUT else VehicleState(now)

    def is_stale(self, now: float) -> bool:
        """Whether the reference is."""
        return now - self.reference.arrival > self._settings.reference_timeout

    def locate(self, now: float) -> Pose | None:
        """Return a pose that `frame` can put on the map, dated less its delay, or note why there is none."""
        pose, problem = self.watch.latest, self._pose_problem(now)
        if pose and not problem:
            pose = pose._replace(arrival=pose.arrival - self._stamps.delay)
            self._align(now, pose)
        problems = [text for text in (problem, self.frame.problem(now)) if text]
        if self._unplaced_since is not None:
            self.unplaced += now - self._unplaced_since
        self._unplaced_since = now if problems and not problem and not self.is_quiet(now) else None
        for text in problems:
            self.faults.note(text, Level.ERROR, f"holding, because {text}")
        if -math.inf < self._vehicle.arrival < now - STATE_TIMEOUT:
            self.faults.note("state", Level.WARN, "the autopilot's state is stale: going by the poses")
        return None if problems else pose

    def is_quiet(self, now: float) -> bool:
        """Whether the autopilot is disarmed, or the motors are said to be off and the poses bear that out."""
        armed = self.vehicle(now).armed
        return armed is False or (armed is None and self.motors_on is False and self.watch.stands_still(now))

    def _align(self, now: float, pose: Pose) -> None:
        if self._fix and abs(self._fix.arrival - pose.arrival) <= self._settings.pose_timeout:
            self.frame.see_fix(self._fix, pose, self.watch.velocity)
        self._fix = None
        self.frame.follow(pose.position)
        vehicle, watch = self.vehicle(now), self.watch
        motors_on = self.motors_on if vehicle.armed is None else vehicle.armed
        height, velocity = self.frame.height(pose.position), watch.velocity or ZERO
        evidence = Evidence(
            now, pose, height, velocity, watch.stands_still(now), vehicle, motors_on, self.command
        )
        self.phases.update(evidence, ZERO if self.is_stale(now) else self.reference.velocity, self.landing)
        self._height.update(now, self.phases.ground, motors_on)

    def _pose_problem(self, now: float) -> str:
        pose, timeout = self.watch.latest, self._settings.pose_timeout
        if self._pose_flaw or pose is None:
            return f"the pose {self._pose_flaw}"
        if now - pose.arrival > timeout:
            return f"the pose is stale (none for {timeout:g} s)"
        if self._stamps.delay > timeout:
            return (
                f"the pose is delayed by over {timeout:g} s, going by its stamps "
                "(behind a slow simulator, set use_sim_time)"
            )
        if self.watch.frozen_for > timeout and not self.is_quiet(now):
            return "the pose repeats its position, although the drone should be moving"
        return ""
