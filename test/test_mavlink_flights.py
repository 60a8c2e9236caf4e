"""Flights through the MAVLink filter in simulated time, judged by the stand-in's true track."""

import math

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from mavlink_rig import FIRMWARES, NAN, SimulatedRig, setpoint, true_share

from noise_cbf_ros.mavlink.protocol import mav
from noise_cbf_ros.runtime.faults import Level
from noise_cbf_ros.sim.drones import Wind

both = pytest.mark.parametrize("firmware", FIRMWARES)
FAR = (-200, 0, 10)  # out of earshot


def errors(rig):
    return [line.text for line in rig.lines if line.level is Level.ERROR]


@both
def test_from_arming_to_landing_with_a_run_at_a_wall_in_wind(tmp_path, firmware):
    # The estimator started a kilometre away, where its metres are metres off the map's.
    rig = SimulatedRig(tmp_path, firmware, (-70, 0, 0), zero=(-1000, 300, 0), wind=Wind(4, seed=1))
    rig.take_off(8)
    assert rig.drone.position[:2] == pytest.approx((-70, 0), abs=2)
    rig.streaming = setpoint(velocity=(8, 0, 0))
    rig.wait(30)
    assert rig.flight.position == pytest.approx(rig.drone.position, abs=0.5)
    assert rig.command("NAV_RETURN_TO_LAUNCH")
    rig.until(lambda: not rig.drone.armed, "the landing", 60)
    flown = np.array(rig.drone.track)
    assert -40 < flown[:, 1].max() < -0.4
    assert true_share(flown[flown[:, 0] < 35]) <= 1
    assert rig.drone.events == [*("external", "armed"), *("return", "land", "disarmed")]
    assert not errors(rig)


@both
def test_nothing_is_armed_moved_or_switched_unasked(tmp_path, firmware):
    rig = SimulatedRig(tmp_path, firmware, (-10, 0, 0))
    rig.wait(12)
    rig.proxy.close()
    sent = {getattr(message, "command", None) for message in rig.standin.received}
    assert sent == {None, mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_REQUEST_MESSAGE}
    assert not rig.drone.events and not any(any(velocity) for _, velocity in rig.drone.setpoints)
    assert rig.flight.safety.ledger.worst()[1] < 0.01


def global_target(rig, place, frame, altitude):
    latitude, longitude = (round(degrees * 1e7) for degrees in rig.drone.geographic(place))
    mask = 0b110111111000
    return mav.MAVLink_set_position_target_global_int_message(
        0, 1, 1, frame, mask, latitude, longitude, altitude, *[0] * 8
    )


def reposition(rig, place):
    latitude, longitude = (round(degrees * 1e7) for degrees in rig.drone.geographic(place))
    altitude = rig.drone.elevation + place[2]
    return mav.MAVLink_command_int_message(1, 1, 0, 192, 0, 0, -1, 0, 0, NAN, latitude, longitude, altitude)


def go_to_item(rig, place):
    latitude, longitude = (round(degrees * 1e7) for degrees in rig.drone.geographic(place))
    return mav.MAVLink_mission_item_int_message(
        1, 1, 0, 3, 16, 2, 0, 0, 0, 0, 0, latitude, longitude, place[2] - 10
    )


WAYS = {  # to a place on the map, from FAR, facing east; and whether it must be repeated
    "local": ("px4", True, lambda rig, to: setpoint((to[0] + 200, to[1], to[2]))),
    "offset": ("ardupilot", False, lambda rig, to: setpoint(tuple(np.subtract(to, FAR)), frame=7)),
    "body": ("ardupilot", False, lambda rig, to: setpoint((-to[1], to[0] + 200, to[2] - 10), frame=9)),
    "above the sea": ("px4", True, lambda rig, to: global_target(rig, to, 5, 150 + to[2])),
    "above home": ("ardupilot", False, lambda rig, to: global_target(rig, to, 6, to[2] - 10)),
    "reposition": ("px4", False, reposition),
    "mission item": ("ardupilot", False, go_to_item),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_place_is_flown_to_by_velocities(tmp_path, way):
    firmware, repeated, make = WAYS[way]
    rig, place = SimulatedRig(tmp_path, firmware, FAR, zero=(-200, 0, 0)), (-170, 15, 14)
    rig.send(message := make(rig, place))
    rig.streaming = message if repeated else None
    rig.wait(22)
    assert rig.drone.position == pytest.approx(place, abs=0.5)
    assert max(x for _, x, _, _ in rig.drone.track) < place[0] + 1.5
    assert "refused" not in rig.log


@both
def test_a_place_inside_a_building_is_not_reached(tmp_path, firmware):
    rig = SimulatedRig(tmp_path, firmware, (-60, 0, 10), zero=(0, 0, 0))
    rig.streaming = setpoint((10, 0, 10))
    rig.wait(25)
    assert -40 < max(x for _, x, _, _ in rig.drone.track) < -0.4
    assert true_share(rig.drone.track) <= 1


@both
def test_body_velocities_and_turns_keep_their_sense(tmp_path, firmware):
    rig = SimulatedRig(tmp_path, firmware, FAR, zero=(-200, 0, 0))
    rig.streaming = setpoint(velocity=(0, 0, 0), yaw_rate=0.5)  # clockwise
    rig.wait(1)
    assert rig.drone.yaw == pytest.approx(-0.5, abs=0.06)
    rig.streaming = setpoint(velocity=(0, 0, 0), mask=2503, yaw=math.pi)  # south
    rig.wait(4)
    rig.streaming = setpoint(velocity=(1, 2, 0.5), frame=8)  # 2 forward, 1 to the right
    rig.wait(6)
    assert rig.drone.velocity == pytest.approx((-1, -2, 0.5), abs=0.25)
    rig.streaming = None
    assert rig.command("CONDITION_YAW", 90, 0, -1, 1)
    rig.wait(3)
    assert rig.drone.yaw == pytest.approx(0, abs=0.05)


def test_a_height_is_held_beside_a_velocity_across(tmp_path):
    rig = SimulatedRig(tmp_path, "px4", FAR, zero=(-200, 0, 0))
    rig.streaming = setpoint((NAN, NAN, 14), (0, 2, NAN), mask=0b110111000000)
    rig.wait(12)
    assert (*rig.drone.velocity[:2], rig.drone.position[2]) == pytest.approx((0, 2, 14), abs=0.2)


@pytest.mark.parametrize(("firmware", "timeout"), [("px4", 1), ("ardupilot", 3)])
def test_a_velocity_lasts_as_long_as_on_the_autopilot(tmp_path, firmware, timeout):
    rig = SimulatedRig(tmp_path, firmware, FAR, zero=(-200, 0, 0))
    rig.send(setpoint(velocity=(0, 1, 0)))
    rig.wait(timeout + 6)
    assert rig.drone.position[1] == pytest.approx(timeout, abs=0.4)
    assert rig.drone.mode == "external"


def test_silence_can_be_left_to_the_autopilot_s_failsafe(tmp_path):
    rig = SimulatedRig(tmp_path, "px4", (-200, 0, 0), settings={"on_stale_reference": "silent"})
    rig.take_off(3)
    rig.streaming = None
    rig.wait(4)
    assert rig.drone.mode == "hold"


@both
def test_a_pilot_takes_over_is_counted_and_hands_back(tmp_path, firmware):
    rig = SimulatedRig(tmp_path, firmware, (-60, 0, 10), zero=(0, 0, 0))
    rig.send(reposition(rig, (-60, 100, 10)))
    rig.wait(1)
    rig.drone.set_mode("manual")
    rig.drone.sticks = (4, 0, 0)
    rig.wait(7)
    assert "nothing is filtered" in rig.texts() and rig.flight.safety.ledger.worst()[1] > 0
    rig.drone.set_mode("external")
    rig.wait(8)
    assert (
        np.linalg.norm(rig.drone.velocity) < 0.5 and rig.drone.position[1] < 10
    )  # the old place is forgotten
    assert true_share(rig.drone.track) <= 1 and rig.drone.position[0] < -5


def freeze(rig):
    rig.drone.frozen = True


def invalidate(rig):
    rig.standin.valid = False


def delay(rig):
    advance, start, queue = rig.standin.advance, rig.drone.time, []

    def fall_behind(seconds):
        queue.extend((2 * rig.drone.time - start, frame) for frame in advance(seconds))
        return [queue.pop(0)[1] for due, _ in list(queue) if due <= rig.drone.time]

    rig.standin.advance = fall_behind


@both
@pytest.mark.parametrize(
    ("fault", "word"), [(freeze, "repeats"), (invalidate, "invalid"), (delay, "delayed")]
)
def test_a_bad_pose_stops_the_drone(tmp_path, firmware, fault, word):
    rig = SimulatedRig(tmp_path, firmware, FAR, zero=(-200, 0, 0))
    rig.streaming = setpoint(velocity=(3, 0, 0))
    rig.wait(3)
    fault(rig)
    rig.wait(5)
    assert word in rig.texts() and np.linalg.norm(rig.drone.velocity) < 0.5


def test_a_simulator_that_loses_a_second_is_flown_on(tmp_path):
    rig = SimulatedRig(tmp_path, "ardupilot", FAR, zero=(-200, 0, 0))
    rig.standin.booted += 1
    rig.streaming = setpoint(velocity=(2, 0, 0))
    rig.wait(8)
    assert "cleared: the autopilot's clock loses time" in rig.log and not rig.of_kind("TIMESYNC")
    assert not rig.faults
    assert rig.drone.velocity[0] == pytest.approx(2, abs=0.2)


@both
def test_streams_are_won_back_from_a_planner_and_after_a_restart(tmp_path, firmware):
    rig = SimulatedRig(tmp_path, firmware, (-200, 0, 0))
    assert rig.command("SET_MESSAGE_INTERVAL", 32, 1e6)
    rig.wait(2)
    assert rig.standin.intervals["LOCAL_POSITION_NED"] == 0.05 and not errors(rig)
    assert rig.command("SET_MESSAGE_INTERVAL", 32, 1e4)
    rig.wait(2)
    assert rig.standin.intervals["LOCAL_POSITION_NED"] == 0.01

    moved = type(rig.drone)((-200, 0, 0), zero=(-150, 0, 0))
    rig.drone.reference, rig.drone._zero = moved.reference, moved._zero
    rig.standin.intervals, rig.standin.booted = {"HEARTBEAT": 1.0}, rig.drone.time
    rig.wait(5)
    assert rig.flight.position == pytest.approx((-200, 0, 0), abs=0.2)


@pytest.mark.parametrize(
    ("firmware", "name", "value", "key"),
    [
        ("px4", "MPC_XY_VEL_MAX", 5, "drone.max_speed"),
        ("px4", "MPC_Z_VEL_MAX_DN", 1, "drone.max_descent_speed"),
        ("ardupilot", "WPNAV_ACCEL", 100, "drone.max_acceleration"),
        ("ardupilot", "PSC_JERK_XY", 2, "drone.max_jerk"),
    ],
)
def test_a_limit_below_a_bound_is_named_and_bars_arming_until_mended(tmp_path, firmware, name, value, key):
    rig = SimulatedRig(tmp_path, firmware, (-200, 0, 0), parameters={name: value})
    assert any(name in text and key in text for text in errors(rig))
    assert not rig.command("COMPONENT_ARM_DISARM", 1) and not rig.drone.armed
    rig.send(mav.MAVLink_param_set_message(1, 1, name.encode(), value * 3, 9))
    rig.wait(0.2)
    assert rig.command("COMPONENT_ARM_DISARM", 1)


def test_renamed_weak_and_missing_parameters(tmp_path):
    rig = SimulatedRig(tmp_path, "ardupilot", (-200, 0, 0), parameters={"WP_ACC": 1.5, "ANGLE_MAX": 1500})
    assert "WP_ACC = 1.5 allows only 1.5" in rig.log and "ANGLE_MAX is 1500" in rig.log
    del rig.standin.parameters["PSC_JERK_Z"], rig.proxy._autopilot.parameters["PSC_JERK_Z"]
    rig.wait(10)
    assert "not checked against PSC_JERK_Z" in rig.log


@both
def test_a_take_off_waits_a_moment_for_the_position_but_is_not_overtaken(tmp_path, firmware):
    rig = SimulatedRig(tmp_path, firmware, (-200, 0, 0))
    rig.standin.valid = False
    assert firmware == "px4" or rig.set_mode("external")
    assert rig.command("COMPONENT_ARM_DISARM", 1)
    rig.wait(0.5)
    values = 0, 0, 0, NAN, 0, 0, 155 if firmware == "px4" else 5
    assert not rig.command("NAV_TAKEOFF", *values) and "not known" in rig.texts()

    rig.send(mav.MAVLink_command_long_message(1, 1, mav.MAV_CMD_NAV_TAKEOFF, 0, *values))
    assert rig.command("COMPONENT_ARM_DISARM", 1)
    rig.standin.valid = True
    rig.wait(1)
    assert rig.drone.position[2] == 0

    rig.standin.valid = False
    rig.wait(0.5)
    rig.standin.valid = True
    assert rig.command("NAV_TAKEOFF", *values)
    rig.until(lambda: rig.drone.position[2] > 1, "the take-off")


def test_copter_s_take_off_ends_at_the_ceiling(tmp_path):
    rig = SimulatedRig(tmp_path, "ardupilot", (-200, 0, 0), drone={"max_altitude": 15})
    assert rig.set_mode("external") and rig.command("COMPONENT_ARM_DISARM", 1)
    assert rig.command("NAV_TAKEOFF", 0, 0, 0, 0, 0, 0, 50)
    rig.wait(25)
    assert rig.drone.position[2] > 10 and max(z for *_, z in rig.drone.track) <= 15


def test_px4_s_own_take_off_is_checked_first(tmp_path):
    rig = SimulatedRig(tmp_path, "px4", (-200, 0, 0))
    assert rig.command("COMPONENT_ARM_DISARM", 1)
    assert not rig.command("NAV_TAKEOFF", 0, 0, 0, NAN, NAN, NAN, 150 + 50) and "max_altitude" in rig.texts()
    assert not rig.command("NAV_TAKEOFF", 0, 0, 0, NAN, 48.71, 2.17, 155) and "elsewhere" in rig.texts()
    assert rig.command("NAV_TAKEOFF", 0, 0, 0, NAN, 0, 0, 155)
    passed = [message for message in rig.standin.received if getattr(message, "command", 0) == 22]
    assert len(passed) == 1 and math.isnan(passed[0].param5)
    rig.wait(8)
    assert rig.drone.position[2] == pytest.approx(5, abs=0.5)


def test_a_place_on_the_ground_does_not_launch_px4(tmp_path):
    rig = SimulatedRig(tmp_path, "px4", (-200, 0, 0))
    rig.streaming = setpoint((0, 0, 0.1))
    assert rig.set_mode("external") and rig.command("COMPONENT_ARM_DISARM", 1)
    rig.wait(3)
    assert max(z for *_, z in rig.drone.track) == 0
