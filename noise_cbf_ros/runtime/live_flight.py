"""A live flight over any link: the filter, with its clock, date, stored dose and fleet."""

import gc
import time
from collections.abc import Iterator
from contextlib import nullcontext
from datetime import datetime, timezone

from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.core.site.coverage import Gap, uncharted
from noise_cbf_ros.runtime.bounds_check import check_bounds
from noise_cbf_ros.runtime.compiling import compile_for_flight
from noise_cbf_ros.runtime.control import Control
from noise_cbf_ros.runtime.date_watch import EARLIEST, DateWatch
from noise_cbf_ros.runtime.faults import Fault, Faults, Level
from noise_cbf_ros.runtime.fleet_sync import FleetSync
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.link import Link
from noise_cbf_ros.runtime.outage import Outage
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.phases import Phase
from noise_cbf_ros.runtime.presets import PRESETS
from noise_cbf_ros.runtime.readout import filter_faults, filter_values
from noise_cbf_ros.runtime.situation import Situation
from noise_cbf_ros.runtime.state_keeper import StateKeeper, Whereabouts
from noise_cbf_ros.safety_filter import SafetyFilter

COVERAGE_INTERVAL = 1.0  # s between checks that the drone is where the map is known


class LiveFlight:
    """Call `tick` every `filter.period`, and `close` at the end. Building one compiles the filter."""

    def __init__(self, config: Config, settings: Settings, clock: FlightClock | None = None) -> None:
        self.config, self.settings = config, settings
        self.clock = clock or FlightClock(None, config.filter.period, settings.pose_timeout)
        self.active = True  # whether commands are sent
        self.step_time = 0.0  # of the last step, s
        given = config.start_time if settings.use_start_time or self.clock.is_simulated else None
        self.safety = SafetyFilter(config, given or datetime.now(timezone.utc))
        compile_for_flight(self.safety)
        self.situation = Situation(config, settings, Faults())
        self.control = Control(config, settings, self.safety, self.situation, self.clock)
        self._start_time = given  # until the first step that may command
        self._date = None if given else DateWatch(config, self.safety, self.situation.faults)
        self._bounds: dict[str | None, str] = {}  # what each firmware breaks
        self._gap: Gap | None = None
        self._coverage_due = 0.0
        self.keeper = self._restore(settings.state_file, given) if settings.state_file else None
        self._helpers: list[FleetSync | StateKeeper] = [FleetSync(self.safety)] if config.fleet else []
        if self.keeper:
            self._helpers.append(self.keeper)
            self.keeper.start()
        self.clock.start()

    @property
    def position(self) -> Vector | None:
        """Where the drone is on the map, or None while that is not known."""
        return self.control.position if self.control.is_located else None

    def tick(self, link: Link, stalled: bool = False) -> dict[str, Fault]:
        """Take one step, and return the faults that stand. `stalled` is for a simulated clock that has."""
        began, situation, motions = time.monotonic(), self.situation, self.situation.motions
        self.clock.advance()
        try:
            link.receive(situation, self.clock.arrival)
            if stalled and situation.motions != motions:
                self.clock.note_motion()
            output = self.control.step(self.active, stalled)
            self._keep_date()
            for name, fault in self._findings(stalled):
                situation.faults.note(name, *fault)
        except Exception as error:
            output = self.control.fail(error, self.active)
        if output is not None:
            link.send(output)
        if self.keeper:
            self.keeper.follow(self._whereabouts())
        self.step_time = time.monotonic() - began
        faults = situation.faults.current(began)
        for helper in self._helpers:
            faults |= helper.faults()
        return faults

    def deactivate(self, link: Link) -> None:
        """Send one last zero, and from now on only count the dose."""
        if self.active and (stop := self.control.stop()):
            link.send(stop)
        self.active = False

    def close(self, link: Link) -> None:
        """Stop the drone and save the exact dose. No step may follow."""
        self.deactivate(link)
        self.tick(link)
        self.safety.hold(self.clock.now)  # the time since the last pose
        for helper in self._helpers:
            helper.close()

    def reset_dose(self) -> None:
        self.safety.ledger.reset()
        self.situation.unplaced = 0.0
        if self.control.outage:
            self.control.outage.forget()
        if self.keeper:
            self.keeper.note_reset()

    def set_limits(self, config: Config) -> None:
        """Take the limits of another configuration of the same site, or raise InputError."""
        with self.keeper.rewriting if self.keeper else nullcontext():
            self.safety.set_limits(config)
        self.config = config
        if self._date:
            self._date.see_rules(config)

    def values(self) -> dict[str, str]:
        """Return the state of the flight, as text for people and programs."""
        phase, status = self.situation.phases.phase, self.control.status
        return {
            "status": status,
            "phase": phase.value if phase else "",
            **filter_values(self.config, self.safety, status),
            "frame_offset": "{:.2f}, {:.2f}, {:.2f}".format(*self.situation.frame.offset),
        }

    def _restore(self, name: str, given: datetime | None) -> StateKeeper:
        self.safety.set_date(given or datetime.now(timezone.utc))  # compiling may have taken minutes
        keeper = StateKeeper(name, self.config, self.safety.ledger, self.clock.is_simulated)
        if (saved := keeper.restored) and saved.state.position:
            self.control.outage = Outage(self.config, self.safety.ledger, saved, saved.state.position)
        return keeper

    def _keep_date(self) -> None:
        told, self.situation.date = self.situation.date, None
        if self._start_time and self.active:
            self.safety.set_date(self._start_time)
            self._start_time = None
        # A simulated clock that counts from zero has no date: the flight keeps the one it began with.
        if self._date and (not self.clock.is_simulated or self.clock.reading > EARLIEST):
            parked = self.situation.phases.phase is Phase.PARKED
            if self._date.update(self.clock.now, self.clock.reading, told, parked) and self.keeper:
                self.keeper.redate()

    def _findings(self, stalled: bool) -> Iterator[tuple[str, Fault]]:
        if stalled and self.clock.is_left_behind:
            yield "no clock", Fault(Level.ERROR, "the drone moves, but not /clock: check use_sim_time")
        elif stalled:
            yield "paused", Fault(Level.WARN, "holding, because /clock is paused or missing")
        yield from filter_faults(self.config, self.safety, self.control.status)
        if self.position and self.clock.now >= self._coverage_due:
            self._coverage_due = self.clock.now + COVERAGE_INTERVAL
            self._gap = uncharted(self.config.site, self.position)
        if gap := self._gap:
            yield gap.bound, Fault(Level.ERROR if gap.bound == "map.radius" else Level.WARN, gap.text)
        if (firmware := self.situation.phases.firmware) not in self._bounds:
            firmwares = (firmware,) if firmware else PRESETS[self.settings.autopilot].firmwares
            self._bounds[firmware] = check_bounds(self.config, firmwares, self.settings.stock_autopilot)
        if text := self._bounds[firmware]:
            yield text, Fault(Level.ERROR, text)

    def _whereabouts(self) -> Whereabouts:
        control = self.control
        position = outage.position if (outage := control.outage) else control.position
        return Whereabouts(self.clock.reading, position if self.safety.charging else None, self.safety.pace)


def freeze_heap() -> None:
    """Call once all is loaded: a full garbage collection over it would stall a step."""
    gc.collect()
    gc.freeze()
