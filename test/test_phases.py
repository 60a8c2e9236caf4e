"""On the ground, lifting off, landing, and behind a drone that breaks its bounds: the Python filter alone."""

import numpy as np
import pytest
import shapely
from sites import CITY, HOUSE, fly, ruled, site, steadily

from benchmarks.manoeuvres import LAG, rest_at_wall, street, warning
from benchmarks.trials import autopilot_flight
from noise_cbf_ros import SafetyFilter
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.sim.drones import Wind, make_drone

WALL = shapely.box(0, -100, 20, 100)
MODELS = [{}, {"response_time": 0.3, "latency": 0.05, "position_error": 0.5}, {"preset": "px4"}]
PRESETS = ["px4", "ardupilot"]


def town(model, **keys):
    return site(WALL, kernel=CITY, height=15, period=0.05, **model | keys)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("band", [{}, {"min_altitude": 10}])
@pytest.mark.parametrize("motors", [False, True])
def test_a_parked_drone_is_told_nothing_however_loud_it_is(model, band, motors):
    safety = SafetyFilter(town(model, **band))
    safety.charging = motors
    commands = [safety.step(0.05 * n, (-10, 0, 0), (0, 0, 0)) for n in range(600)]
    assert not np.any([command.velocity for command in commands])
    assert commands[-1].status == ("unprotected" if motors else "free")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("gap", [10, 70])
def test_a_take_off_goes_straight_up_first(model, gap):
    log, _ = fly(town(model, min_altitude=10), (-gap, 0, 0), steadily(-3, 0, 1), 20)
    low = log.track.position[:, 2] < 0.9
    assert not log.command[low, :2].any()
    assert log.track.position[-1, 2] > 10
    assert gap < 70 or "unprotected" not in log.status


@pytest.mark.parametrize("model", MODELS)
def test_a_start_without_a_backup_is_known_beforehand(model):
    safety = SafetyFilter(town(model))
    assert safety.has_backup((-70, 0, 0))
    assert not safety.has_backup((-1, 0, 0))
    assert not safety.has_backup((5, 0, 5))


@pytest.mark.parametrize("model", MODELS)
def test_no_row_or_backup_hurries_a_descent_or_goes_under_the_ground(model):
    log, verdict = fly(town(model), (-25, 0, 20), steadily(0, 0, -1.5), 40)
    assert verdict.ok
    assert log.command[:, 2].min() >= -1.5
    assert log.track.position[:, 2].min() > -0.6


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("announced", [False, True])
def test_a_drone_lands_through_its_altitude_band_at_home_or_when_it_says_so(preset, announced):
    config = town({"preset": preset}, min_altitude=10)
    safety, drone = SafetyFilter(config), make_drone(config, (-90, 0, 0))

    def pilot(time, position):
        safety.landing, safety.on_ground = announced and time > 20, drone.landed
        return np.array([-3.0 * announced, 0, 2] if time < 12 else [0, 0, -1.5])

    log, _ = fly(config, None, pilot, 60, safety=safety, drone=drone)
    assert log.track.position[:, 2].max() > 12
    assert drone.landed
    assert "unprotected" not in log.status


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("pull", [0, 0.5])
@pytest.mark.parametrize("pressed", [28, 55])
def test_a_drone_that_is_pushed_away_does_not_touch_down_sideways(preset, pull, pressed):
    """Its pilot has used up a wall's budget, and then lands: anywhere, or pulling back to that place."""
    rules = [Rule("laeq_db", 38, window=3600)]
    config = ruled(WALL, rules=rules, power=95, height=30, preset=preset, max_altitude=40, endurance=300)
    safety, drone = SafetyFilter(config, config.start_time), make_drone(config, (-120, 0, 10), wind=Wind(4))

    def pilot(time, position):
        safety.on_ground, safety.charging = drone.landed, not drone.landed
        if time < pressed:
            return np.array([8, 0, 0.3 * (10 - position[2])])
        return np.array([min(5, pull * (-30 - position[0])), 0, -1.5])

    log, verdict = fly(config, None, pilot, pressed + (130 if pull else 45), safety=safety, drone=drone)
    assert drone.landed
    assert np.hypot(*log.command[log.track.position[:, 2] < 0.3, :2].T).max() < 0.5
    assert verdict.ok
    assert "unprotected" not in log.status


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("laeq_db", [30, 35])
def test_a_pilot_who_has_lingered_at_a_house_can_still_land_at_home(preset, laeq_db):
    rules, home = [Rule("laeq_db", laeq_db, window=3600)], np.array([-60, 0, 0])
    config = ruled(HOUSE, rules=rules, power=87, height=9, preset=preset, min_altitude=3, max_altitude=100)
    safety, drone = SafetyFilter(config, config.start_time), make_drone(config, home)
    safety.charging = False

    def pilot(time, position):
        safety.on_ground, safety.charging = drone.landed, time < 5 or not drone.landed
        if time > 65 and np.hypot(*(home - position)[:2]) < 2:
            return np.array([*(home - position)[:2] / 3, -1])
        return (((-60, 0, 10) if time < 5 or time > 65 else (-3, 0, 8)) - position) / 3

    log, verdict = fly(config, None, pilot, 130, safety=safety, drone=drone)
    assert drone.landed
    assert np.linalg.norm(drone.position - home) < 2
    assert "unprotected" not in log.status
    assert log.track.position[:, 0].max() > -35
    assert verdict.ok


def test_a_backup_leaves_the_ground_before_it_flies_home():
    config = ruled(HOUSE, rules=[Rule("laeq_db", 45, window=3600)], height=8, max_altitude=40, endurance=1e5)
    safety, drone = SafetyFilter(config, config.start_time), make_drone(config, (-150, 0, 0))
    safety.charging, safety.charging = False, True

    def pilot(time, _):
        safety.on_ground = drone.landed
        return np.array([0, 0, 1.5] if time < 4 else [0, 5, 0] if time < 14 else [0, 0, -1])

    while drone.time < 14 or drone.position[2] > 0.4:
        fly(config, None, pilot, drone.time + 0.2, safety=safety, drone=drone)
        assert drone.time < 40
    path = safety.backup_path()
    under_way = (path[:, 1] > 5) & (path[:, 1] < drone.position[1] - 5)
    assert np.linalg.norm(path[-1] - (-150, 0, 0)) < 2
    assert path[under_way, 2].min() > 2


def test_a_vertical_reference_is_cut_on_a_flat_map_too():
    safety = SafetyFilter(site(WALL, kernel=CITY, max_climb_speed=3))
    assert safety.step(0, (-90, 0, 5), (1, 0, -100)).velocity.tolist() == [1, 0, -3]


@pytest.mark.parametrize("model", MODELS[1:])
def test_a_frozen_pose_stops_the_drone(model):
    safety = SafetyFilter(town(model))
    commands = [safety.step(0.05 * n, (-90, 0, 10), (5, 0, 0)) for n in range(80)]
    assert (commands[-1].status, commands[-1].velocity.any()) == ("unprotected", False)
    assert any("frozen" in breach.text for breach in safety.breaches)


@pytest.mark.parametrize("model", MODELS[1:])
@pytest.mark.parametrize("jump", [(10, 0, 0), (0, 0, 10)])
def test_a_pose_that_jumps_is_named(model, jump):
    safety = SafetyFilter(town(model))
    for n in range(60):
        command = safety.step(
            0.05 * n, np.add((-90, 0, 20), np.multiply(jump, n == 59)), (0, 0, 0), (0, 0, 0)
        )
    assert command.status == "unprotected"
    assert [breach.bound for breach in safety.breaches] == ["drone.position_error"]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_pose_that_only_grows_older_is_none(preset):
    safety = SafetyFilter(town({"preset": preset}))
    steps = [safety.step(n / 20, (-70, 0, 10), (3, 0, 0), (0, 0, 0), pose_age=n / 20) for n in range(60)]
    assert "unprotected" not in [step.status for step in steps[:20]]
    assert all(step.status == "unprotected" and not step.velocity.any() for step in steps[30:])


def test_a_late_step_is_named_at_once():
    safety = SafetyFilter(town({"preset": "px4"}))
    statuses = [safety.step(time, (-90, 0, 20), (0, 0, 0), (0, 0, 0)).status for time in (0, 0.1, 0.6, 0.65)]
    assert statuses == ["free", "free", "unprotected", "free"]
    assert [breach.bound for breach in safety.breaches] == ["filter.period"]


@pytest.mark.parametrize("jump", [5, 61])
def test_a_clock_that_jumps_in_a_climb_is_not_blamed_on_the_drone(jump):
    config = town({"preset": "px4"})
    safety, drone = SafetyFilter(config), make_drone(config, (-200, 0, 10))
    for n in range(300):
        command = safety.step(n / 20 + jump * (n > 40), drone.position, (0, 0, 3), drone.velocity)
        drone.command(command.velocity)
        drone.advance(0.05)
        assert {breach.bound for breach in safety.breaches} <= {"filter.period"}
    assert command.status == "free"


def test_wind_beyond_the_bound_is_named():
    config = town({"preset": "ardupilot"}, max_wind=2)
    safety, drone = SafetyFilter(config), make_drone(config, (-300, 0, 20), wind=Wind(13, gust_share=0))
    log, _ = fly(config, None, steadily(0, 0, 0), 10, safety=safety, drone=drone)
    assert "unprotected" in log.status
    assert "drone.max_wind" in [breach.bound for breach in safety.breaches]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_lag_configured_before_an_autopilot_gives_seconds_of_warning(preset):
    warned, harmed = warning(LAG, preset, Wind())
    assert warned < min(harmed - 2, 2)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_filter_takes_over_a_drone_that_a_pilot_flies_at_a_wall(preset):
    config = town({"preset": preset})
    safety, drone = SafetyFilter(config), make_drone(config, (-150, 0, 10))
    while drone.position[0] < -75:
        safety.observe(drone.time, drone.position, drone.velocity)
        drone.command((8, 0, 0))
        drone.advance(0.05)
    log, verdict = fly(config, None, steadily(8, 0, 0), 50, safety=safety, drone=drone)
    assert log.command[0, 0] > 7
    assert verdict.ok
    assert "unprotected" not in log.status


@pytest.mark.parametrize("seed", range(8))
def test_no_pilot_breaks_the_promise_behind_an_autopilot(seed):
    outcome = autopilot_flight(seed, preset=PRESETS[seed % 2], dimensions=2 + seed // 2 % 2, windy=seed > 3)[
        2
    ]
    assert not outcome.failed
    assert outcome.share > 0.5


@pytest.mark.parametrize("preset", PRESETS)
def test_a_street_is_flown_through_and_a_wall_is_rested_at(preset):
    slowdown, outcome = street(preset, 2, Wind(5))
    rest = rest_at_wall(preset, 2, Wind(5))
    assert slowdown <= 1.15
    assert rest.gap < 4
    assert rest.command < 0.5
    assert not (outcome.failed or rest.outcome.failed)


@pytest.mark.parametrize("model", MODELS)
def test_a_drone_that_hovers_just_above_the_ground_is_protected(model):
    log, verdict = fly(town(model), (-30, 0, 0), lambda _, at: np.array([0, 0, 1.25 - at[2]]), 90)
    assert verdict.ok
    assert "unprotected" not in log.status
