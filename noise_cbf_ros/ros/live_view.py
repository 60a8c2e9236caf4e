"""Listen to every filter in the ROS domain, for the view in a browser. It publishes nothing."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import PointCloud2

from noise_cbf_ros.analysis.view.panel import DroneState
from noise_cbf_ros.analysis.view.scenery import Scenery
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.dose_cloud import MOST_CELLS, read_cloud
from noise_cbf_ros.ros.links.inbox import Inbox
from noise_cbf_ros.ros.map_messages import as_array

PERIOD = 0.1  # s between pictures
SILENCE = 2.0  # s without a status, after which what is shown is called old
TRAIL_POINTS = 1000

_SEARCH_INTERVAL = 1.0  # s
_TOPICS = {
    "status": DiagnosticStatus,
    "pose": PoseStamped,
    "reference": TwistStamped,
    "command": TwistStamped,
    "backup_path": Path,
    "dose": PointCloud2,
}


@contextmanager
def listening_node() -> Iterator[Any]:
    """Give a hidden node. Signals stay the command's own."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield rclpy.create_node("_noise_cbf_view", start_parameter_services=False, enable_rosout=False)
    finally:
        rclpy.try_shutdown()


def filters(node: Any) -> list[str]:
    """Return the full names of the filters that are running."""
    published = [name for name, _ in node.get_topic_names_and_types() if node.count_publishers(name)]
    return sorted(name.removesuffix("/backup_path") for name in published if name.endswith("/backup_path"))


def config_path(node: Any) -> str:
    """Wait for a filter, and return the path of its configuration."""
    while True:
        for name in filters(node):
            client = node.create_client(GetParameters, f"{name}/get_parameters")
            if client.wait_for_service(SILENCE):
                answer = client.call_async(GetParameters.Request(names=["config"]))
                rclpy.spin_until_future_complete(node, answer, timeout_sec=SILENCE)
                if answer.done() and answer.result().values:
                    return str(answer.result().values[0].string_value)
            node.destroy_client(client)
        time.sleep(_SEARCH_INTERVAL)


class Watched:
    """One filter. Its topics are read best effort, so a slow view cannot hold it up."""

    def __init__(self, node: Any, name: str, scenery: Scenery) -> None:
        self._inboxes = {topic: Inbox(node, kind, f"{name}/{topic}") for topic, kind in _TOPICS.items()}
        self._scenery, self.shares = scenery, np.zeros(len(scenery.owners))
        self._latest: dict[str, Any] = {}
        self._trail: deque[Floats] = deque(maxlen=TRAIL_POINTS)
        self._heard = -math.inf

    def look(self) -> DroneState:
        """Take what has come, and return the drone as last heard of."""
        new = {topic: taken[0] for topic, inbox in self._inboxes.items() if (taken := inbox.take())}
        self._latest |= new
        if "status" in new:
            self._heard = time.monotonic()
        if "dose" in new:
            self._take_dose(new["dose"])
        latest, silence = self._latest, time.monotonic() - self._heard
        here = as_array(latest["pose"].pose.position) if "pose" in latest else None
        if here is not None and (
            not self._trail or math.dist(here, self._trail[-1]) > self._scenery.span / 300
        ):
            self._trail.append(here)
        trail = np.array([*self._trail, here]) if here is not None else np.empty((0, 3))
        if silence > SILENCE:
            old = "not heard yet" if math.isinf(silence) else f"NOT HEARD for {silence:.0f} s"
            return DroneState(here, None, None, trail, None, old)
        reference, command = (
            as_array(latest[t].twist.linear) if t in latest else None for t in ("reference", "command")
        )
        backup = (
            [as_array(pose.pose.position) for pose in latest["backup_path"].poses]
            if "backup_path" in latest
            else []
        )
        values = {pair.key: pair.value for pair in latest["status"].values}
        remarks = self._remarks(values, latest["status"].message)
        return DroneState(
            here, reference, command, trail, np.array(backup), values.get("status", ""), remarks
        )

    def _take_dose(self, cloud: PointCloud2) -> None:
        cells, owners = read_cloud(cloud), self._scenery.owners
        # A full cloud has the loudest cells and the nearest. The others are no louder than any of the former.
        loudest = np.sort(cells.share)[::-1][MOST_CELLS // 2 - 1 :]
        self.shares = np.minimum(self.shares, loudest[0] if len(loudest) else 0.0)
        places = np.minimum(np.searchsorted(owners, cells.owner), len(owners) - 1)
        drawn = owners[places] == cells.owner
        np.maximum.at(self.shares, places[drawn], cells.share[drawn])

    def _remarks(self, values: dict[str, str], message: str) -> list[str]:
        cause = ", ".join(filter(None, map(values.get, ("cause", "cause_building", "cause_rule"))))
        remarks = [f"because of {cause}"] * bool(cause) + [message] * (message != values.get("status"))
        if (worst := values.get("worst_building")) and worst not in self._scenery.names:
            remarks.append(f"Its worst place, {worst}, is not on this map: is the configuration the same?")
        return remarks


class Watcher:
    """Finds filters as they start. A building's share is the highest that any of them has."""

    def __init__(self, node: Any, scenery: Scenery) -> None:
        self._new = partial(Watched, node, scenery=scenery)
        self._node, self._silent = node, np.zeros(len(scenery.owners))
        self._watched: dict[str, Watched] = {}
        self._due = -math.inf

    def look(self) -> tuple[Floats, dict[str, DroneState]]:
        """Return the places' shares of their limits, and the drones by name."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _SEARCH_INTERVAL
            self._watched |= {
                name: self._new(name) for name in filters(self._node) if name not in self._watched
            }
        drones = {
            name.removesuffix("/safety_filter").lstrip("/") or "drone": watched.look()
            for name, watched in sorted(self._watched.items())
        }
        return np.max([self._silent, *(watched.shares for watched in self._watched.values())], axis=0), drones
