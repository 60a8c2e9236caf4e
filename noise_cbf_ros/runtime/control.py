"""One control step of the node: what to charge, and what to send."""

import math
from contextlib import suppress
from typing import NamedTuple

from noise_cbf_ros.core.command import Status
from noise_cbf_ros.core.filter import SafetyFilter
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.runtime.faults import NO_REFERENCE, Faults, Level
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.frames import turned
from noise_cbf_ros.runtime.inputs import Pose, Reference
from noise_cbf_ros.runtime.outage import Outage
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.pose_watch import STILL_SPEED
from noise_cbf_ros.runtime.situation import Situation


class Output(NamedTuple):
    """A command in the axes that the drone expects."""

    velocity: Vector = (0.0, 0.0, 0.0)
    yaw_rate: float = 0.0


STOP = Output()

_STATUS_FAULTS = {
    "unprotected": (Level.ERROR, "unprotected: the limit or the clearance cannot be kept from here"),
    "inactive": (Level.WARN, "inactive: counting the dose, but sending no commands"),
}


class Control:
    """Every step charges the dose, whether or not a command follows from it."""

    def __init__(self, config: Config, settings: Settings, clock: FlightClock) -> None:
        self.safety = SafetyFilter(config)
        self.faults = Faults()
        self.situation = Situation(config, settings, self.faults)
        self.status = "inactive"
        self.outage: Outage | None = None
        self.position: Vector | None = None  # the last known, on the map
        self._settings, self._clock = settings, clock
        self._position_error = config.drone.position_error
        self._quiet = self._steering = False
        self._told = -math.inf  # the last time that the filter was given

    def step(self, active: bool, stalled: bool) -> Output | None:
        """Charge the dose, and return what to publish, if anything."""
        output = self._decide(active, stalled)
        self.situation.commanded = output is not None and math.hypot(*output.velocity) > STILL_SPEED
        if stalled and self._clock.is_left_behind:
            self.faults.note("no clock", Level.ERROR, "the drone moves, but not /clock: check use_sim_time")
        elif stalled:
            self.faults.note("paused", Level.WARN, "holding, because /clock is paused or missing")
        if self.safety.ledger.worst()[1] > 1:
            self.faults.note("overspent", Level.WARN, "worst_building may have had more than its limit")
        if self.status in _STATUS_FAULTS:
            self.faults.note(self.status, *_STATUS_FAULTS[self.status])
        return output

    def fail(self, error: Exception, active: bool) -> Output | None:
        """Stand in for a step that raised."""
        self.faults.note("exception", Level.ERROR, f"holding, because a step failed with {error!r}")
        with suppress(Exception):  # the zero must go out even if the dose cannot be charged
            self._hold(active)
        return STOP if active else None

    def reset_dose(self) -> None:
        self.safety.ledger.reset()
        self.situation.unplaced = 0.0
        if self.outage:
            self.outage.forget()

    def _decide(self, active: bool, stalled: bool) -> Output | None:
        now, reference = self._clock.now, self.situation.reference
        if self.outage and self._clock.reading:
            self.outage.charge(self._clock.reading, now)
        pose = self.situation.locate(now)
        if pose is None:
            self._hold(active)
            return STOP if active else None
        self._place(self.situation.frame.to_map(pose.position))
        was_quiet, self._quiet = self._quiet, self.situation.is_quiet(now)
        self.safety.charging = not (was_quiet and self._quiet)  # a step pays for the time before it

        stale = now - reference.arrival > self._settings.reference_timeout
        if stale:  # also while inactive, so that whoever activates the filter can wait for the planner
            self.faults.note(NO_REFERENCE, Level.WARN, f"{NO_REFERENCE}: {self._settings.on_stale_reference}")
        silent = stale and self._settings.on_stale_reference == "silent"
        if active and not silent and not stalled:
            return self._filter(now, pose, Reference(now) if stale else reference)
        was_silent = self.status == "silent"
        self._follow(pose)
        self.status = "inactive" if not active else "silent" if silent else "holding"
        return STOP if active and not (silent and was_silent) else None

    def _place(self, position: Vector) -> None:
        """Note where the drone is. The first position also tells where it has been waiting."""
        if self.outage and self._clock.reading:
            self.outage.end(position)
            self.outage = None
        if self.position is None:
            self.safety.ledger.charge(position, position, self.situation.unplaced, self._position_error)
        self.position = position

    def _hold(self, active: bool) -> None:
        self.status = "holding" if active else "inactive"
        self.safety.charging = True  # nothing shows that the drone stands still
        self._told, self._steering = self._clock.now, False
        self.safety.hold(self._told)

    def _follow(self, pose: Pose) -> None:
        """Charge the flight up to a pose without steering it: a step whose command is taken back."""
        if pose.arrival > self._told or self._steering:
            self._filter(max(pose.arrival, self._told), pose, Reference(pose.arrival))
            self.safety.hold(self._told)
            self._steering = False

    def _filter(self, time: float, pose: Pose, reference: Reference) -> Output:
        assert self.position is not None
        settings, frame_yaw = self._settings, self.situation.frame.yaw
        yaw = pose.yaw + frame_yaw
        # Autopilots turn a command in body axes by the heading alone, whatever the tilt.
        axes = {"map": frame_yaw, "body": yaw}
        wanted = turned(reference.velocity, axes[settings.reference_frame])
        measured = pose.velocity and turned(pose.velocity, frame_yaw)
        self._told, self._steering = time, True
        command = self.safety.step(time, self.position, wanted, measured, yaw, pose_age=time - pose.arrival)
        self.status = command.status.value
        if command.status is Status.FREE and settings.reference_frame == settings.command_frame:
            return Output(reference.velocity, reference.yaw_rate)  # without the rounding of two turns
        x, y, z = command.velocity.tolist()
        return Output(turned((x, y, z), -axes[settings.command_frame]), reference.yaw_rate)
