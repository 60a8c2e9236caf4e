"""The filter before drones that are not its model, configured by `noise-cbf calibrate` alone."""

import numpy as np
import pytest
import yaml
from drone_tests import record, steps, write_motion
from flights import run, write_config

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.config import load_config
from noise_cbf_ros.sim.drones import AUTOPILOTS, Wind
from noise_cbf_ros.sim.loop import fly

HALL = {"name": "hall", "polygon": [[0, -30], [20, -30], [20, 30], [0, 30]], "height": 30}


class RotorPy:
    """RotorPy's Hummingbird: a rigid body with four rotors, drag, lift and its own velocity controller."""

    STEP = 0.025  # s
    # An autopilot's pace. It limits no tilt, so its own velocity gain of 10 is for gentler commands.
    GAINS = (("k_v", 2.0), ("kp_att", 150), ("kd_att", 22), ("tau_m", 0.02))

    def __init__(self, start, wind):
        from rotorpy.vehicles.hummingbird_params import quad_params
        from rotorpy.vehicles.multirotor import Multirotor

        hover = np.sqrt(quad_params["mass"] * 9.81 / 4 / quad_params["k_eta"])
        self.position, self.velocity, self.time, self._wind = np.array(start, float), np.zeros(3), 0.0, wind
        self._state = {"x": self.position, "v": self.velocity, "q": np.array([0, 0, 0, 1.0])}
        self._state |= {"w": np.zeros(3), "rotor_speeds": np.full(4, hover)}
        self._vehicle = Multirotor(quad_params | dict(self.GAINS), self._state, "cmd_vel")

    def command(self, velocity):
        self._command = {"cmd_v": np.array(velocity, float)}

    def advance(self, seconds):
        for _ in range(round(seconds / self.STEP)):
            across, up = self._wind.at(self.time)
            self._state["wind"] = np.array([across.real, across.imag, up])
            self._state = self._vehicle.step(self._state, self._command, self.STEP)
            self.time += self.STEP
        self.position, self.velocity = self._state["x"], self._state["v"]


class Rammer:
    """Flies at the middle of the hall, whatever is in the way."""

    def reference(self, time, position):
        return np.array([10, 0, 12]) - position


def calibrated(folder, drone, commands, *options):
    log = write_motion(folder / "test.csv", record(drone, commands))
    assert run("calibrate", log, "--out", folder, *options) == 0
    return yaml.safe_load((folder / "drone.yaml").read_text())["drone"]


def ram(folder, bounds, drone, limit_db, seconds):
    """Fly at the hall, check the promise by the true track, and return the share used and the least gap."""
    site, band = {"buildings": [HALL], "dimensions": 3}, {"min_altitude": 2, "max_altitude": 120}
    config = load_config(write_config(folder, map=site, noise={"limit_db": limit_db}, drone=bounds | band))
    log = fly(config, Rammer(), drone.position, seconds, drone=drone)
    verdict = judge(config, log.track)
    assert verdict.ok
    assert "unprotected" not in log.status
    return verdict.max_dose / 10 ** (limit_db / 10), verdict.min_clearance


@pytest.mark.parametrize("model", AUTOPILOTS)
def test_a_calibrated_autopilot_uses_its_limit_and_keeps_it_in_wind(tmp_path, model):
    bounds = calibrated(tmp_path, AUTOPILOTS[model]([0, 0, 50]), steps())
    loud, quiet = (AUTOPILOTS[model]([-80, 0, 12], Wind(5, seed=seed)) for seed in range(2))
    assert 0.75 < ram(tmp_path, bounds, loud, 58, 40)[0] <= 1
    assert 0 < ram(tmp_path, bounds, quiet, 120, 40)[1] < 4


def test_rotorpy_uses_its_limit_and_keeps_it_in_wind(tmp_path):
    pytest.importorskip("rotorpy", reason="RotorPy is not installed: pip install '.[judges]'")
    level = [(0, 0, 0, 1), (3, 0, 0, 2), (6, 0, 0, 3), (0, 0, 0, 2), (-6, 0, 0, 3)]
    commands = steps([*level, (0, 0, 2, 3), (0, 0, -1.5, 3), (0, 0, 0, 2)])
    bounds = calibrated(tmp_path, RotorPy([0, 0, 50], Wind(3)), commands, "--wind", 3)
    assert 0.5 < ram(tmp_path, bounds, RotorPy([-55, 0, 12], Wind(3, seed=1)), 58, 25)[0] <= 1
    assert 0 < ram(tmp_path, bounds, RotorPy([-25, 0, 12], Wind(3, seed=2)), 120, 12)[1] < 4
