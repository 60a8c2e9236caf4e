"""The `safety_filter` node: it stands between a planner and a drone."""

import gc
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_srvs.srv import Trigger

from noise_cbf_ros.core.numeric.arrays import Vector
from noise_cbf_ros.ros.diagnostics import Diagnostics
from noise_cbf_ros.ros.links.ports import Ports
from noise_cbf_ros.ros.runner import declare_fixed, given_parameters, load_node_config, run
from noise_cbf_ros.runtime.control import STOP, Control
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.outage import Outage
from noise_cbf_ros.runtime.parameters import PARAMETERS, ignored, read_settings
from noise_cbf_ros.runtime.state_keeper import StateKeeper


class SafetyFilterNode(LifecycleNode):
    """Charges the dose in every lifecycle state, and publishes commands while active."""

    _is_built = False

    def __init__(self) -> None:
        super().__init__("safety_filter")
        given = given_parameters(self)
        settings = read_settings(given)
        if strangers := ignored(given):
            self.get_logger().warning(
                f"ignoring parameters that are not the filter's: {', '.join(strangers)}"
            )
        for name, parameter in PARAMETERS.items():
            declare_fixed(self, name, getattr(settings, name), parameter.metadata["description"])
        self._config = config = load_node_config(self)
        period, simulated = config.filter.period, self.get_parameter("use_sim_time").value
        read_clock = (lambda: self.get_clock().now().nanoseconds) if simulated else None
        self._flight = FlightClock(read_clock, period, settings.pose_timeout)
        self._control = control = Control(config, settings, self._flight)
        self._keeper = StateKeeper(settings.state_file, control.safety) if settings.state_file else None
        if self._keeper and (saved := self._keeper.restored):
            self.get_logger().info(f"restored the dose from {self._keeper.path}")
            if saved.position:
                control.outage = Outage(config, control.safety.ledger, saved, saved.position)
        self._ports = Ports(self, settings, control.situation, self._flight)
        self._diagnostics = Diagnostics(self, self._ports.check)
        self._active = False
        self._longest_step = self._charged_to = 0.0
        self.create_service(Trigger, "~/reset_dose", self._reset_dose)
        self.add_on_set_parameters_callback(_refuse_another_clock)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(_survive_bad_transition, service.callback)
        self.get_logger().info(f"filtering {self._ports}")
        if settings.autopilot == "mavros" and settings.command_frame == "body":
            self.get_logger().warning("commands are in body axes: MAVROS's mav_frame must be BODY_NED")

        # A full collection over everything that is loaded would stall the control step.
        gc.collect()
        gc.freeze()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(period, self._tick, clock=self.get_clock() if simulated else steady)
        if simulated:
            self.create_timer(period, self._watch_clock, clock=steady)
        if self._keeper:
            self._keeper.start(self._whereabouts)
        self._is_built = True
        if settings.autostart:
            self.trigger_configure()
            self.trigger_activate()

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self._active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        if self._active:
            self._active = False
            self._ports.send(STOP)
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        return self.on_deactivate(state)

    def destroy_node(self) -> None:
        if self._is_built:  # from Kilted on, rclpy also destroys a node whose constructor failed
            self._is_built = False
            self._finish()
        super().destroy_node()

    def _finish(self) -> None:
        self.on_deactivate(None)
        if self._keeper:
            self._tick()
            self._control.safety.hold(self._flight.now)  # the time since the last pose
            self._keeper.close()
            if self._keeper.failure:
                self.get_logger().error(self._keeper.failure.text)
        self._ports.flush()
        self._diagnostics.close()

    def _watch_clock(self) -> None:
        if self._flight.has_stalled():
            self._tick(stalled=True)

    def _tick(self, stalled: bool = False) -> None:
        began = time.monotonic()
        self._flight.advance()
        try:
            if self._ports.receive() and stalled:
                self._flight.note_motion()
            output = self._control.step(self._active, stalled)
        except Exception as error:
            output = self._control.fail(error, self._active)
        if output is not None:
            self._ports.send(output)
        self._charged_to = self._flight.reading
        self._longest_step = max(self._longest_step, time.monotonic() - began)
        faults = self._control.faults.current(began)
        if self._keeper:
            faults |= self._keeper.faults()
        self._diagnostics.update(began, faults, self._values)

    def _values(self) -> dict[str, str]:
        safety = self._control.safety
        owner, share = safety.ledger.worst()
        longest, self._longest_step = self._longest_step, 0.0
        return {
            "status": self._control.status,
            "worst_building": "" if owner is None else self._config.site.owner(owner).name,
            "share_of_limit": f"{share:.6g}",
            "max_bound": f"{safety.ledger.max_dose:.6g}",
            "step_time_ms": f"{1000 * longest:.3f}",
            "charging": str(safety.charging).lower(),
            "frame_offset": "{:.2f}, {:.2f}, {:.2f}".format(*self._control.situation.frame.offset),
        }

    def _whereabouts(self) -> tuple[float, Vector | None]:
        control = self._control
        position = outage.position if (outage := control.outage) else control.position
        return self._charged_to, position if control.safety.charging else None

    def _reset_dose(self, _: Any, response: Any) -> Any:
        self._control.reset_dose()
        if self._keeper:
            self._keeper.note_reset()
        response.success, response.message = True, "the dose of every building and receiver is now zero"
        self._diagnostics.announce(response.message)
        return response


def _refuse_another_clock(parameters: list[Any]) -> SetParametersResult:
    """The node's other parameters are read-only, but this one is declared by rclpy."""
    if any(parameter.name == "use_sim_time" for parameter in parameters):
        return SetParametersResult(
            successful=False, reason="use_sim_time cannot change in flight; restart the node"
        )
    return SetParametersResult(successful=True)


def _survive_bad_transition(change_state: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
    """rclpy raises, which would end the node, when asked by id for a transition that is not available."""
    try:
        return change_state(request, response)
    except RuntimeError:
        response.success = False
        return response


def main() -> int:
    return run(SafetyFilterNode)


if __name__ == "__main__":
    sys.exit(main())
