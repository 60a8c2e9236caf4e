"""Diagnostics as REP 107 asks, and a log of changes, both written away from the control step."""

import math
import queue
import threading
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from noise_cbf_ros.runtime.faults import Fault, Level

INTERVAL = 1.0  # s

Values = dict[str, str]


class Diagnostics:
    """Reports once a second, and at once when a fault comes or goes."""

    def __init__(self, node: Node, check_wiring: Callable[[], dict[str, Fault]]) -> None:
        self._node, self._check_wiring = node, check_wiring
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._due = -math.inf
        self._events: list[str] = []
        self._reported: dict[str, Fault] = {}
        self._reports: queue.Queue[tuple[Values, dict[str, Fault]] | None] = queue.Queue(100)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def update(self, steady: float, faults: dict[str, Fault], values: Callable[[], Values]) -> None:
        """Hand a report over if one is due at this steady time. Never waits."""
        if (steady >= self._due or faults.keys() != self._reported.keys()) and not self._reports.full():
            if steady >= self._due:
                self._due = max(self._due, steady - INTERVAL / 2) + INTERVAL
            self._reported = faults
            self._reports.put_nowait((values(), faults))

    def announce(self, text: str) -> None:
        """Log an event, and report at the next step."""
        self._events.append(text)
        self._due = -math.inf

    def close(self) -> None:
        """Finish the reports in hand."""
        if not self._reports.full():
            self._reports.put_nowait(None)
            self._thread.join(INTERVAL)

    def _serve(self) -> None:
        logged: dict[str, Fault] = {}
        while report := self._reports.get():
            values, faults = report[0], report[1] | self._check_wiring()
            self._publish(values, sorted(faults.values(), key=lambda fault: -fault.level))
            self._log(logged, faults)
            logged = faults

    def _publish(self, values: Values, faults: list[Fault]) -> None:
        status = DiagnosticStatus(
            level=bytes([faults[0].level if faults else Level.OK]),
            name=f"{self._node.get_fully_qualified_name()[1:]}: noise filter",
            message="; ".join(fault.text for fault in faults) or values["status"],
            hardware_id="none",
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, before: dict[str, Fault], faults: dict[str, Fault]) -> None:
        logger = self._node.get_logger()
        while self._events:
            logger.info(self._events.pop(0))
        for name, fault in before.items():
            if name not in faults:
                logger.info(f"cleared: {fault.text}")
        for name, fault in faults.items():
            if name not in before and fault.level == Level.ERROR:
                logger.error(fault.text)
            elif name not in before:
                logger.warning(fault.text)
