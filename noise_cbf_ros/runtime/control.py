"""One control step of a live flight: what to charge, and what to send."""

import math
from contextlib import suppress

from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.numeric.vectors import ZERO
from noise_cbf_ros.runtime.faults import NO_REFERENCE, Level
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.frames import turned
from noise_cbf_ros.runtime.inputs import Pose, Reference
from noise_cbf_ros.runtime.link import STOP, Output
from noise_cbf_ros.runtime.outage import Outage
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.phases import Phase
from noise_cbf_ros.runtime.situation import Situation
from noise_cbf_ros.runtime.takeoff_watch import TakeoffWatch
from noise_cbf_ros.safety_filter import SafetyFilter


class Control:
    """Every step charges the dose, whether or not a command follows from it."""

    def __init__(
        self,
        config: Config,
        settings: Settings,
        safety: SafetyFilter,
        situation: Situation,
        clock: FlightClock,
    ) -> None:
        self.status = "inactive"
        self.outage: Outage | None = None
        # On the map, and in its axes.
        self.position: Vector | None = None  # the last known
        self.is_located = False
        self.yaw = 0.0
        self.reference = self.command = ZERO
        self._drone, self._settings, self._clock = config.drone, settings, clock
        self._safety, self._situation = safety, situation
        self._takeoff = TakeoffWatch(config, safety, situation.faults)
        self._quiet = False

    def step(self, active: bool, stalled: bool) -> Output | None:
        """Charge the dose, and return what to send, if anything."""
        self.reference = self.command = ZERO
        output = self._decide(active, stalled)
        self._situation.command = self.command
        return output

    def fail(self, error: Exception, active: bool) -> Output | None:
        """Stand in for a step that raised."""
        self._situation.faults.note(
            "exception", Level.ERROR, f"holding, because a step failed with {error!r}"
        )
        self._situation.command = self.command = ZERO
        with suppress(Exception):  # the zero must go out even if the dose cannot be charged
            self._hold(active)
        return self.stop() if active else None

    def stop(self) -> Output | None:
        """Return a zero, unless it would end the autopilot's take-off."""
        return None if self._situation.phases.is_silent else STOP

    def _decide(self, active: bool, stalled: bool) -> Output | None:
        now, situation, phases = self._clock.now, self._situation, self._situation.phases
        if self.outage and self._clock.reading:
            self.outage.charge(self._clock.reading, now)
        pose = situation.locate(now)
        self.is_located = pose is not None
        if pose is None:
            self._hold(active)
            return self.stop() if active else None
        position, vehicle = self._place(pose), situation.vehicle(now)
        was_quiet, self._quiet = self._quiet, situation.is_quiet(now)
        self._safety.charging = not (was_quiet and self._quiet)  # a step pays for the time before it
        self._safety.on_ground = phases.ground.grounded
        self._safety.landing = phases.phase is Phase.LANDING

        stale = situation.is_stale(now)
        if stale:  # also while inactive, so that whoever activates the filter can wait for the planner
            text = f"{NO_REFERENCE}: {self._settings.on_stale_reference}"
            situation.faults.note(NO_REFERENCE, Level.WARN, text)
        reference = Reference(now) if stale else situation.reference
        self.reference = turned(reference.velocity, self._axes(self._settings.reference_frame))
        silent = stale and self._settings.on_stale_reference == "silent"
        may_steer = active and not silent and not stalled and vehicle.guided is not False
        if phases.ground.grounded:
            self._takeoff.check_start(now, position)
        elif (
            phases.phase is Phase.TAKEOFF
            and may_steer
            and self._takeoff.must_end(now, position, situation.watch)
        ):
            phases.take_over()
        others = phases.is_silent or phases.phase in (Phase.TAKEOFF, Phase.PILOTED) or vehicle.armed is False
        if may_steer and not others:
            return self._filter(now, pose, position, reference)

        self._safety.observe(now, position, self._measured(pose), pose_age=now - pose.arrival)
        was_silent, nothing = self.status == "silent", silent or phases.is_silent
        self.status = "inactive" if not active else "silent" if nothing else "holding"
        # PX4 enters Offboard only on a running stream, so zeros go out while others fly.
        return self.stop() if active and not (silent and was_silent) else None

    def _place(self, pose: Pose) -> Vector:
        """Note where the drone is. The first position also tells where it has been waiting."""
        position = self._situation.frame.to_map(pose.position)
        if self.outage and self._clock.reading:
            self.outage.end(position)
            self.outage = None
        if self.position is None:
            self._safety.ledger.charge(
                position, position, self._situation.unplaced, self._drone.position_error
            )
        self.position, self.yaw = position, pose.yaw + self._situation.frame.yaw
        return position

    def _hold(self, active: bool) -> None:
        now, self.status = self._clock.now, "holding" if active else "inactive"
        was_quiet, self._quiet = self._quiet, self._situation.vehicle(now).armed is False
        self._safety.charging = not (was_quiet and self._quiet)  # no pose shows that the drone stands still
        self._safety.hold(now)

    def _axes(self, frame: str) -> float:
        """Autopilots turn a command in body axes by the heading alone, whatever the tilt."""
        return self.yaw if frame == "body" else self._situation.frame.yaw

    def _measured(self, pose: Pose) -> Vector | None:
        """Return the velocity; taken from the positions only to take over from someone else."""
        steering = self.status in tuple(Status)
        velocity = pose.velocity or (None if steering else self._situation.watch.velocity)
        return velocity and turned(velocity, self._situation.frame.yaw)

    def _filter(self, now: float, pose: Pose, position: Vector, reference: Reference) -> Output:
        settings, age = self._settings, now - pose.arrival
        command = self._safety.step(
            now, position, self.reference, self._measured(pose), self.yaw, pose_age=age
        )
        x, y, z = command.velocity.tolist()
        self.command, self.status = (x, y, z), command.status.value
        if self._situation.phases.ground.grounded:
            return self._from_the_ground(command.status)
        if command.status is Status.FREE and settings.reference_frame == settings.command_frame:
            return Output(reference.velocity, reference.yaw_rate)  # without the rounding of two turns
        return Output(turned(self.command, -self._axes(settings.command_frame)), reference.yaw_rate)

    def _from_the_ground(self, status: Status) -> Output:
        """Nothing but up and down. A descent passes, since autopilots detect a landing only under one."""
        climb, asked = self.command[2], self.reference
        if asked[2] < 0:
            climb = self._drone.cut(asked)[2]
        elif not math.hypot(*asked):
            climb = min(climb, 0.0)
        self.command = 0.0, 0.0, climb
        if status is not Status.UNPROTECTED:
            self.status = (Status.FREE if self.command == asked else Status.LIMITING).value
        return Output(self.command)
