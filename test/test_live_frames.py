"""When poses, fixes and an autopilot's origin say where the drone is on the map, and when they do not."""

import math

import numpy as np
import pytest
from live_rig import NEAR, ORIGIN, RATE, WALL, Bench, write_block, write_site
from pyproj import Geod
from stand_in import STAND_INS

from noise_cbf_ros import load_config
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.runtime.datum import Datum
from noise_cbf_ros.runtime.faults import Faults
from noise_cbf_ros.runtime.frames import MapFrame
from noise_cbf_ros.runtime.inputs import Fix, Pose
from noise_cbf_ros.runtime.parameters import read_settings
from noise_cbf_ros.runtime.situation import Situation

TIMES = np.arange(0, 40, 0.05).tolist()


def degrees_of(x, y=0.0):
    bearing, distance = math.degrees(math.atan2(x, y)), math.hypot(x, y)
    return Geod(ellps="WGS84").fwd(ORIGIN["longitude"], ORIGIN["latitude"], bearing, distance)[1::-1]


def situation_of(folder, autopilot, origin=ORIGIN):
    config = load_config(write_site(folder, origin=origin, max_speed=10))
    return Situation(config, read_settings({"autopilot": autopilot}), Faults())


def is_located(situation, time, position, fix=None, tilt=0.0, delay=0.0):
    situation.see_pose(Pose(time, (*position, 0.0, 0.0)[:3], 0.0, tilt, None))
    if fix:
        situation.see_fix(Fix(time, *fix, delay=delay))
    return situation.locate(time) is not None


@pytest.mark.parametrize("useless", [(math.nan, math.nan), degrees_of(500e3)])
def test_without_a_preset_a_useless_fix_shows_that_the_frame_needs_aligning(tmp_path, useless):
    situation = situation_of(tmp_path, "none")
    assert is_located(situation, 0, [0])
    assert not is_located(situation, 0.1, [0], useless)
    assert is_located(situation, 0.2, [0], degrees_of(-30))
    assert situation.frame.offset == pytest.approx((-30, 0, 0), abs=1e-3)


def test_a_frozen_fix_does_not_drag_the_map_along(tmp_path):
    situation = situation_of(tmp_path, "mavros")
    assert all(is_located(situation, time, [3 * time], degrees_of(-30)) for time in TIMES)
    assert situation.frame.offset == pytest.approx((-30, 0, 0), abs=0.5)


@pytest.mark.parametrize("turn", [0, math.pi / 2])
def test_poses_in_a_turned_frame_are_given_up_on(tmp_path, turn):
    situation = situation_of(tmp_path, "nav2")
    located = [
        is_located(situation, t, (3 * t * math.cos(turn), 3 * t * math.sin(turn)), degrees_of(3 * t))
        for t in TIMES
    ]
    assert set(located[len(TIMES) // 3 :]) == {not turn}


@pytest.mark.parametrize(
    ("stated", "delay"), [(0.17, 0.0), (0.17, 0.12), (0.17, 0.22), (0.0, 0.2), (0.0, 0.0)]
)
def test_late_fixes_and_a_sphere_s_metres_do_not_bias_the_alignment(tmp_path, stated, delay):
    def flown(time):  # parked for 5 s, then 2 m/s² up to 8 m/s
        return np.clip(time - 5, 0, 4) ** 2 + 8 * max(time - 9, 0)

    situation, random, errors = situation_of(tmp_path, "ardupilot"), np.random.default_rng(1), []
    for step, time in enumerate(np.arange(0, 130, 0.05).tolist()):
        fix = None if step % 4 else degrees_of(*random.normal((flown(time - delay) - 30, 0), 0.2))
        position = (flown(time) * 0.9944, 0.0, 0.0)
        assert is_located(situation, time, position, fix, delay=stated)
        errors.append(math.dist(situation.frame.to_map(position), (flown(time) - 30, 0, 0)))
    assert max(errors) < 0.6


@pytest.mark.parametrize("firmware", STAND_INS)
@pytest.mark.parametrize("place", [(3000, 0, 9), (-2000, -2500, 9)])
def test_each_autopilot_s_origin_and_projection_place_it_to_the_centimetre(tmp_path, firmware, place):
    situation, drone = situation_of(tmp_path, firmware), STAND_INS[firmware](place, zero=(200, -100, 0))
    datum, local = Datum(*drone.reference[:2], firmware), tuple(drone.estimate()[0])
    assert math.dist(np.add(local, (200, -100, 0)), place) > 3
    assert not is_located(situation, 0, local)
    situation.see_datum(datum)
    assert is_located(situation, 0.1, local)
    assert situation.frame.to_map(local) == pytest.approx(place, abs=0.01)
    assert datum.to_local(*drone.geographic(place)) == pytest.approx(local[:2], abs=0.01)


@pytest.mark.parametrize("far", [Datum(0.0, 0.0, "px4"), Datum(math.nan, 2.0, "ardupilot")])
def test_an_origin_elsewhere_on_earth_is_refused(tmp_path, far):
    situation = situation_of(tmp_path, "px4")
    situation.see_datum(far)
    assert not is_located(situation, 0, [0])
    assert "origin lies over 100 km" in situation.frame.problem(0)


def test_on_a_slope_the_poses_zero_lies_on_the_ground(tmp_path):
    site = load_config(write_block(tmp_path)).site
    object.__setattr__(site, "terrain", Terrain(-100, -100, 200, np.array([[-10.0, 10.0], [-10.0, 10.0]])))
    frame = MapFrame(site, (-50.0, 0.0), own_origin=True)
    assert frame.to_map((0, 0, 0)) == (-50, 0, -5)
    assert frame.height((30, 0, 10)) == pytest.approx(7)


def test_a_parked_ardupilot_may_repeat_its_position_to_the_centimetre(tmp_path):
    situation, random = situation_of(tmp_path, "ardupilot", None), np.random.default_rng(0)
    for time in TIMES:
        assert is_located(
            situation, time, random.normal(0, 0.002, 3).round(2), tilt=random.normal(0.01, 1e-4)
        )


def test_a_flying_ardupilot_may_not(tmp_path):
    situation = situation_of(tmp_path, "ardupilot", None)
    situation.command = (1, 0, 0)
    located = {time: is_located(situation, time, (min(time, 2), 0, 5)) for time in TIMES}
    assert all(found == (time < 2.5) for time, found in located.items() if abs(time - 2.5) > 0.1)


def test_nor_may_it_rock_in_one_place(tmp_path):
    situation = situation_of(tmp_path, "ardupilot", None)
    located = [is_located(situation, time, (0, 0, 5), tilt=abs(0.02 * math.sin(9 * time))) for time in TIMES]
    assert not any(located[20:])


def test_ardupilot_is_followed_when_arming_moves_its_home(tmp_path):
    situation = situation_of(tmp_path, "ardupilot")
    situation.motors_on = False
    assert all(is_located(situation, time, (40, 0, 1.2), degrees_of(NEAR)) for time in TIMES[:40])
    situation.motors_on = True
    assert not is_located(situation, TIMES[40], [0])
    assert is_located(situation, TIMES[41], [0], degrees_of(NEAR))
    assert situation.frame.offset == pytest.approx((NEAR, 0, 0), abs=0.01)


def test_a_reset_of_the_height_is_bridged_however_small(tmp_path):
    situation = situation_of(tmp_path, "px4", None)
    for time, height, count in [(0, 10, 255), (0.02, 10.7, 0), (0.04, 10.7, 0)]:
        situation.see_pose(Pose(time, (0, 0, height), 0, 0, (0, 0, 0), resets=(3, count)))
        assert situation.frame.to_map(situation.locate(time).position)[2] == pytest.approx(10)


def test_a_climb_that_is_heard_all_at_once_is_no_jump(tmp_path):
    situation = situation_of(tmp_path, "px4", None)
    for arrival, measured in [(0, 0), (0.05, 0.05), (3, 0.1), (3.02, 3.02)]:
        situation.see_pose(Pose(arrival, (0, 0, 10 + 3 * measured), 0, 0, (0, 0, 3)))
        situation.locate(arrival)
    assert situation.frame.offset == (0, 0, 0)


def test_a_turned_frame_offset_turns_poses_and_commands(tmp_path):
    parameters = {"frame_offset": [WALL - 3, 0.0, 0.0, math.pi / 2]}
    # Just short of the wall, which lies towards its -y.
    bench = Bench(write_site(tmp_path), parameters, pose=(0, -2.7), reference=(0, 1))
    assert bench.run(0.1)[-1] == pytest.approx((0, 1, 0))
    bench.reference = (1, -2)
    x, y, _ = bench.run(0.1)[-1]
    assert x > 0.5 and y > -0.5


def test_the_hover_before_the_first_fix_is_charged_once_it_can_be_placed(tmp_path):
    bench = Bench(write_site(tmp_path, origin=ORIGIN), {"autopilot": "mavros"}, pose=(0, 0, 5))
    bench.run(3)
    assert ("not tied" in bench.message, bench.dose) == (True, 0)
    bench.situation.see_fix(Fix(bench.flight.clock.now, *degrees_of(NEAR)))
    bench.run(0.02)
    assert bench.dose == pytest.approx(3 * RATE, rel=0.03)
