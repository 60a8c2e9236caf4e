"""Rules, units and the fleet can be given as ROS parameters, and no parameter holds the password."""

import subprocess
import sys

import pytest
from test_config_files import SITE

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from noise_cbf_ros.ros.demo.isolation import isolated_environment

pytestmark = pytest.mark.ros

NODE = """
import rclpy
from noise_cbf_ros.ros.runner import load_node_config
rclpy.init()
node = rclpy.create_node("reader")
config = load_node_config(node)
print(*config.rules, config.time_zone, config.drone.max_speed, "hunter" in config.fleet.ledger, sep="; ")
print([parameter.value for parameter in node.get_parameters_by_prefix("").values()])
"""


@pytest.mark.parametrize(
    "limits", ['"[{laeq_db: 40, from: 22:00, to: 06:00}]"', '["{laeq_db: 40, from: 22:00, to: 06:00}"]']
)
def test_new_keys_as_parameters(tmp_path, limits):
    (tmp_path / "site.yaml").write_text(SITE, encoding="utf-8")
    given = {
        "config": tmp_path / "site.yaml",
        "noise.kernel": "acoustic",
        "noise.sound_power_db": 95,
        "noise.limits": limits,
        "noise.time_zone": "Europe/Paris",
        "drone.max_speed": "36 km/h",
        "fleet.ledger": "postgresql://me:hunter@db/noise",
        "fleet.drone": 7,
    }
    arguments = [word for name, value in given.items() for word in ("-p", f"{name}:={value}")]
    with isolated_environment() as environment:
        command = [sys.executable, "-c", NODE, "--ros-args", *arguments]
        result = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=120, check=True
        )
    assert "LAeq 40 dB from 22:00 to 06:00; Europe/Paris; 10.0; True" in result.stdout
    assert "postgresql://me:***@db/noise" in result.stdout
    assert "hunter" not in result.stdout + result.stderr
