"""What a live flight does when its inputs, its clock, its configuration or its own step go wrong."""

import math
import threading
import time
from datetime import datetime, timedelta, timezone
from unittest.mock import Mock, patch

import pytest
from live_rig import ERROR, NEAR, OK, RATE, WARN, ZERO, Bench, write_block, write_site

from noise_cbf_ros import load_config
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.runtime import fleet_sync
from noise_cbf_ros.runtime.bounds_check import check_bounds
from noise_cbf_ros.runtime.date_watch import UNKNOWN, DateWatch
from noise_cbf_ros.runtime.faults import Faults
from noise_cbf_ros.runtime.inputs import Pose, Reference, VehicleState

AWAY = (-1.0, 0.25, 0.5)


def flying(folder, parameters=None, **site):
    """Hovers in earshot, and is asked to fly away."""
    bench = Bench(write_site(folder, **site), parameters, pose=(NEAR, 0), reference=AWAY)
    assert bench.run(0.1)[-1] == AWAY
    return bench


@pytest.mark.parametrize(
    "bad", [[(math.nan, 0, 0)], [(0, -math.inf, 0)], [(1e300, 0, 0)], [(0, 0, 1e9)], [ZERO, math.nan]]
)
def test_a_bad_reference_counts_as_zero_and_flight_resumes(tmp_path, bad):
    bench = flying(tmp_path)
    bench.reference = lambda now: bench.situation.see_reference(Reference(now, *bad))
    assert (bench.run(0.1)[-1], bench.level, "NaN" in bench.message) == (ZERO, WARN, True)
    bench.reference = (-5000, 0)
    assert (bench.run(0.1)[-1], bench.level) == (pytest.approx((-3, 0, 0)), OK)


@pytest.mark.parametrize(
    ("pose", "text"), [(None, "stale"), ((math.nan, 0), "position"), ((0, 1e9), "absurd")]
)
def test_without_a_usable_pose_it_sends_zero_charges_on_and_recovers(tmp_path, pose, text):
    bench = flying(tmp_path)
    bench.pose = pose
    bench.run(0.6)
    dose = bench.dose
    assert (set(bench.run(2)), bench.level, bench["status"]) == ({ZERO}, ERROR, "holding")
    assert (text in bench.message, bench.flight.position) == (True, None)
    assert bench.dose - dose == pytest.approx(2 * RATE, rel=0.02)
    bench.pose = (NEAR, 0)
    assert (bench.run(0.1)[-1], bench.level) == (AWAY, OK)
    assert len(bench.log) == 2


def stamped(stamp):
    return lambda now: Pose(now, (-now, 0.0, 0.0), 0.0, 0.0, None, stamp(now))


@pytest.mark.parametrize("offset", [5.0, 1.8e9])
def test_poses_that_fall_behind_their_stamps_are_stale_on_any_clock(tmp_path, offset):
    late = stamped(lambda now: offset + now - min(max(0.2 * (now - 2), 0), 3) * (now < 20))
    bench = Bench(write_site(tmp_path), pose=late, reference=AWAY)
    assert bench.run(4)[-1] == AWAY
    bench.run(1.2, until=lambda: "delayed" in bench.message)
    assert set(bench.run(14)) == {ZERO}
    assert bench.run(2)[-1] == AWAY
    unchecked = Bench(write_site(tmp_path), {"check_stamps": False}, pose=late, reference=AWAY)
    assert set(unchecked.run(8)) == {AWAY}


@pytest.mark.parametrize(
    "stamp",
    [
        lambda now: 0.0,
        lambda now: 77.0,
        lambda now: 1000 + now // 1,
        lambda now: 1000 + now - 500 * (now > 3),
        lambda now: 1000 + now + 1e9 * (now > 3),
        lambda now: 1000 + now + 50 * (3 < now < 3.03),
        lambda now: 1000 + now * 0.9995,
    ],
)
def test_stamps_that_are_missing_coarse_set_or_drifting_do_no_harm(tmp_path, stamp):
    assert set(Bench(write_site(tmp_path), pose=stamped(stamp), reference=AWAY).run(6)) == {AWAY}


def test_a_pose_that_jumps_is_filtered_from_where_it_is(tmp_path):
    bench = flying(tmp_path)
    bench.pose, bench.reference = (-5000, 0), (2, 0)
    assert (bench.run(0.1)[-1], bench.log[0]) == ((2, 0, 0), "the pose jumped")
    bench.pose = (9.7, 0)
    assert bench.run(0.1)[-1][0] < 0.5


def test_a_drone_on_hold_moves_away_when_the_budget_runs_low(tmp_path):
    drone = SimulatedDrone((NEAR, 0, 0), response_time=0.1)
    bench = Bench(write_site(tmp_path, limit=3.0, response_time=0.1), pose=lambda _: drone.position)
    bench.send = lambda output: (drone.command(output.velocity), drone.advance(bench.period))
    bench.run(60, until=lambda: drone.position[0] < 5.2)
    assert (bench.level, bench.message) == (WARN, "no reference: hold")
    assert 0.3 < float(bench["share_of_limit"]) <= 1


def test_silent_sends_one_zero_and_keeps_charging(tmp_path):
    bench = flying(tmp_path, {"on_stale_reference": "silent"})
    bench.reference = None
    assert bench.run(3)[-2:] == [AWAY, ZERO]
    assert (bench["status"], bench.dose) == ("silent", pytest.approx(3.1 * RATE, rel=0.03))
    bench.reference = AWAY
    assert bench.run(0.1)[-1] == AWAY


def test_an_exception_in_a_step_gives_zero_and_an_error(tmp_path):
    bench = flying(tmp_path)
    with patch.object(type(bench.flight.safety), "step", side_effect=ZeroDivisionError):
        assert (set(bench.run(2)), bench.level, "ZeroDivisionError" in bench.message) == ({ZERO}, ERROR, True)
    assert bench.dose > 2 * RATE
    assert bench.run(0.1)[-1] == AWAY


@pytest.mark.parametrize(("jump", "charged"), [(20, 20), (-50, 0.04), (1e9, 0.04)])
def test_time_that_has_passed_is_charged_but_not_a_clock_that_was_set(tmp_path, jump, charged):
    bench = flying(tmp_path)
    dose, bench.time = bench.dose, bench.time + jump
    bench.run(0.1)
    assert bench.dose - dose == pytest.approx((charged + 0.09) * RATE, abs=0.02, rel=0.02)


def test_only_a_still_drone_with_its_motors_off_is_not_charged(tmp_path):
    bench = flying(tmp_path)
    bench.situation.motors_on = False
    cases = [((NEAR, 0), False), (lambda now: (NEAR, math.sin(now)), True), ((NEAR, 0), False), (None, True)]
    for bench.pose, charged in cases:
        bench.run(1.5)
        dose = bench.dose
        bench.run(1)
        assert (bench.dose > dose, bench["charging"]) == (charged, str(charged).lower())
    bench.flight.reset_dose()
    assert (bench["max_bound"], bench["worst_building"]) == ("0", "")


def test_an_autopilot_that_falls_silent_is_no_longer_taken_to_be_disarmed(tmp_path):
    bench = flying(tmp_path)
    bench.situation.see_vehicle(VehicleState(bench.flight.clock.now, armed=False))
    bench.run(1)
    assert bench["charging"] == "false"
    bench.run(3)
    assert (bench["charging"], "state is stale" in bench.message) == ("true", True)


def test_a_limit_that_was_passed_is_reported_by_name_out_of_earshot_too(tmp_path):
    bench = Bench(write_site(tmp_path, limit=0.3), pose=(NEAR, 0), reference=ZERO)
    bench.run(2)
    bench.pose = (-20, 0)
    bench.run(15, until=lambda: bench.level == WARN and bench["status"] == "free")
    assert "school may have had more than its limit" in bench.message


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot", "mavros"])
def test_a_perfect_drone_before_an_autopilot_is_a_standing_error(tmp_path, autopilot):
    bench = Bench(write_site(tmp_path), {"autopilot": autopilot, "stock_autopilot": False}, pose=(0, 0, 5))
    bench.run(1)
    assert (bench.level, "perfect: set drone.preset" in bench.message) == (ERROR, True)


@pytest.mark.parametrize(
    ("firmwares", "drone", "named"),
    [
        (["px4"], {"preset": "px4"}, ""),
        (["ardupilot"], {"preset": "ardupilot", "max_speed": 10}, ""),
        (["px4", "ardupilot"], {"preset": "px4"}, ""),
        (["ardupilot"], {"preset": "px4"}, "drone.max_acceleration"),
        (["px4"], {"preset": "ardupilot"}, "drone.preset"),
        (["px4"], {"preset": "px4", "max_descent_speed": 3}, "drone.max_descent_speed"),
        (["ardupilot"], {"preset": "ardupilot", "max_speed": 15}, "drone.max_speed"),
        (["px4", "ardupilot"], {"response_time": 0.3, "latency": 0.05}, "drone.response_time"),
        (["ardupilot"], {"response_time": 1.82, "latency": 0.9}, "drone.max_acceleration"),
    ],
)
def test_bounds_that_the_autopilot_breaks_are_named(tmp_path, firmwares, drone, named):
    config = load_config(write_block(tmp_path, **drone))
    found = check_bounds(config, firmwares, stock=True)
    assert named in found and bool(found) == bool(named)
    assert not check_bounds(config, firmwares, stock=False)


NIGHT = datetime(2026, 3, 4, 23, tzinfo=timezone.utc)


def test_the_date_follows_a_clock_that_is_set_but_not_one_that_jumps_in_flight(tmp_path):
    config = load_config(
        write_block(tmp_path, noise={"limits": [{"laeq_db": 40, "from": "22:00", "to": "06:00"}]})
    )
    safety, faults, began = Mock(), Faults(), time.monotonic()
    watch = DateWatch(config, safety, faults)

    def dates_set(now, reading, told=None, parked=False):
        safety.reset_mock()
        watch.update(now, reading, told, parked)
        return [call.args[0] for call in safety.set_date.call_args_list]

    assert dates_set(0, 12.0) == []
    assert "not set" in faults.current(began)["date"].text
    night, noon = NIGHT.timestamp(), NIGHT + timedelta(hours=13)
    assert dates_set(1, night) == [NIGHT]
    assert dates_set(11, night + 10.3) == []
    assert dates_set(12, noon.timestamp()) == [UNKNOWN]
    assert dates_set(13, noon.timestamp() + 1) == []
    assert "jumped" in faults.current(began)["date"].text
    assert dates_set(14, noon.timestamp(), parked=True) == [noon]
    assert dates_set(15, noon.timestamp(), told=NIGHT) == [NIGHT]
    assert dates_set(16, noon.timestamp()) == []


def test_the_fleet_is_synced_beside_the_loop_and_its_faults_hide_the_password(monkeypatch):
    monkeypatch.setattr(fleet_sync, "INTERVAL", 0.01)
    sync, freed = Mock(return_value=True), threading.Event()
    fleet = fleet_sync.FleetSync(safety := Mock(sync=sync, sync_error="no route"))

    def reported(effect, test):
        sync.side_effect, deadline = effect, time.monotonic() + 30
        while not test("".join(fleet.faults())):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return "".join(fleet.faults())

    reported(lambda: False, lambda text: "cut off" in text and "no route" in text)
    assert "hunter2" not in reported(OSError("postgresql://me:hunter2@db/x"), lambda text: "be used" in text)
    reported(None, lambda text: not text)
    monkeypatch.setattr(fleet_sync, "PATIENCE", 0.1)
    reported(freed.wait, lambda text: "cut off" in text)
    freed.set()
    monkeypatch.setattr(fleet_sync, "PATIENCE", 30)
    fleet.close()
    safety.close.assert_called_once()


def test_a_drone_that_the_fleet_refuses_does_not_start():
    with pytest.raises(InputError, match="another map"):
        fleet_sync.FleetSync(Mock(sync=Mock(side_effect=InputError("another map"))))
