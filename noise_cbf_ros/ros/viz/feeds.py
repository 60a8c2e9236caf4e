"""Where the markers get the flight from: the filter's own topics, or else the drone's."""

import time
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

from noise_cbf_ros.core.budget.ledger import DoseLedger, HeardCells
from noise_cbf_ros.core.model import Config
from noise_cbf_ros.core.numeric.arrays import Floats
from noise_cbf_ros.ros.dose_cloud import read_cloud
from noise_cbf_ros.ros.map_messages import NEWEST, as_array
from noise_cbf_ros.ros.messages import read_pose
from noise_cbf_ros.ros.rotations import yaw_of
from noise_cbf_ros.ros.transforms import DroneBroadcaster
from noise_cbf_ros.runtime.frames import MapFrame, turned
from noise_cbf_ros.runtime.inputs import Unusable
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.pose_watch import PoseWatch
from noise_cbf_ros.runtime.readout import level_text

FILTER = "safety_filter"
NO_CELLS = HeardCells(np.empty(0, np.int64), np.empty((0, 4, 3)), np.empty(0))


@dataclass
class Scene:
    """The flight as last heard, on the map."""

    position: Floats | None = None
    yaw: float = 0.0
    arrows: dict[str, tuple[float, Floats]] = field(default_factory=dict)  # with the steady time of each
    backup: Floats = field(default_factory=lambda: np.empty((0, 3)))
    heard: HeardCells = NO_CELLS
    values: dict[str, str] = field(default_factory=dict)  # as in the filter's status


class FilterFeed:
    """Shows the filter's own dose, which knows its resets, its state file and its frame alignment."""

    def __init__(self, node: Node) -> None:
        self.scene = Scene()
        self._node, self._broadcaster, self._is_watched = node, DroneBroadcaster(node), False
        node.create_subscription(PoseStamped, f"{FILTER}/pose", self._on_pose, NEWEST)

    def watch(self) -> None:
        """Ask for the rest, which costs the filter nothing until then."""
        if self._is_watched:
            return
        self._is_watched, scene = True, self.scene
        for kind, topic, callback in (
            (TwistStamped, "reference", partial(self._on_velocity, "reference")),
            (TwistStamped, "command", partial(self._on_velocity, "command")),
            (Path, "backup_path", self._on_path),
            (DiagnosticStatus, "status", lambda m: scene.values.update({v.key: v.value for v in m.values})),
        ):
            self._node.create_subscription(kind, f"{FILTER}/{topic}", callback, NEWEST)
        # Reliable, since a large message loses a fragment easily.
        self._node.create_subscription(PointCloud2, f"{FILTER}/dose", self._on_dose, 1)

    def _on_pose(self, message: PoseStamped) -> None:
        self.scene.position, self.scene.yaw = (
            as_array(message.pose.position),
            yaw_of(message.pose.orientation),
        )
        self._broadcaster.send(message)

    def _on_velocity(self, name: str, message: TwistStamped) -> None:
        self.scene.arrows[name] = time.monotonic(), as_array(message.twist.linear)

    def _on_path(self, message: Path) -> None:
        self.scene.backup = np.array([as_array(pose.pose.position) for pose in message.poses]).reshape(-1, 3)

    def _on_dose(self, message: PointCloud2) -> None:
        self.scene.heard = read_cloud(message)


class OwnFeed:
    """Keeps a dose of its own from the drone's topics, by the `bound` method."""

    def __init__(self, node: Node, config: Config, settings: Settings) -> None:
        self.scene = Scene()
        self._node, self._config = node, replace(config, filter=replace(config.filter, method="bound"))
        self._frame = MapFrame(config.site, settings.frame_offset or (0.0, 0.0), own_origin=False)
        self._watch = PoseWatch(config.drone)
        self._motors_on, self._pose_time = True, 0.0
        pose_kind = Odometry if settings.pose_source == "odom" else PoseStamped
        self._subscriptions = [
            node.create_subscription(pose_kind, settings.pose_source, self._on_pose, NEWEST),
            node.create_subscription(Bool, "motors_on", self._on_motors, 10),
        ]
        for name, topic, stamped, axes in (
            ("reference", "cmd_vel_ref", settings.reference_stamped, settings.reference_frame),
            ("command", "cmd_vel", settings.stamped, settings.command_frame),
        ):
            kind, callback = TwistStamped if stamped else Twist, partial(self._on_velocity, name, axes)
            self._subscriptions.append(node.create_subscription(kind, topic, callback, NEWEST))

    @cached_property
    def ledger(self) -> DoseLedger:
        return DoseLedger(self._config)

    def refresh(self) -> None:
        """Bring the scene's dose up to date."""
        if self.scene.position is not None:
            (owner, share), rule = self.ledger.worst(), self.ledger.worst_rule()
            self.scene.heard = self.ledger.heard()
            self.scene.values = {
                "worst_building": "" if owner is None else self._config.site.owner(owner).name,
                "worst_rule": rule,
                "share_of_limit": str(share),
                "level_db": level_text(self._config, owner, rule, share),
            }

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_pose(self, message: Odometry | PoseStamped) -> None:
        now, scene = self._node.get_clock().now().nanoseconds / 1e9, self.scene
        try:
            pose = read_pose(message, now)
        except Unusable:
            return  # the filter reports it
        position = np.array(self._frame.to_map(pose.position))
        self._watch.see(pose, commanded=False)
        running = self._motors_on or not self._watch.stands_still(now)
        # A simulated clock reads zero until its first tick, and may jump back.
        if running and scene.position is not None and 0 < self._pose_time < now:
            start = position if self._watch.jumped else scene.position
            self.ledger.charge(start, position, now - self._pose_time, self._config.drone.position_error)
        self._pose_time, scene.position, scene.yaw = now, position, pose.yaw + self._frame.yaw

    def _on_velocity(self, name: str, axes: str, message: Twist | TwistStamped) -> None:
        if name == "command" and name not in self.scene.arrows and self.scene.position is not None:
            self.ledger.reset()  # the flight starts with the first command
        linear = getattr(message, "twist", message).linear
        velocity = turned(
            (linear.x, linear.y, linear.z), self.scene.yaw if axes == "body" else self._frame.yaw
        )
        self.scene.arrows[name] = time.monotonic(), np.array(velocity)

    def _on_motors(self, message: Bool) -> None:
        self._motors_on = message.data
