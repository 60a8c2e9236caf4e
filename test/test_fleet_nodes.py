"""The filter node in a fleet, and fleet.launch.py."""

import pytest
from ros_harness import ros_fixture  # noqa: F401  (first, because it skips this module without ROS)

# isort: split
from test_fleet import STREET, holdings
from test_launch_sim import launch, needs_launch

from noise_cbf_ros import InputError, load_config

pytestmark = pytest.mark.ros


def holders(ledger):
    try:
        return holdings(load_config(STREET), ledger).holders
    except InputError:  # no drone has made it yet
        return []


def test_a_node_joins_refuses_its_twin_and_gives_back_its_lease_at_the_end(ros, file_ledger):
    fleet = {"fleet.ledger": file_ledger, "fleet.drone": "kestrel", "use_start_time": True}
    node = ros.start("safety_filter", fleet, config=STREET)
    ros.wait_for(lambda: any(each.held for each in holders(file_ledger)), "a lease")
    twin = ros.start("safety_filter", fleet, config=STREET)
    assert twin.wait() == 2
    assert "kestrel is already connected" in twin.output
    assert node.stop() == 0
    assert [(each.state, each.held) for each in holders(file_ledger)] == [("ended", 0)]


@needs_launch
def test_fleet_launch_flies_drones_that_share_a_ledger(ros):
    process = launch(ros, "fleet.launch.py", "drones:=2")
    ros.wait_for(lambda: "--ledger " in process.output, "the ledger's name")
    ledger = "sqlite:///" + process.output.partition("--ledger ")[2].split()[0]
    ros.wait_for(lambda: sum(each.used > 0.1 for each in holders(ledger)) == 2, "both at the house", 300)
    assert process.stop() == 0
    assert {(each.session.drone, each.state) for each in holders(ledger)} == {
        ("drone_1", "ended"),
        ("drone_2", "ended"),
    }
    assert holdings(load_config(STREET), ledger).spent.max() <= 1
