"""The link: passes messages between the planners and the autopilot, with the filter in the setpoints' way."""

import math
import time
from collections.abc import Callable, Sequence

from noise_cbf_ros.mavlink import replies
from noise_cbf_ros.mavlink.autopilot import Autopilot
from noise_cbf_ros.mavlink.endpoints import Endpoint
from noise_cbf_ros.mavlink.gate import COMMANDS, Gate
from noise_cbf_ros.mavlink.guidance import Guidance
from noise_cbf_ros.mavlink.limits import broken_bounds, departures
from noise_cbf_ros.mavlink.protocol import COMPONENT, Message, Refused, Sender, TooEarly, mav
from noise_cbf_ros.mavlink.replies import Replies
from noise_cbf_ros.mavlink.requests import Requests
from noise_cbf_ros.mavlink.take_off import TakeOff
from noise_cbf_ros.runtime.faults import Fault, Level
from noise_cbf_ros.runtime.inputs import Reference, from_ned
from noise_cbf_ros.runtime.link import Arrival, Output
from noise_cbf_ros.runtime.live_flight import LiveFlight
from noise_cbf_ros.runtime.situation import Situation

WITH_YAW_RATE, WITH_YAW = 1479, 2503  # the type_mask of a velocity
SETTLING = 3.0  # s for which planners are kept waiting while the autopilot answers the first requests
PARAMETER_PATIENCE = 10.0  # s
GRACE = 0.4  # s by which a planner may learn of a position before the filter; MAVSDK repeats after 0.5


class Proxy:
    """Call `relay` whenever an endpoint has something, `step` every `filter.period`, and `close` at the end.

    `timeout` is how long a velocity stays in force, s. `record` gets each frame to and from the autopilot.
    """

    def __init__(
        self,
        flight: LiveFlight,
        autopilot: Autopilot,
        vehicle: Endpoint,
        planners: Sequence[Endpoint],
        *,
        timeout: float,
        log: Callable[[Fault], None],
        record: Callable[[bytes], None] = lambda _: None,
    ) -> None:
        self.flight, self.endpoints = flight, (vehicle, *planners)
        self._autopilot, self._vehicle, self._planners, self._record = autopilot, vehicle, planners, record
        self._guidance = Guidance(autopilot, flight.config.drone, timeout)
        self._gate = Gate(autopilot, self._guidance, TakeOff(autopilot, flight))
        self._requests = Requests(autopilot, flight.config.filter.period)
        self._replies = Replies(autopilot, planners, log)
        self._sender = Sender(autopilot.address[0], COMPONENT)
        self._began = autopilot.clock()
        self._settled = self._had_target = False
        self._early: tuple[Message, float] | None = None  # a command that is tried again, and until when

    def relay(self) -> None:
        """Pass on what has come."""
        for message in self._vehicle.read():
            self._from_vehicle(message)
        for planner in self._planners:
            for message in planner.read():
                if message.get_type() in (*COMMANDS, "SET_MODE"):
                    self._retry(last=True)  # no command overtakes another
                self._from_planner(message, self._autopilot.clock() + GRACE)
        for request in self._requests.due(self._autopilot.clock()):
            self._to_vehicle(self._sender.pack(request))

    def step(self) -> dict[str, Fault]:
        """Filter once, and return the faults that stand."""
        faults = self.flight.tick(self)
        self._retry()
        self._replies.tell(faults, self.flight.values)
        ready = self.flight.position is not None and not self._requests.unread()
        self._settled |= ready or self._autopilot.clock() - self._began > SETTLING
        return faults

    def close(self) -> None:
        """Stop the drone and save the dose."""
        self.flight.close(self)

    def receive(self, situation: Situation, arrival: Arrival) -> None:
        now, wall = self._autopilot.clock(), time.time_ns()
        self._autopilot.report(situation, lambda moment: arrival(wall - round((now - moment) * 1e9)))
        if target := self._guidance.current():
            situation.see_reference(
                Reference(arrival(wall), self._guidance.velocity(target), target.yaw_rate)
            )
        elif self._had_target:
            situation.see_reference(Reference(arrival(wall)))
        self._had_target = target is not None
        self._note_faults(situation, now)

    def send(self, output: Output) -> None:
        heading = self._guidance.heading
        message = mav.MAVLink_set_position_target_local_ned_message(
            replies.boot_ms(self._autopilot),
            *self._autopilot.address,
            mav.MAV_FRAME_LOCAL_NED,
            WITH_YAW_RATE if heading is None else WITH_YAW,
            *(0, 0, 0),
            *from_ned(output.velocity),
            *(0, 0, 0),
            *((0.0, -output.yaw_rate) if heading is None else (heading, 0.0)),
        )
        self._to_vehicle(self._sender.pack(message))

    def _to_vehicle(self, frame: bytes) -> None:
        self._vehicle.write(frame)
        self._record(frame)

    def _from_vehicle(self, message: Message) -> None:
        frame, kind = bytes(message.get_msgbuf()), message.get_type()
        self._record(frame)
        if self._autopilot.sent(message):
            self._autopilot.see(message)
            if self._requests.claim(message):
                return
        # Scripts arm at the first heartbeat, and the filter could not yet check their take-off.
        if kind == "HEARTBEAT" and not self._settled:
            return
        for planner in self._planners:
            planner.write(frame)

    def _retry(self, last: bool = False) -> None:
        if self._early:
            (message, deadline), self._early = self._early, None
            self._from_planner(message, -math.inf if last else deadline)

    def _from_planner(self, message: Message, deadline: float) -> None:
        try:
            frame = self._gate.admit(message)
        except Refused as cause:
            if isinstance(cause, TooEarly) and self._autopilot.clock() < deadline:
                self._early = message, deadline
            else:
                self._replies.refuse(message, str(cause))
            return
        except Exception as error:  # a fault of our own must not end the flight, nor the pilot's link
            self._replies.refuse(message, f"internal error, please report it: {error!r}")
            return
        if frame is None:
            self._replies.accept(message)
            return
        self._to_vehicle(frame)
        self._requests.watch(message)

    def _note_faults(self, situation: Situation, now: float) -> None:
        autopilot, note = self._autopilot, situation.faults.note
        facts = self.flight.config, autopilot.firmware, autopilot.parameters
        for text in broken_bounds(*facts):
            note(text, Level.ERROR, f"the guarantee does not hold: {text}")
        for text in departures(*facts):
            note(text, Level.WARN, text)
        if not autopilot.is_heard:
            note("link", Level.ERROR, "the autopilot's heartbeat is lost")
        elif now - self._began > PARAMETER_PATIENCE and (unread := self._requests.unread()):
            names = ", ".join(names[0] for names in unread)
            note("parameters", Level.WARN, f"the bounds are not checked against {names}: no answer")
        if autopilot.timesync.stalls:
            note("stall", Level.WARN, "the autopilot's clock loses time: a simulator must keep real time")
        if autopilot.armed and not autopilot.guided and not autopilot.on_ground:
            text = f"in the mode {autopilot.mode.name}, the noise is counted, but nothing is filtered"
            note(text, Level.WARN, text)
