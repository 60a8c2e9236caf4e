"""One flight by the four nodes, as separate processes in a private DDS domain."""

import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.client import Client
from std_srvs.srv import Trigger

from noise_cbf_ros.core.model import Config, Flight
from noise_cbf_ros.logs.track import FlightLog
from noise_cbf_ros.ros.demo.isolation import isolated_environment
from noise_cbf_ros.ros.demo.node_group import NodeGroup, parameter_arguments
from noise_cbf_ros.ros.demo.recorder import recorder_in

START_TIMEOUT = 300.0  # s for a node's first message: a slow computer compiles, and plans across a town
SILENCE = 20.0  # s without a message, after which a node counts as hung
SETTLING = 1.0  # s


class DemoFlight:
    """Starts nothing until `take_off`. `warn` hears the nodes' warnings as they come."""

    def __init__(self, config: Config, overrides: Sequence[str], warn: Callable[[str], None]) -> None:
        assert config.path
        self._config, self._warn = config, warn
        self._start, self._poses_seen = float("inf"), 0
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="noise_cbf_")))
            environment = stack.enter_context(isolated_environment())
            self._recorder = stack.enter_context(recorder_in(environment, self._on_warning))
            if config.start_time:  # which the file may have left to the simulation
                overrides = [*overrides, f"flight.start_time={config.start_time.isoformat()}"]
            arguments = parameter_arguments(config.path, overrides)
            self._nodes = stack.enter_context(closing(NodeGroup(arguments, environment, folder)))
            self.close = stack.pop_all().close
        self._heard = self._recorder.recording
        self.domain = environment["ROS_DOMAIN_ID"]

    def take_off(self) -> None:
        """Start the nodes, activate the filter once all are connected, and return at its first command."""
        heard, recorder = self._heard, self._recorder
        date = ["-p", "use_start_time:=true"] if self._config.start_time else []
        self._nodes.start("safety_filter", "-p", "autostart:=false", *date)
        for name in ("quadrotor_sim", "goal_planner", "noise_markers"):
            self._nodes.start(name)
        change = recorder.create_client(ChangeState, "safety_filter/change_state")
        reset = recorder.create_client(Trigger, "safety_filter/reset_dose")
        self._await("quadrotor_sim", lambda: heard.poses, "published no pose")
        self._await("goal_planner", lambda: heard.references, "published no reference")
        self._await("safety_filter", lambda: recorder.filter_has_inputs, "not become ready")
        self._await(
            "safety_filter", lambda: change.service_is_ready() and reset.service_is_ready(), "no services"
        )
        self._await("noise_markers", lambda: recorder.count_publishers("markers"), "not become ready")
        # Fast DDS can block a publisher for a third of a second while it connects new peers.
        settled = time.monotonic() + SETTLING
        self._await(
            "safety_filter", lambda: time.monotonic() > settled and recorder.filter_has_inputs, "not settled"
        )

        self._call(change, ChangeState.Request(transition=Transition(label="configure")))
        self._call(reset, Trigger.Request())  # the wait is no part of the flight
        self._call(change, ChangeState.Request(transition=Transition(label="activate")))
        self._await("safety_filter", lambda: heard.commands, "published no command")
        self._start = heard.start_time()

    def fly(self, flight: Flight, progress: Callable[[float], object]) -> FlightLog:
        """Return the flight once it is over, as `sim` ends it. `progress` is told each stretch of seconds."""
        heard, duration, flown = self._heard, flight.duration, 0.0
        silence = SILENCE + self._config.filter.period
        while min(heard.poses.last_time, heard.reports.last_time) < self._start + duration:
            self._await("quadrotor_sim", self._hears_a_pose, "been silent", SILENCE)
            if heard.poses.last_time - max(heard.reports.last_time, self._start) > silence:
                raise self._nodes.failure("safety_filter", f"has been silent for {silence:.0f} s")
            before, flown = flown, min(max(heard.poses.last_time - self._start, 0.0), duration)
            progress(flown - before)
            if heard.finished and flown and (flight.ends_when_finished or heard.landing):
                duration = flown
        return heard.log(duration, has_bound=self._config.filter.method != "obstacle_only")

    def transcript(self) -> str:
        """Return all that the nodes have printed."""
        return self._nodes.transcript()

    def _hears_a_pose(self) -> bool:
        before, self._poses_seen = self._poses_seen, len(self._heard.poses)
        return self._poses_seen > before

    def _call(self, client: Client, request: Any) -> None:
        answer = client.call_async(request)
        self._await("safety_filter", answer.done, f"left {client.srv_name} unanswered", SILENCE)
        if not answer.result().success:
            raise self._nodes.failure("safety_filter", f"refused {request}")

    def _await(
        self, name: str, condition: Callable[[], object], lack: str, timeout: float = START_TIMEOUT
    ) -> None:
        """Listen until the condition holds. `lack` completes "the node has ..." if it never does."""
        deadline = time.monotonic() + timeout
        while not condition():
            self._nodes.check()
            if time.monotonic() > deadline:
                raise self._nodes.failure(name, f"has {lack} for {timeout:.0f} s")
            self._recorder.listen(0.1)

    def _on_warning(self, node: str, stamp: float, text: str) -> None:
        about_the_file = text in self._config.warnings
        if not about_the_file and (node != "safety_filter" or stamp > self._start):
            self._warn(f"{node}: {text}")
