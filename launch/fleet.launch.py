"""Several simulated drones that share the budgets, each with its nodes in a namespace of its own."""

import tempfile
from pathlib import Path
from typing import Any

from launch.actions import LogInfo

from launch import LaunchContext, LaunchDescription
from noise_cbf_ros import InputError, load_config
from noise_cbf_ros.ros import launching
from noise_cbf_ros.ros.launch_scope import Argument, Given, ScopedDescription

SHARE = Path(__file__).absolute().parents[1]
ARGUMENTS = {
    "config": Argument(
        str(SHARE / "config" / "fleet.yaml"),
        "The YAML file of the site, the drone and the flight. Any of its keys is an argument too.",
    ),
    "drones": Argument("3", "How many drones fly it, under /drone_1, /drone_2 and so on."),
}


def generate_launch_description() -> LaunchDescription:
    """Fly `config` with several drones, on its `fleet.ledger` or else on a new ledger."""
    return ScopedDescription(ARGUMENTS, _nodes)


def _nodes(given: Given, _: LaunchContext) -> list[Any]:
    path, count, shared = given.text("config"), given.text("drones"), launching.site_parameters(given)
    if not (count.isdecimal() and int(count)):
        raise InputError(f"the argument drones is {count!r}; give a whole number from 1 up")
    actions = []
    if "fleet.ledger" not in shared and load_config(Path(path).expanduser()).fleet is None:
        file = Path(
            tempfile.mkdtemp(prefix="noise_cbf_"), "ledger.db"
        )  # it outlasts the launch, for a report
        shared["fleet.ledger"] = f"sqlite:///{file}"
        actions.append(LogInfo(msg=f"To see the ledger: noise-cbf fleet {path} --ledger {file}"))
    for name in (f"drone_{number}" for number in range(1, int(count) + 1)):
        own = shared | {"fleet.drone": name}
        actions += [
            launching.own_node(node, own, namespace=name) for node in ("quadrotor_sim", "goal_planner")
        ]
        actions.append(launching.own_node("safety_filter", own | {"use_start_time": "true"}, namespace=name))
    return actions
