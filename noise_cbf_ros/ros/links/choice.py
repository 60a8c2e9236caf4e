"""The link for each value of the parameter `autopilot`."""

from collections.abc import Mapping

from noise_cbf_ros.ros.links.ardupilot import ArduPilotLink
from noise_cbf_ros.ros.links.mavros import MavrosLink
from noise_cbf_ros.ros.links.nav2 import Nav2Link
from noise_cbf_ros.ros.links.px4 import Px4Link
from noise_cbf_ros.ros.links.ros_link import RosLink
from noise_cbf_ros.ros.links.standard import StandardLink

LINKS: Mapping[str, type[RosLink]] = {
    "none": StandardLink,
    "mavros": MavrosLink,
    "ardupilot": ArduPilotLink,
    "nav2": Nav2Link,
    "px4": Px4Link,
}
