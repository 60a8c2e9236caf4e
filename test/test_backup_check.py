"""The part that safety rests on, tried directly: tubes hold real drones, and the check prices them truly."""

import numpy as np
import pytest
import shapely
from sites import CITY, HOUSE, ruled, site

from noise_cbf_ros import SafetyFilter
from noise_cbf_ros.core.backup import ramp_check
from noise_cbf_ros.core.backup.clearance import first_touched
from noise_cbf_ros.core.backup.kept import kept_overspend
from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.core.vehicle.ramp_plan import lay_ramps
from noise_cbf_ros.core.vehicle.ramp_tube import cut_section, cut_tube
from noise_cbf_ros.sim.drones import Wind, make_drone

FAR_AWAY = shapely.box(5000, 0, 5010, 10)


def wander(safety, drone, rng, seconds):
    """Fly about through the filter, and stop just after a step."""
    reference = np.zeros(3)
    while True:
        if rng.random() < 0.03:
            reference = rng.uniform(-1, 1, 3) * [12, 12, 3]
        drone.command(safety.step(drone.time, drone.position, reference, drone.velocity).velocity)
        if drone.time > seconds:
            return
        drone.advance(0.05)


def outside(section, point):
    """Return how far a point lies beyond a section with one vertex."""
    x, y, z = point - section.vertices[0]
    along, across = x * section.cos + y * section.sin, y * section.cos - x * section.sin
    level = np.hypot(max(abs(along) - section.half_length, 0), max(abs(across) - section.half_width, 0))
    return np.hypot(max(level - section.disk, 0), max(abs(z) - section.half_height, 0)) - section.radius


@pytest.mark.parametrize("seed", range(24))
def test_an_autopilot_that_flies_a_backup_stays_in_its_tube(seed):
    rng, preset = np.random.default_rng(seed), ("px4", "ardupilot")[seed % 2]
    config = site(FAR_AWAY, kernel=CITY, height=10, preset=preset, period=0.05, position_error=0.0)
    wind = Wind(5 * (seed > 5), from_degrees=rng.uniform(0, 360), gust_share=rng.choice([0, 0.4]), seed=seed)
    safety, drone = SafetyFilter(config), make_drone(config, (0, 0, 200), wind=wind)
    wander(safety, drone, rng, rng.uniform(5, 15))
    work, began = safety._controller.work, drone.time
    plan, motion, section, angle = work.ramp_plans[0], work.motion[0], work.tube[0], rng.uniform(0, 7)
    plan.heading = rng.choice([0, 0.5, 1, 1]) * plan.speed * np.array([np.cos(angle), np.sin(angle), 0])
    plan.cruise, plan.climb, plan.climb_first = rng.uniform(0, 8), rng.choice([0, 20]), rng.choice([0, 0, 5])
    lay_ramps(plan)
    while drone.time < began + 35:
        drone.advance(rng.uniform(0.04, 0.15))
        cut_section(plan, drone.time - began, drone.time - began, section)
        assert outside(section, drone.position) <= 1e-9
        motion.time, motion.position = plan.start_time + drone.time - began, drone.position
        on_plan, command = ramp_check.follow(work)
        assert on_plan
        safety._controller.send(motion.time, command)
        drone.command(command)


def random_backup(seed, config):
    """Return a filter whose kept plan passes the house, the number of its slices, and a track within it."""
    rng = np.random.default_rng(seed)
    safety, start = (
        SafetyFilter(config, config.start_time),
        np.array([-60 if config.rules else -15, rng.uniform(20, 35), 8.0]),
    )
    drone, lags = SimulatedDrone(start, config.drone.response_time, config.drone.latency), not config.rules
    drone.velocity = np.array([6.0, 0, 0])
    drone.command(safety.step(0, start, drone.velocity, drone.velocity).velocity)
    controller, heading = safety._controller, np.array([8.0, rng.uniform(-0.5, 0.5), 0])
    plan = controller.model.plans(controller.work)[0]
    if lags:
        plan.backup = heading
    else:
        plan.heading, plan.cruise = heading, rng.uniform(10, 30)
        lay_ramps(plan)
    track = []
    while drone.time < 60:
        drone.advance(0.05)
        track.append(drone.position)
        controller.work.motion[0].time, controller.work.motion[0].position = drone.time + 0.05, drone.position
        command = heading if lags else ramp_check.follow(controller.work)[1]
        controller.send(drone.time + 0.05, tuple(command))
        drone.command(command)
    return safety, controller.model.cut_kept(safety.ledger.book, controller.work), np.array(track)


LAG = {"response_time": 0.3, "latency": 0.05, "period": 0.05, "height": 8, "max_speed": 10}
CASES = {
    "exposure, lag model": site(HOUSE, kernel=CITY, limit=1e9, **LAG),
    "period": ruled(HOUSE, rules=[Rule("laeq_db", 90)], preset=None, endurance=60, **LAG),
    "window": ruled(HOUSE, rules=[Rule("laeq_db", 90, window=300)], preset=None, endurance=60, **LAG),
    "night weight": ruled(
        HOUSE, rules=[Rule("dnl_db", 90)], start="2026-06-01T23:00", preset=None, endurance=60, **LAG
    ),
    "peak": ruled(HOUSE, rules=[Rule("lamax_db", 90)], preset=None, endurance=60, **LAG),
}
WEIGHTS = {"exposure, lag model": 1, "period": 1 / 86_400, "window": 1 / 300, "night weight": 10 / 86_400}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", CASES)
def test_the_check_refuses_just_below_a_backups_true_cost_and_passes_it_not_far_above(case, seed):
    safety, slices, track = random_backup(seed, CASES[case])
    wall = np.column_stack([np.linspace(0, 15, 31), np.full(31, 10), np.full(31, 8)])
    rates = CASES[case].kernel.rate(np.linalg.norm(wall[:, None] - track, axis=2))
    true = rates.max() if case == "peak" else 0.05 * rates.sum(axis=1).max() * WEIGHTS[case]

    def passes(limit):
        safety.ledger.set_shares(np.array([limit / 1e9]))
        return kept_overspend(safety.ledger.book, safety._controller.work.tube, slices, 0.05, 0.05) <= 0

    assert not passes(0.999 * true)
    assert passes(1.3 * true)


def test_the_check_finds_a_wall_that_only_the_middle_of_a_long_slice_comes_near():
    config = CASES["period"]
    safety, _, track = random_backup(0, config)
    work, tree = safety._controller.work, safety.ledger.book.tree
    slices = cut_tube(work.ramp_plans[0], work.tube, 100.0)
    gap = shapely.distance(shapely.LineString(track[:, :2]), HOUSE)
    assert first_touched(tree, work.tube, slices, gap + 0.001) >= 0
    assert first_touched(tree, work.tube, slices, 0.75 * gap) == -1
