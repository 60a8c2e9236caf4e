"""The `safety_filter` node: it stands between a planner and a drone."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_srvs.srv import Trigger

from noise_cbf_ros.ros.diagnostics import STARTING, Diagnostics
from noise_cbf_ros.ros.limit_changes import LIMITS, LimitChanges
from noise_cbf_ros.ros.links.choice import LINKS
from noise_cbf_ros.ros.runner import declare_fixed, given_parameters, load_node_config, run
from noise_cbf_ros.ros.status_topics import StatusTopics
from noise_cbf_ros.runtime.flight_clock import FlightClock
from noise_cbf_ros.runtime.live_flight import LiveFlight, freeze_heap
from noise_cbf_ros.runtime.parameters import PARAMETERS, Settings, ignored, read_settings


class SafetyFilterNode(LifecycleNode):
    """Charges the dose in every lifecycle state, and publishes commands while active."""

    _is_built = False

    def __init__(self) -> None:
        super().__init__("safety_filter")
        settings = self._declare_settings()
        self.get_logger().info(STARTING.text)
        self._diagnostics = Diagnostics(self)
        try:
            self._build(settings)
        except BaseException:
            self._diagnostics.close()
            raise
        self._is_built = True
        if settings.autostart:
            self.trigger_configure()
            self.trigger_activate()

    def _declare_settings(self) -> Settings:
        given = given_parameters(self)
        settings = read_settings(given)
        if strangers := ignored(given):
            self.get_logger().warning(
                f"ignoring parameters that are not the filter's: {', '.join(strangers)}"
            )
        for name, parameter in PARAMETERS.items():
            declare_fixed(self, name, getattr(settings, name), parameter.metadata["description"])
        return settings

    def _build(self, settings: Settings) -> None:
        config = load_node_config(self, changeable=LIMITS.__contains__)
        # The link comes first, so that a missing package is named before the wait for the compiler.
        uses_fix = bool(config.site.origin) and not (settings.frame_offset or settings.map_frame)
        self._link = LINKS[settings.autopilot](self, settings, uses_fix)
        period, simulated = config.filter.period, self.get_parameter("use_sim_time").value
        read_clock = (lambda: self.get_clock().now().nanoseconds) if simulated else None
        self._flight = flight = LiveFlight(
            config, settings, FlightClock(read_clock, period, settings.pose_timeout)
        )
        flight.active = False
        if flight.keeper and flight.keeper.restored:
            self.get_logger().info(f"restored the dose from {flight.keeper.path}")
        self._topics = StatusTopics(self, flight)
        self._diagnostics.check_wiring = self._link.check
        self._longest_step = 0.0
        self.create_service(Trigger, "~/reset_dose", self._reset_dose)
        LimitChanges(self, flight, self._tick, self._diagnostics.announce)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(_survive_bad_transition, service.callback)
        self.get_logger().info(f"filtering {self._link}")

        freeze_heap()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(period, self._tick, clock=self.get_clock() if simulated else steady)
        if simulated:
            self.create_timer(period, self._watch_clock, clock=steady)

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self._flight.active = True
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self._flight.deactivate(self._link)
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        return self.on_deactivate(state)

    def destroy_node(self) -> None:
        if self._is_built:  # from Kilted on, rclpy also destroys a node whose constructor failed
            self._is_built = False
            self._flight.close(self._link)
            if self._flight.keeper and self._flight.keeper.failure:
                self.get_logger().error(self._flight.keeper.failure.text)
            self._link.flush()
            self._topics.close()
            self._diagnostics.close()
        super().destroy_node()

    def _watch_clock(self) -> None:
        if self._flight.clock.has_stalled():
            self._tick(stalled=True)

    def _tick(self, stalled: bool = False) -> None:
        faults = self._flight.tick(self._link, stalled)
        self._longest_step = max(self._longest_step, self._flight.step_time)
        self._topics.publish(faults | self._diagnostics.wiring)
        self._diagnostics.update(time.monotonic(), faults, self._values)

    def _values(self) -> dict[str, str]:
        longest, self._longest_step = self._longest_step, 0.0
        return self._flight.values() | {"step_time_ms": f"{1000 * longest:.3f}"}

    def _reset_dose(self, _: Any, response: Any) -> Any:
        self._flight.reset_dose()
        response.success, response.message = True, "the dose of every building and receiver is now zero"
        self._diagnostics.announce(response.message)
        return response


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
