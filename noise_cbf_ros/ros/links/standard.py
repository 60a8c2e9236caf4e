"""A drone that speaks the standard messages: Odometry or PoseStamped out, and a Twist in."""

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import NavSatFix

from noise_cbf_ros.ros.links.ros_link import RosLink
from noise_cbf_ros.ros.links.wiring import topic_name
from noise_cbf_ros.ros.messages import read_fix, read_pose
from noise_cbf_ros.ros.transforms import TransformTree
from noise_cbf_ros.runtime.inputs import Fix, Unusable
from noise_cbf_ros.runtime.link import Arrival, Output
from noise_cbf_ros.runtime.parameters import Settings
from noise_cbf_ros.runtime.situation import Situation


class StandardLink(RosLink):
    """Its topics are the preset's."""

    def __init__(self, node: Node, settings: Settings, uses_fix: bool) -> None:
        super().__init__(node, settings, uses_fix)
        self._tree = TransformTree(node, settings.map_frame) if settings.map_frame else None
        self._stamped = TwistStamped() if settings.stamped else None
        self._twist = self._stamped.twist if self._stamped else Twist()
        if self._stamped:
            self._stamped.header.frame_id = "map" if settings.command_frame == "map" else "base_link"
        self.connect()

    def name(self, topic: str) -> str:
        """Return the drone's name for one of our topics."""
        return topic_name(self.node, self.settings, topic)

    def connect(self) -> None:
        source, fix = self.settings.pose_source, self.name("fix")
        self.pose = self.subscribe(Odometry if source == "odom" else PoseStamped, self.name(source))
        self.own_fix = self.subscribe(NavSatFix, fix) if self.uses_fix and fix != "fix" else None
        self.command = self.node.create_publisher(
            type(self._stamped or self._twist), self.name("cmd_vel"), 10
        )

    def receive_drone(self, situation: Situation, arrival: Arrival) -> None:
        if self._tree:
            self._tree.listen()
        if new := self.pose.take():
            try:
                if self._tree:
                    situation.frame.place(*self._tree.placement(new[0].header.frame_id))
                situation.see_pose(read_pose(new[0], arrival(new[1])))
            except Unusable as flaw:
                situation.lose_pose(str(flaw))
        if fix := self.take_fix(arrival):
            situation.see_fix(fix)

    def take_fix(self, arrival: Arrival) -> Fix | None:
        """Return the drone's own fix, if one has come."""
        new = self.own_fix and self.own_fix.take()
        return read_fix(new[0], arrival(new[1])) if new else None

    def send(self, output: Output) -> None:
        linear = self._twist.linear
        linear.x, linear.y, linear.z = output.velocity
        self._twist.angular.z = output.yaw_rate
        if self._stamped:
            stamp = self._stamped.header.stamp
            stamp.sec, stamp.nanosec = divmod(self.node.get_clock().now().nanoseconds, 10**9)
        self.command.publish(self._stamped or self._twist)
