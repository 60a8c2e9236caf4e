"""Several simulated drones that share the budgets, each with its nodes in a namespace of its own."""

import tempfile
from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from noise_cbf_ros import load_config
from noise_cbf_ros.ros.launching import own_node

SHARE = Path(__file__).absolute().parents[1]
NODES = ("quadrotor_sim", "goal_planner", "safety_filter")


def generate_launch_description() -> LaunchDescription:
    """Fly `config` with `drones` drones, on its `fleet.ledger` or else on a new ledger."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config",
                default_value=str(SHARE / "config" / "fleet.yaml"),
                description="The YAML file of the site, the drone and the flight.",
            ),
            DeclareLaunchArgument("drones", default_value="3", description="How many drones fly it."),
            OpaqueFunction(function=_drones),
        ]
    )


def _drones(context: LaunchContext) -> list[Node]:
    path, count = (context.launch_configurations[name] for name in ("config", "drones"))
    if not count.isdecimal() or not int(count):
        raise ValueError(f"drones is {count!r}; give a whole number from 1 up")
    ledger = {}
    if load_config(Path(path).expanduser()).fleet is None:
        file = Path(tempfile.mkdtemp(prefix="noise_cbf_"), "ledger.db")
        ledger = {"fleet.ledger": f"sqlite:///{file}"}
        print(f"To see the ledger: noise-cbf fleet {path} --ledger {file}", flush=True)
    names = [f"drone_{number}" for number in range(1, int(count) + 1)]
    return [
        own_node(node, {**ledger, "fleet.drone": name}, namespace=name) for name in names for node in NODES
    ]
