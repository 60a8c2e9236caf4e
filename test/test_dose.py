"""The true dose and clearance, against closed forms, brute force and the referee."""

import importlib
import math
import tracemalloc

import numpy as np
import pytest
import shapely
from flights import ACOUSTIC, LIMIT, block, site, track, write_config
from shared_files import SHARED, needs_shared, referee

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.analysis.tables import write_track
from noise_cbf_ros.config import load_config
from noise_cbf_ros.core.kernels import AcousticKernel, ParabolicKernel
from noise_cbf_ros.core.model import Building, Receiver
from noise_cbf_ros.logs.track import FlightLog, Track


def hover(seconds, *position):
    return track((0, *position), (seconds, *position))


def test_a_straight_pass_gives_the_textbook_level():
    kernel = AcousticKernel(85, -15)
    ear = Receiver("ear", np.zeros((1, 3)), LIMIT)
    time = np.linspace(0, 2000, 4001)
    flight = track(*zip(time, 10 * time - 10_000, np.full(len(time), 30), strict=True))
    verdict = judge(site(receivers=[ear], kernel=kernel), flight)
    assert 10 * math.log10(verdict.max_dose) == pytest.approx(85 - 10 * math.log10(4 * 10 * 30), abs=0.03)
    assert verdict.min_clearance is None


@pytest.mark.parametrize("kernel", [ACOUSTIC, AcousticKernel(85, 40, 50), ParabolicKernel(1e5, 100)])
def test_a_hover_gives_rate_times_time_and_passes_the_limit_on_time(kernel):
    verdict = judge(site(block(0, 0, 20, 10), kernel=kernel), hover(3600, 0, -20))
    assert verdict.max_dose == pytest.approx(3600 * kernel.rate(20))
    assert verdict.exposures[0].first_passed == pytest.approx(LIMIT / kernel.rate(20))
    assert verdict.peak_by(np.array([1800.0])) == pytest.approx(verdict.share_of_limit / 2)
    assert not verdict.ok


def test_a_roof_hears_a_drone_above_it_which_in_2d_is_inside():
    flight = hover(1, 10, 5, 38)
    above = judge(site(block(0, 0, 20, 10), dimensions=3), flight)
    assert above.max_dose == pytest.approx(ACOUSTIC.rate(30), rel=1e-3)
    assert above.min_clearance == pytest.approx(30 - 0.15)
    assert above.ok
    assert judge(site(block(0, 0, 20, 10)), flight).touched


def test_the_worst_is_the_one_nearest_its_own_limit():
    path = Receiver("path", np.array([[-30.0, -45, 0], [30, -45, 0]]), LIMIT / 100)
    verdict = judge(site(block(0, 0, 20, 10), receivers=[path]), hover(1, 0, -15))
    assert (verdict.worst_building, verdict.limit) == ("path", LIMIT / 100)
    assert verdict.max_dose == pytest.approx(ACOUSTIC.rate(30), rel=1e-3)
    assert verdict.exposures[1].dose > verdict.max_dose


@pytest.mark.parametrize(("height", "heard"), [(5, False), (12, True)])
def test_only_what_rises_above_a_neighbour_hears(height, heard):
    core = block(5, 5, 8, 8, name="core", height=height)
    verdict = judge(site(block(0, 0, 20, 20), core, dimensions=3), hover(1, 6, -10, 5))
    assert ("core" in [exposure.name for exposure in verdict.exposures]) is heard


def test_a_party_wall_is_left_out():
    verdict = judge(site(block(0, 0, 5, 10), block(5.02, 0, 15, 10, name="behind")), hover(1, -10, 5))
    behind = next(exposure for exposure in verdict.exposures if exposure.name == "behind")
    assert behind.point[1] in (0, 10)


@pytest.mark.parametrize("shift", [0, 0.02])
def test_a_building_that_is_mapped_twice_still_hears(shift):
    twins = block(0, 0, 20, 10), block(shift, shift, 20 + shift, 10 + shift)
    assert judge(site(*twins), hover(1, 10, -20)).max_dose == pytest.approx(ACOUSTIC.rate(20), rel=1e-3)


def test_a_courtyard_has_walls():
    ring = Building("ring", shapely.box(-60, -60, 60, 60) - shapely.box(-20, -20, 20, 20), 8, LIMIT)
    verdict = judge(site(ring), hover(1, 0, 0))
    assert verdict.max_dose == pytest.approx(ACOUSTIC.rate(20), rel=1e-3)
    assert verdict.min_clearance == pytest.approx(20 - 0.3)


def test_a_limit_that_is_broken_only_between_samples_is_broken():
    seconds = 1.1 * LIMIT / ACOUSTIC.rate(0.5)
    verdict = judge(site(block(0, 0, 20, 10)), hover(seconds, 10.25, -0.5))  # samples lie at 10 and 10.5
    assert verdict.share_of_limit == pytest.approx(1.1, rel=0.01)
    assert not verdict.ok


def test_a_limit_is_first_passed_where_that_happens_not_at_the_loudest_point():
    flight = track((0, 0, -10), (5, 0, -10), (5.01, 200, -10), (100, 200, -10))
    (exposure,) = judge(site(block(0, 0, 200, 10)), flight).exposures
    assert exposure.point[0] == 200
    assert exposure.first_passed == pytest.approx(LIMIT / ACOUSTIC.rate(10))


def test_the_rotors_turn_with_the_yaw():
    config = site(block(0, 0, 20, 10))
    assert judge(config, hover(0, 10, -1, 0, 0)).min_clearance == pytest.approx(0.7)
    turned = judge(config, hover(0, 10, -1, 0, math.pi / 4))
    assert turned.min_clearance == pytest.approx(1 - config.drone.radius)


def test_a_wall_between_two_distant_poses_is_touched():
    verdict = judge(site(block(0, 0, 1, 10)), track((0, -9e6, 5), (1, 9e6, 5)))
    assert verdict.touched
    assert verdict.closest.time == pytest.approx(0.5, abs=1e-6)


def test_silence_is_a_dose_of_zero():
    verdict = judge(site(block(0, 0, 20, 10)), track((0, 500, 500), (100, 9000, 500)))
    assert (verdict.max_dose, verdict.worst_building, verdict.ok) == (0, None, True)
    assert verdict.min_clearance == pytest.approx(ACOUSTIC.reach)
    assert not verdict.peak_by(np.array([0.0, 50.0])).any()


def test_a_track_with_a_nan_is_never_passed():
    with pytest.raises(ValueError, match="NaN"):
        judge(site(block(0, 0, 20, 10)), track((0, 0, -5), (1, math.nan, -5)))


def test_memory_does_not_follow_the_size_of_a_building():
    kernel = ParabolicKernel(0.5, 0.35)
    config = site(block(0, 0, 5000, 5000, height=300), dimensions=3, kernel=kernel)
    judge(site(block(0, 0, 1, 1), kernel=kernel), hover(1, 0, -0.5))  # compiles
    tracemalloc.start()
    verdict = judge(config, hover(1, 2500, -0.5, 299.9))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert verdict.max_dose == pytest.approx(kernel.rate(0.5), rel=1e-3)
    assert peak < 50e6


@pytest.mark.parametrize("seed", range(4))
def test_a_jittery_flight_agrees_with_brute_force(seed):
    random = np.random.default_rng(seed)
    position = np.cumsum(random.normal(0, 0.05, (20_000, 3)), axis=0) * [1, 0.3, 0] + [10, -12, 0]
    time = np.cumsum(random.uniform(0.005, 0.02, len(position)))
    wall = np.column_stack([np.linspace(0, 20, 81), np.zeros((81, 2))])
    distance = np.linalg.norm(wall[:, None] - (position[1:] + position[:-1]) / 2, axis=2)
    verdict = judge(site(block(0, 0, 20, 10)), Track(time, position, 0 * time))
    assert verdict.max_dose == pytest.approx((ACOUSTIC.rate(distance) @ np.diff(time)).max(), rel=1e-3)


@pytest.mark.parametrize("beyond", [-0.1, 0.05, 0.2])
def test_a_long_hover_at_the_edge_of_earshot_loses_no_dose(beyond):
    position = np.random.default_rng(0).uniform(-0.3, 0.3, (3601, 3)) * [1, 1, 0]
    position = np.repeat(position + np.array([10, -ACOUSTIC.reach - beyond, 0]), 2, axis=0)
    time = np.repeat(np.arange(3602.0), 2)[1:-1]  # a second at each spot, and no time between them
    expected = ACOUSTIC.rate(np.linalg.norm(position[::2] - [10, 0, 0], axis=1)).sum()
    verdict = judge(site(block(0, 0, 20, 10)), Track(time, position, 0 * time))
    assert verdict.max_dose == pytest.approx(expected, rel=1e-3)


@needs_shared
@pytest.mark.parametrize("seed", range(4))
def test_sparse_close_flights_agree_with_the_referee(seed, tmp_path, monkeypatch):
    random = np.random.default_rng(seed)
    terrace = [[[x, 0], [x + 9, 0], [x + 9, 7], [x, 7]] for x in (0, 9, 18)]
    path = write_config(
        tmp_path,
        map={
            "dimensions": 2 + seed % 2,
            "buildings": [{"polygon": polygon, "height": random.uniform(4, 12)} for polygon in terrace],
            "receivers": [{"name": "path", "points": [[0, -15], [30, -18]], "limit_db": 50}],
        },
        drone={"max_climb_speed": 4},
    )
    rows = random.uniform([1, -10, -3, 2, -3], [9, 35, -0.4, 14, 3], (6, 5))
    flight = track(*np.column_stack([np.cumsum(rows[:, 0]), rows[:, 1:]]))
    write_track(tmp_path / "flight.csv", FlightLog(flight))
    ours, theirs = judge(load_config(path), flight), referee(path, tmp_path / "flight.csv")
    # These flights come nearer the walls than the referee's samples are apart, so ask for finer ones.
    monkeypatch.syspath_prepend(SHARED)
    finer = importlib.import_module("referee")
    monkeypatch.setattr(finer, "SAMPLES_PER_REACH", 300)
    dose = finer.judge(finer.Site(path), finer.read_track(tmp_path / "flight.csv"))["dose"]
    assert ours.max_dose >= dose * (1 - 1e-3)
    # Where ours is louder still, it has found a point between the referee's.
    poses = finer.refine(finer.read_track(tmp_path / "flight.csv") * [1, 1, 1, seed % 2, 1], 0.01)
    distance = np.linalg.norm((poses[1:, 1:4] + poses[:-1, 1:4]) / 2 - ours.worst.point, axis=1)
    assert ours.max_dose == pytest.approx(ACOUSTIC.rate(distance) @ np.diff(poses[:, 0]), rel=2e-4)
    assert ours.max_dose < 1.02 * dose
    assert ours.min_clearance == pytest.approx(theirs["clearance"])
    assert ours.ok == theirs["ok"]


def test_each_of_many_places_that_are_nearly_at_their_limit_is_judged_closely():
    """Forty walls hear a hover each, 0.3% over or under the limit, and a far louder place draws the eye."""
    walls, random = [block(400 * n, 0, 400 * n + 20, 10) for n in range(41)], np.random.default_rng(0)
    shares = np.r_[1 + 0.003 * (-1.0) ** np.arange(40), 5]
    seconds = shares * LIMIT / ACOUSTIC.rate(10)
    hovers = [hover(each, 400 * n + random.uniform(2, 18), -10) for n, each in enumerate(seconds)]
    verdict = judge(site(*walls), hovers)
    assert sorted(exposure.owner for exposure in verdict.broken) == np.flatnonzero(shares > 1).tolist()
