"""From arming to landing behind both autopilots, however much they tell of themselves."""

import math

import numpy as np
import pytest
from live_rig import BLOCK, ERROR, ROOF, WARN, ZERO, Bench, Flown, write_block

BOTH = pytest.mark.parametrize("firmware", ["px4", "ardupilot"])


def hovering(tmp_path, firmware, start=(0, 0, 10), parameters=None, **options):
    flown = Flown(write_block(tmp_path, firmware), firmware, start, parameters, zero=ZERO, **options)
    flown.reference = ZERO
    flown.run(0.5)
    return flown


@BOTH
@pytest.mark.parametrize("tells", ["state", "armed", "motors"])
def test_a_whole_flight_through_the_filter(tmp_path, firmware, tells):
    flown = Flown(write_block(tmp_path, firmware), firmware, (-5, 3, 0), tells=tells)
    flown.take_off(8)
    flown.reference = (5, 0, 0)
    flown.run(25)
    assert float(flown["share_of_limit"]) > 0.3
    flown.reference = (-3, 1, 0)
    flown.run(20, until=lambda: flown.drone.position[0] < 5)
    flown.reference = (0, 0, -1)  # not where it took off
    flown.run(40, until=lambda: flown["phase"] == "parked")
    takeoff = ["takeoff"] * (firmware == "ardupilot")
    assert flown.phases == ["parked", "ready", *takeoff, "flying", "landing", "ready", "parked"]
    assert flown.drone.events == ["external", "armed", "disarmed"]
    verdict = flown.verdict()
    assert verdict.ok
    assert verdict.share_of_limit > 0.2
    assert not [line for line in flown.log if "unprotected" in line or "holding" in line]


@pytest.mark.parametrize("tells", ["state", "motors", "nothing"])
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("reference", [None, ZERO])
def test_ardupilot_s_take_off_is_left_alone(tmp_path, tells, dimensions, reference):
    flown = Flown(write_block(tmp_path, "ardupilot", dimensions=dimensions), "ardupilot", tells=tells)
    flown.reference = reference
    flown.start()
    flown.drone.take_off(12)
    flown.run(20, until=lambda: flown.sent)
    assert flown.drone.position[2] == pytest.approx(12, abs=1.5)


def test_behind_mavros_the_preset_tells_that_it_is_ardupilot(tmp_path):
    path = write_block(tmp_path, "ardupilot")
    flown = Flown(path, "ardupilot", ZERO, {"autopilot": "mavros"}, tells="motors")
    flown.reference = (1, 0, 0)  # a planner that is early
    flown.take_off(10)
    assert flown.drone.position[2] > 9.5


def test_a_take_off_through_the_ceiling_is_ended(tmp_path):
    flown = Flown(write_block(tmp_path, "ardupilot"), "ardupilot")
    flown.start()
    flown.drone.take_off(100)
    flown.run(30)
    assert 20 < max(row[3] for row in flown.drone.track) <= 30
    assert flown["phase"] == "flying"


def test_a_shutdown_does_not_end_a_take_off(tmp_path):
    flown = Flown(write_block(tmp_path, "ardupilot"), "ardupilot")
    flown.start()
    flown.drone.take_off(12)
    flown.run(3)
    flown.flight.close(flown)
    assert not flown.sent


@pytest.mark.parametrize("tells", ["state", "armed", "motors", "nothing"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_on_the_ground_beside_a_wall_nothing_moves_unasked(tmp_path, tells, dimensions):
    path = write_block(tmp_path, "px4", dimensions=dimensions, noise={"limit_db": 58})
    flown = Flown(path, "px4", (BLOCK - 10, 0, 0), tells=tells)
    flown.start()
    flown.run(3)
    flown.reference = ZERO
    flown.run(3)
    assert set(flown.sent) == {ZERO}
    assert flown.drone.drone.landed


@pytest.mark.parametrize("motors_on", [None, False, True])
def test_without_an_autopilot_too(tmp_path, motors_on):
    bench = Bench(write_block(tmp_path, origin=None), pose=(BLOCK - 10, 0, 0))
    bench.situation.motors_on = motors_on
    assert set(bench.run(5)) == {ZERO}


def test_a_take_off_goes_straight_up_first(tmp_path):
    flown = Flown(write_block(tmp_path, "px4"), "px4")
    flown.reference = (4, 2, 1)
    flown.start()
    flown.run(15, until=lambda: flown.drone.position[2] > 4)
    track = np.array(flown.drone.track)
    assert np.abs(track[track[:, 3] < 0.7, 1:3]).max() < 0.05


def test_a_disarmed_px4_gets_zeros_whatever_is_asked_and_costs_nothing_even_without_a_pose(tmp_path):
    flown = Flown(write_block(tmp_path, "px4"), "px4", (BLOCK - 10, 0, 0))
    flown.reference = (0, 0, 2)
    flown.run(0.1)
    dose = flown.dose
    flown.run(2)
    flown.pose = None
    flown.run(2)
    assert (set(flown.sent), flown.dose, flown["charging"]) == ({ZERO}, dose, "false")


def test_in_the_plane_a_drone_without_a_height_flies_once_its_motors_run(tmp_path):
    bench = Bench(write_block(tmp_path, dimensions=2, origin=None), pose=(-100, 0))
    bench.situation.motors_on = False
    bench.run(2)
    bench.situation.motors_on, bench.reference = True, (2, 1)
    assert bench.run(3)[-1] == (2, 1, 0)
    bench.reference = ZERO
    bench.run(5)
    assert bench["phase"] == "flying"


@BOTH
def test_a_pilot_s_flight_is_charged_and_a_moving_drone_is_taken_over(tmp_path, firmware):
    flown = hovering(tmp_path, firmware, (-20, 0, 10))
    flown.drone.set_mode("manual")
    flown.drone.sticks = flown.reference = (5, 0, 0)
    flown.run(20, until=lambda: flown.drone.position[0] > BLOCK - 26)
    assert flown["phase"] == "piloted"
    assert flown.dose > 0
    assert set(flown.sent) == ({ZERO} if firmware == "px4" else set())
    assert flown.drone.set_mode("external")
    flown.run(20)
    assert flown.verdict().ok


@BOTH
def test_the_autopilot_s_own_landing_is_watched(tmp_path, firmware):
    flown = hovering(tmp_path, firmware, (0, 0, 5))
    flown.drone.set_mode("land")
    flown.run(30, until=lambda: flown["phase"] == "parked")
    assert flown.phases == ["piloted", "ready", "parked"]


@pytest.mark.parametrize(
    ("reference", "parameters", "tells"),
    [
        ((-1, 0, -1), {}, "state"),
        ((0, 0, -1), {"land_on_descent": False}, "state"),
        ((0, 0, -1), {}, "nothing"),
    ],
)
def test_the_band_holds_until_a_landing_is_asked_for(tmp_path, reference, parameters, tells):
    flown = hovering(tmp_path, "px4", (0, 0, 7), parameters, tells=tells)
    flown.drone.set_mode("external")
    flown.reference = reference
    flown.run(12)
    assert min(row[3] for row in flown.drone.track) >= 3
    flown.situation.landing, flown.reference = True, (0, 0, -1)
    flown.run(25, until=lambda: not flown.drone.armed)


@BOTH
@pytest.mark.parametrize("tells", ["state", "motors"])
def test_a_height_that_reads_wrong_on_the_ground_is_noticed_and_aligned(tmp_path, firmware, tells):
    flown = Flown(write_block(tmp_path, firmware), firmware, zero=(0, 0, -8), tells=tells)
    flown.run(2)
    assert "+8.0 m too high" in flown.message
    flown.take_off(ROOF - 3)
    assert flown.flight.position[2] == pytest.approx(flown.drone.position[2], abs=0.3)
    flown.reference = (5, 0, 0)
    flown.run(20)
    assert flown.verdict().ok


def test_a_given_height_is_kept_but_questioned(tmp_path):
    bench = Bench(write_block(tmp_path), {"frame_offset": [0, 0, 1]}, pose=(0, 0, 8))
    bench.situation.motors_on = False
    bench.run(2)
    assert (bench.level, bench.flight.position) == (WARN, (0, 0, 9))
    assert "check frame_offset" in bench.message


def test_a_drone_parked_on_a_roof_is_at_its_height(tmp_path):
    bench = Bench(write_block(tmp_path), {"frame_offset": [BLOCK + 15, 0]}, pose=ZERO)
    bench.situation.motors_on = False
    bench.run(1)
    assert bench.flight.position[2] == ROOF


def test_motors_wrongly_said_to_be_off_do_not_put_a_flying_drone_on_the_ground(tmp_path):
    bench = Bench(write_block(tmp_path, origin=None), pose=lambda time: (-2 * time, 0, 15), reference=(-2, 0))
    bench.situation.motors_on = False
    bench.run(2)
    assert (bench["phase"], bench["charging"], bench.flight.position[2]) == ("flying", "true", 15)


@BOTH
@pytest.mark.parametrize("jump", [10, -10])
def test_a_height_that_jumps_in_flight_is_noticed_and_bridged(tmp_path, firmware, jump):
    flown = hovering(tmp_path, firmware, (0, 0, ROOF - 3))
    flown.drone.set_mode("external")
    flown.reference = (5, 0, 0)
    flown.run(2)
    flown.drone.jump(np.array([0, 0, jump]))
    flown.run(15)
    assert f"{jump:+.1f} m higher since it jumped" in flown.message
    assert flown.flight.position[2] == pytest.approx(flown.drone.position[2], abs=0.3)
    assert flown.verdict().ok


@BOTH
@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("link", ["none", "mavros"])
def test_a_pose_that_freezes_is_noticed_on_every_link(tmp_path, firmware, moving, link):
    flown = hovering(tmp_path, firmware, parameters={"autopilot": link}, tells="nothing")
    flown.drone.set_mode("external")
    flown.reference = (3 * moving, 0, 0)
    flown.run(3)
    flown.drone.frozen = True
    flown.run(0.3)
    flown.reference = (3, 0, 0)
    flown.run(3.5, until=lambda: "repeats its position" in flown.message or "pose is frozen" in flown.message)
    assert (set(flown.run(6)), flown.level) == ({ZERO}, ERROR)
    assert flown.drone.position[0] < 15
    flown.drone.frozen = False
    flown.run(3, until=lambda: math.hypot(*flown.command) > 1)
