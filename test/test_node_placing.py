"""When poses and fixes say where the drone is on the map, and when they do not."""

import math

import numpy as np
import pytest
from node_rig import ORIGIN, fix_at, pose, write_site

# isort: split
from sensor_msgs.msg import NavSatStatus

from noise_cbf_ros import load_config
from noise_cbf_ros.ros.messages import read_fix, read_pose
from noise_cbf_ros.runtime.faults import Faults
from noise_cbf_ros.runtime.parameters import read_settings
from noise_cbf_ros.runtime.situation import Situation

TIMES = np.arange(0, 40, 0.05).tolist()


def situation_of(folder, autopilot, origin=ORIGIN):
    config = load_config(write_site(folder, origin=origin))
    return Situation(config, read_settings({"autopilot": autopilot}), Faults())


def is_located(situation, time, message, fix=None):
    situation.see_pose(read_pose(message, time))
    if fix:
        situation.see_fix(read_fix(fix, time))
    return situation.locate(time) is not None


@pytest.mark.parametrize("useless", [fix_at(0, 0, NavSatStatus.STATUS_NO_FIX), fix_at(500e3, 0)])
def test_without_a_preset_a_useless_fix_shows_that_the_frame_needs_a_tie(tmp_path, useless):
    situation = situation_of(tmp_path, "none")
    assert is_located(situation, 0, pose(0))
    assert not is_located(situation, 0.1, pose(0), useless)
    assert is_located(situation, 0.2, pose(0), fix_at(-30, 0))
    assert situation.frame.offset == pytest.approx((-30, 0, 0), abs=1e-3)


def test_a_frozen_fix_does_not_drag_the_map_along(tmp_path):
    situation = situation_of(tmp_path, "mavros")
    assert all(is_located(situation, time, pose(3 * time), fix_at(-30, 0)) for time in TIMES)
    assert situation.frame.offset == pytest.approx((-30, 0, 0), abs=0.5)


@pytest.mark.parametrize("turn", [0, math.pi / 2])
def test_poses_in_a_turned_frame_are_given_up_on(tmp_path, turn):
    situation = situation_of(tmp_path, "nav2")
    located = [
        is_located(situation, t, pose(3 * t * math.cos(turn), 3 * t * math.sin(turn)), fix_at(3 * t, 0))
        for t in TIMES
    ]
    assert set(located[len(TIMES) // 3 :]) == {not turn}


@pytest.mark.parametrize("commanded", [False, True])
def test_a_parked_ardupilot_may_repeat_its_position_to_the_centimetre(tmp_path, commanded):
    situation, random = situation_of(tmp_path, "ardupilot", None), np.random.default_rng(0)
    situation.commanded = commanded
    for time in TIMES:
        message = pose(*random.normal(0, 0.002, 3).round(2), roll=random.normal(0.01, 1e-4))
        assert is_located(situation, time, message)


def test_a_flying_ardupilot_may_not(tmp_path):
    situation = situation_of(tmp_path, "ardupilot", None)
    situation.commanded = True
    located = {time: is_located(situation, time, pose(min(time, 2))) for time in TIMES}
    assert all(found == (time < 2.5) for time, found in located.items() if abs(time - 2.5) > 0.1)
