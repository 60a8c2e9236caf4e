"""What one step returns: statuses, odd input, and the least harm where the promise is lost."""

import math

import numpy as np
import pytest
import shapely
from shared_files import ROOT
from sites import BOX, CITY, STREET, fly, site, steadily, towards

from noise_cbf_ros import SafetyFilter
from noise_cbf_ros.core.qp import solvers as qp


def test_a_harmless_reference_passes_unchanged_with_its_length():
    safety = SafetyFilter(site(BOX))
    for time, reference in enumerate([[1, -2], [0.3, 0.1, -7.0]]):
        command = safety.step(time * 0.02, [9, 9], reference)
        assert command.velocity.tolist() == reference
        assert command.status == "free"


def test_speed_is_cut_along_the_reference():
    command = SafetyFilter(site(BOX)).step(0, [9, 9], [30, 40])
    assert command.velocity == pytest.approx([1.8, 2.4])
    assert command.status == "limiting"


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e300])
@pytest.mark.parametrize("axis", range(3))
def test_a_bad_reference_is_contained_and_the_next_passes(bad, axis):
    safety, reference = SafetyFilter(site(BOX)), [0.0, 0.0, 0.0]
    reference[axis] = bad
    command = safety.step(0, [9, 9], reference)
    assert np.linalg.norm(command.velocity) <= 3
    assert command.status == "limiting"
    assert safety.step(0.02, [9, 9], [1, 0]).status == "free"


def test_without_a_position_it_stops_and_keeps_charging():
    safety = SafetyFilter(site(BOX))
    safety.step(0, [0.5, 2], [0, 0])
    command = safety.step(1, [math.nan, 2], [1, 0])
    assert (command.velocity.tolist(), command.status) == ([0, 0], "unprotected")
    assert safety.ledger.max_dose == pytest.approx(0.15)


def test_vectors_of_the_wrong_shape_are_named():
    with pytest.raises(ValueError, match=r"reference .* three components on a 3-D map"):
        SafetyFilter(site(BOX, height=1)).step(0, [9, 9, 1], [1, 0])


def test_dose_follows_the_measured_pose_and_the_time_that_passed():
    safety = SafetyFilter(site(BOX))
    statuses = [safety.step(time, [0.5, 2], [0, 0]).status for time in (0, 0.02, 0.5, 0.53, 2)]
    assert safety.ledger.max_dose == pytest.approx(2 * 0.15)
    assert statuses[0] == "free"
    assert statuses[-1] == "unprotected"


def test_a_clock_that_jumps_back_loses_no_dose_and_a_pause_in_charging_adds_none():
    safety = SafetyFilter(site(BOX))
    for time in (100, 100.2, 3, 3.2):
        safety.step(time, [0.5, 2], [0, 0])
    safety.charging = False
    safety.step(50, [0.5, 2], [0, 0])
    assert safety.ledger.max_dose == pytest.approx(0.42 * 0.15)


def test_a_pose_that_jumps_across_a_building_does_not_spend_it():
    safety = SafetyFilter(site(shapely.box(0, 0, 10, 10), kernel=CITY))
    safety.step(0, [-100, 5], [0, 0])
    assert safety.step(0.02, [100, 5], [1, 0]).status == "free"
    assert safety.ledger.max_dose == 0


@pytest.mark.parametrize("start", [(0.5, 1.15), (0.5, 0.9)], ids=["within the clearance", "inside"])
def test_a_start_too_close_is_reported_and_left(start):
    log, _ = fly(site(BOX), start, towards(0.5, 0.5), 5)
    assert log.status[0] == "unprotected"
    assert log.track.position[:, 1].min() == start[1]
    assert log.status[-1] == "limiting"


def test_a_gust_into_a_spent_wall_is_reported_and_left_at_once():
    def gust(drone):
        if 7.99 < drone.time < 8.01:
            drone.position = np.array([0.5, 1.5, 0])

    log, verdict = fly(site(BOX), (0.5, 3), towards(0.5, 1), 10, disturb=gust)
    assert [status == "unprotected" for status in log.status[399:401]] == [False, True]
    assert log.command[400] == pytest.approx([0, 3, 0], abs=0.3)
    assert log.status[-1] == "limiting"
    assert verdict.max_dose < 0.2 + 0.08  # the dash out, and no more


def test_a_drone_pushed_at_a_wall_is_told_to_brake():
    safety = SafetyFilter(site(BOX, response_time=0.5, limit=100))
    commands = [safety.step(0.02 * n, [0.5, 1.6], [0, 0], velocity=[0, -3]) for n in range(100)]
    assert {command.status for command in commands} == {"unprotected"}
    assert min(command.velocity[1] for command in commands) > 1


def test_in_a_closed_courtyard_it_says_so_and_keeps_to_the_quietest_place():
    yard = shapely.box(-2, -2, 2, 2) - shapely.box(-1, -1, 1, 1)
    log, verdict = fly(site(yard), (0.4, 0.2), steadily(1, 1), 10)
    assert set(log.status) == {"unprotected"}
    assert verdict.min_clearance > 0
    assert np.abs(log.track.position[-1]).max() < 0.05


@pytest.mark.parametrize("keys", [{}, {"response_time": 0.3}, {"height": 20, "max_altitude": 15}])
def test_shut_in_it_does_less_harm_than_a_hover_would(keys):
    yard, start = shapely.box(-40, -40, 40, 40) - shapely.box(-15, -15, 15, 15), (3, 2, 10)
    config = site(yard, kernel=CITY, **keys)
    _, verdict = fly(config, start, steadily(0, 0), 20, spin=3)
    assert verdict.max_dose < 20 * CITY.rate(12)
    assert verdict.min_clearance > 5


@pytest.mark.parametrize("keys", [{}, {"response_time": 0.5, "latency": 0.1}])
def test_a_dash_out_of_an_alley_is_not_braked(keys):
    config = site(shapely.box(1, -20, 20, 20), shapely.box(-20, -20, -1, 20), kernel=CITY, **keys)
    log, verdict = fly(config, (0, 0), steadily(0, 8), 6)
    assert log.status[0] == "unprotected"
    assert log.command[log.track.position[:, 1] < 25, 1].min() > 7.5
    assert verdict.min_clearance > 0


def test_a_wild_time_stamp_does_not_stop_the_charging():
    safety = SafetyFilter(site(BOX))
    for time in (0, 1.7e18, 0.04):
        safety.step(time, [0.5, 2.3], [0, 0])
    for n in range(3, 53):
        safety.step(0.02 * n, [0.5, 2], [0, 0])
    assert safety.ledger.max_dose == pytest.approx(0.15, abs=0.003)


def test_the_time_before_the_first_step_is_not_charged():
    safety = SafetyFilter(site(BOX, kernel=CITY, response_time=0.5))
    safety.step(0, [0.5, 11], [0, 0], pose_age=2)
    safety.step(0.02, [0.5, 11], [0, 0])
    assert safety.ledger.max_dose == pytest.approx(0.02 * CITY.rate(10), rel=0.05)


def test_a_pose_that_comes_out_of_order_is_passed_over():
    commands = []
    for position, age in ([0.5, 1.3], 0.2), ([0.5, 2], 0.02):
        safety = SafetyFilter(site(BOX))
        safety.step(0, [0.5, 2], [0, 0])
        commands.append(safety.step(0.02, position, [0, 0.5], pose_age=age))
    assert [command.status for command in commands] == ["free", "free"]


@pytest.mark.parametrize("keys", [{}, {"response_time": 0.3, "latency": 0.05, "position_error": 0.01}])
@pytest.mark.parametrize("leaned", [1.5, 2.5, 8])
@pytest.mark.parametrize("away", [(0, 0.2), (1, 1), (-1, 2.5)])
def test_a_command_that_leads_away_is_never_stopped(keys, leaned, away):
    def pilot(time, position):
        return (towards(0.5, 1) if time < leaned else steadily(*away))(time, position)

    log, verdict = fly(site(BOX, **keys), (0.5, 3), pilot, leaned + 3)
    assert (log.command[log.track.time >= leaned, :2] @ away).min() > 0
    assert verdict.ok


def test_free_means_unchanged_and_nothing_else_does():
    log, _ = fly(site(*STREET), (-2, 1.9), towards(10, 1.9), 15)
    assert [status == "free" for status in log.status] == (log.command == log.reference).all(axis=1).tolist()


@pytest.mark.parametrize("form", ["sampled", "continuous"])
@pytest.mark.parametrize(
    "answer", [None, np.full(5, 2.14e9), np.full(5, math.nan), np.array([0, -3, 0, 0, 0.0])]
)
def test_a_failed_or_lying_solver_never_lets_the_reference_through(monkeypatch, form, answer):
    for solver in (qp._Daqp, qp._Osqp):
        monkeypatch.setattr(solver, "solve", lambda *problem: answer)
    log, verdict = fly(site(BOX, form=form), (0.5, 4), steadily(0, -3), 5)
    assert verdict.min_clearance > 0
    assert {"escaping" if form == "sampled" else "unprotected"} == set(log.status) - {"free", "limiting"}
    assert verdict.ok or form != "sampled"


@pytest.mark.parametrize("setting", ["auto", "osqp"])
def test_solvers_find_the_nearest_point_and_report_infeasibility(setting):
    solver, rows = qp.make_solver(site(BOX, solver=setting), 2, 2), np.array([[1.0, 0], [-1, 0]])
    assert solver.solve(np.array([0.0, -2]), rows, np.array([1.0, 0])) is None
    assert solver.solve(np.array([0.0, -2]), rows, np.array([1.0, -3])) == pytest.approx([1, 2], abs=1e-6)


def test_the_command_is_the_optimum_over_all_rows_with_or_without_the_solver():
    config, random = site(BOX, shapely.box(2.5, 0, 3.5, 3), form="continuous"), np.random.default_rng(7)
    binding = set()
    for _ in range(100):
        safety, reference = SafetyFilter(config), random.uniform(-2, 2, 2)
        command = safety.step(0, random.uniform((0, 1.5), (1.9, 2.2)), reference).velocity
        work = safety._controller.work
        rows = work.rows[: work.barriers[0].count]
        normals = rows["normal"][:, :2].copy()
        best = qp.make_solver(config, len(rows), 2).solve(-reference, normals, rows["bound"].copy())
        if best is not None:
            assert command == pytest.approx(best, abs=1e-4)
            binding.add(min(2, int((normals @ best - rows["bound"] < 1e-6).sum())))
    assert binding == {0, 1, 2}


def test_rotors_turn_with_the_yaw():
    def approach(yaw):
        safety = SafetyFilter(site(BOX, method="obstacle_only"))
        return safety.step(0, [0.5, 1.5], [0, -3], yaw=yaw).velocity[1]

    assert approach(0) == pytest.approx(-3 * (0.5 - 0.2))
    assert approach(math.pi / 4) == pytest.approx(-3 * (0.5 - 0.1 - 0.1 * math.sqrt(2)))


def test_an_old_pose_is_allowed_for():
    config, seen = site(BOX, limit=1e6, max_speed=10, alpha_obstacle=40), []

    class LateEyes(SafetyFilter):
        def step(self, time, position, reference, velocity, yaw):
            if round(time / 0.02) % 15 == 0:
                seen[:] = time, position
            return super().step(time, seen[1], reference, pose_age=time - seen[0])

    log, verdict = fly(config, (0.5, 9), steadily(0, -10), 6, safety=LateEyes(config))
    assert 0 <= verdict.min_clearance < 0.1
    assert "unprotected" not in log.status


@pytest.mark.parametrize("between", ["the same", "the same, a hair older", "the one before"])
def test_a_dart_at_the_wall_between_two_poses_is_charged(between):
    config, poses, home = site(shapely.box(0, -5, 2, 5), limit=0.3), [], np.array([-1.25, 0, 0])

    def pilot(time, position):
        left = 0.02 * (25 - round(time / 0.02) % 25)  # until the next pose, for which it is back home
        return np.array([3.0, 0, 0]) if position[0] - home[0] + 0.12 < 3 * left else (home - position) / left

    class SlowEyes(SafetyFilter):
        def step(self, time, position, reference, velocity, yaw):
            if round(time / 0.02) % 25 == 0:
                poses.append((time, position))
            then, place = poses[-2:][0] if between == "the one before" and time > poses[-1][0] else poses[-1]
            return super().step(
                time, place, reference, pose_age=(time - then) * (1 + 1e-6 * ("hair" in between))
            )

    safety = SlowEyes(config)
    log, verdict = fly(config, home, pilot, 20, safety=safety)
    assert 0 < verdict.max_dose <= min(safety.ledger.max_dose, 0.3)
    assert "unprotected" not in log.status


@pytest.mark.parametrize("epoch", [0, 1.8e9])
def test_the_rounding_of_a_large_clock_does_not_lose_the_way_out(epoch):
    config = site(shapely.box(0, -100, 20, 100), kernel=CITY, max_speed=30, period=0.013)

    class Overcharged(SafetyFilter):  # so that no new way out passes, and the last one must be flown
        def step(self, time, position, *rest):
            if time > 0.1:
                self.ledger.charge(position, position, 1e3)
            return super().step(epoch + time, position, *rest)

    log, verdict = fly(config, (-15, 0), steadily(-30, 0), 2, safety=Overcharged(config))
    assert "escaping" in log.status
    assert "unprotected" not in log.status
    assert verdict.ok


def test_the_example_in_the_manual_reaches_its_goal(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec((ROOT / "docs" / "python.md").read_text().split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out == "[-2. -1.] free\n"


def test_osqp_holds_a_fast_drone_at_a_wall_as_calmly_as_an_exact_solver():
    lag = {"response_time": 0.5, "latency": 0.1, "position_error": 0.5}
    config = site(shapely.box(0, -100, 20, 100), kernel=CITY, max_speed=20, period=0.1, solver="osqp", **lag)
    log, verdict = fly(config, (-80, 7), lambda time, position: ((10, 0, 0) - position) / 2, 100)
    assert verdict.ok
    assert "escaping" not in log.status
