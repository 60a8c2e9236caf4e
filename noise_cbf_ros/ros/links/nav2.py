"""A drone under Nav2."""

from collections.abc import Iterator

from noise_cbf_ros.ros.links.standard import StandardLink
from noise_cbf_ros.runtime.faults import Fault, Level


class Nav2Link(StandardLink):
    def advice(self) -> Iterator[Fault]:
        peers = self.node.get_publishers_info_by_topic(self.command.topic_name)
        if any(peer.node_name == "docking_server" for peer in peers):
            yield Fault(
                Level.ERROR,
                f"Nav2's docking_server commands the drone on {self.command.topic_name}, past the filter: "
                "remap its cmd_vel to cmd_vel_ref",
            )
