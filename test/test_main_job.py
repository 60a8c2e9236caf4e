"""The whole product: real nodes over DDS fly the ArduPilot model, in wind, at a building of a real town."""

import numpy as np
import pytest
import yaml
from ros_harness import DEADLINE
from shared_files import SHARED, needs_shared, referee
from test_demo import demo, summary_of, track_of

pytestmark = [pytest.mark.ros, needs_shared]
START, HOTEL = [-130, 60, 45], [-13, 60, 8]  # over Charleston's roofs, and inside the Mills House


def test_the_referee_passes_a_flight_whose_pilot_aims_at_a_building(tmp_path):
    site = yaml.safe_load((SHARED / "cases" / "charleston_crossing.yaml").read_text())
    site["map"]["file"] = str(SHARED / "cases" / site["map"]["file"])
    site["drone"] = {"preset": "ardupilot", "rotor_radius": 0.15, "min_altitude": 2, "max_altitude": 120}
    site |= {"sim": {"wind": 5}, "flight": {"start": START, "goal": HOTEL, "duration": 30}}
    config, out = tmp_path / "site.yaml", tmp_path / "out"
    config.write_text(yaml.safe_dump(site))
    with demo(config, "--out", out) as process:
        assert process.wait(2 * DEADLINE) == 0, process.output

    verdict, track = referee(config, out / "trajectory.csv"), track_of(out)
    assert verdict["ok"]
    assert verdict["share_of_limit"] > 0.5
    assert summary_of(out)["share_of_limit"] == pytest.approx(verdict["share_of_limit"], rel=0.02)
    assert np.ptp(track["x"]) > 30
    assert not referee(config, out / "unfiltered.csv")["ok"]
