"""The route planner, flown through the filter."""

import numpy as np
import pytest
import shapely
from sites import CITY, arrival, fly, site

from benchmarks.routes import routed_flight
from noise_cbf_ros import SafetyFilter
from noise_cbf_ros.planning.route import RoutePlanner

TRAP = shapely.box(0, -120, 100, 120) - shapely.box(0, -90, 70, 90)
YARD = shapely.box(0, -100, 200, 100) - shapely.box(20, -80, 180, 80)


def route(config, start, goal, seconds, **options):
    planner = RoutePlanner(config, [*goal, 0.0][:3])
    return planner, *fly(config, start, planner.reference, seconds, **options)


@pytest.mark.parametrize("seed", range(6))
def test_random_worlds_are_crossed_quickly(seed):
    ratio, outcome, _ = routed_flight(seed)
    assert ratio <= 1.8
    assert not outcome.violated


def test_it_goes_round_a_trap():
    planner, log, verdict = route(site(TRAP, kernel=CITY, period=0.05), (-100, 0), (200, 0), 70)
    assert verdict.ok
    assert arrival(log, (200, 0)) < 60
    assert planner.problem is None
    assert planner.path[[0, -1]] == pytest.approx(np.array([[-100, 0, 0], [200, 0, 0]]))


@pytest.mark.parametrize(("ceiling", "reachable"), [(120, True), (12, False)])
def test_it_goes_over_a_wall_where_the_ceiling_allows(ceiling, reachable):
    config = site(YARD, kernel=CITY, height=15, max_altitude=ceiling, period=0.05)
    planner, log, verdict = route(config, (-100, 0, 5), (100, 0, 5), 45)
    assert verdict.ok
    assert (arrival(log, (100, 0, 5)) is not None) == reachable == (planner.problem is None)


@pytest.mark.parametrize(
    ("goal", "reason"),
    [((100, 0), "close every way"), ((10, 0), "inside a building"), ((-2, 0), "noise budget")],
)
def test_a_goal_out_of_reach_is_named_and_the_drone_waits_in_silence(goal, reason):
    planner, log, verdict = route(site(YARD, kernel=CITY, period=0.05), (-150, 0), goal, 60)
    assert "cannot be reached" in planner.problem
    assert reason in planner.problem
    assert verdict.ok
    assert YARD.distance(shapely.Point(log.track.position[-1])) > 0.99 * CITY.reach
    assert np.linalg.norm(log.command[-1]) < 1e-3


def test_a_loud_goal_is_visited_and_then_given_up():
    planner, log, verdict = route(site(TRAP, kernel=CITY, period=0.05), (250, 30), (112, 0), 60)
    assert verdict.ok
    assert arrival(log, (112, 0)) is not None
    assert "cannot stay" in planner.problem


def test_it_goes_round_a_thin_wall_between_start_and_goal():
    config = site(shapely.box(0, -30, 0.05, 30), kernel=CITY, limit=1e12, period=0.05)
    planner, log, _ = route(config, (-1, 0), (1, 0), 30)
    assert planner.problem is None
    assert arrival(log, (1, 0)) is not None


def test_a_new_goal_gets_a_new_route():
    config = site(TRAP, kernel=CITY, period=0.05)
    planner = RoutePlanner(config, [200, 0, 0])

    def fickle(time, position):
        if 10 <= time < 10.04:
            planner.set_goal([50, -200, 0])
        return planner.reference(time, position)

    assert arrival(fly(config, (-100, 0), fickle, 70)[0], (50, -200)) is not None


def test_it_plans_again_when_the_filter_knows_of_spent_walls():
    config = site(shapely.box(0, 25, 30, 90), shapely.box(0, -90, 30, -25), kernel=CITY, period=0.05)
    safety = SafetyFilter(config)
    safety.ledger.charge([15, 0, 0], [15, 0, 0], 21)
    _, log, _ = route(config, (-100, 0), (130, 0), 150, safety=safety)
    assert arrival(log, (130, 0)) is not None
    assert np.abs(log.track.position[:, 1]).max() > 90
