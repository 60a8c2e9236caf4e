"""Diagnostics as REP 107 asks, and a log of changes, both written away from the control step."""

import math
import queue
import threading
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from noise_cbf_ros.runtime.faults import Fault, Level, changes

INTERVAL = 1.0  # s

Values = dict[str, str]

STARTING = Fault(Level.ERROR, "starting: loading the map and compiling, so nothing is filtered yet")
_NOTHING_YET = {
    "status": "starting",
    **dict.fromkeys(("phase", "worst_building", "worst_rule", "level_db", "broken_bounds"), ""),
    **dict.fromkeys(("cause", "cause_building", "cause_rule"), ""),
    **dict.fromkeys(("share_of_limit", "max_bound", "step_time_ms"), "0"),
    "charging": "false",
    "frame_offset": "0, 0, 0",
}


def as_status(node: Node, values: Values, faults: dict[str, Fault]) -> DiagnosticStatus:
    """Return the filter's status: its level is the worst fault's, and its message lists them all."""
    worst_first = sorted(faults.values(), key=lambda fault: -fault.level)
    return DiagnosticStatus(
        level=bytes([worst_first[0].level if faults else Level.OK]),
        name=f"{node.get_fully_qualified_name()[1:]}: noise filter",
        message="; ".join(fault.text for fault in worst_first) or values["status"],
        hardware_id="none",
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )


class Diagnostics:
    """Reports once a second from the moment that it is made, and at once when a fault comes or goes."""

    def __init__(self, node: Node) -> None:
        self.check_wiring: Callable[[], dict[str, Fault]] = dict
        self.wiring: dict[str, Fault] = {}  # as last checked
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._due = -math.inf
        self._events: list[str] = []
        self._reported: dict[str, Fault] = {}
        self._reports: queue.Queue[tuple[Values, dict[str, Fault]] | None] = queue.Queue(100)
        self._started = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def update(self, steady: float, faults: dict[str, Fault], values: Callable[[], Values]) -> None:
        """Hand a report over if one is due at this steady time. Never waits."""
        if (steady >= self._due or faults.keys() != self._reported.keys()) and not self._reports.full():
            if steady >= self._due:
                self._due = max(self._due, steady - INTERVAL / 2) + INTERVAL
            self._reported = faults
            self._reports.put_nowait((values(), faults))
            self._started.set()

    def announce(self, text: str) -> None:
        """Log an event, and report at the next step."""
        self._events.append(text)
        self._due = -math.inf

    def close(self) -> None:
        """Finish the reports in hand."""
        self._started.set()
        if not self._reports.full():
            self._reports.put_nowait(None)
            self._thread.join(INTERVAL)

    def _serve(self) -> None:
        while not self._started.is_set():
            self._publish(_NOTHING_YET, {STARTING.text: STARTING})
            self._started.wait(INTERVAL)
        logged: dict[str, Fault] = {}
        while report := self._reports.get():
            self.wiring = self.check_wiring()
            values, faults = report[0], report[1] | self.wiring
            self._publish(values, faults)
            self._log(logged, faults)
            logged = faults

    def _publish(self, values: Values, faults: dict[str, Fault]) -> None:
        message = DiagnosticArray(status=[as_status(self._node, values, faults)])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, before: dict[str, Fault], faults: dict[str, Fault]) -> None:
        logger = self._node.get_logger()
        while self._events:
            logger.info(self._events.pop(0))
        for level, text in changes(before, faults):
            if level == Level.ERROR:  # rclpy wants a line of code for each severity
                logger.error(text)
            elif level == Level.WARN:
                logger.warning(text)
            else:
                logger.info(text)
