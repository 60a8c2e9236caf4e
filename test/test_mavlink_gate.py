"""Each way in which a planner can move the drone is filtered or refused, and the pilot's ways stay open."""

import math
import random

import numpy as np
import pytest

pytest.importorskip("pymavlink")

from mavlink_rig import FIRMWARES, NAN, SimulatedRig, setpoint
from mavlink_stand_in import MODES

from noise_cbf_ros.mavlink.protocol import Sender, mav


@pytest.fixture(params=FIRMWARES)
def rig(request, tmp_path):
    return SimulatedRig(tmp_path, request.param, (-200, 0, 10), zero=(-200, 0, 0))


def passed(rig):
    """Return the frames of the planner's that have reached the autopilot."""
    return [bytes(message.get_msgbuf()) for message in rig.standin.received if message.get_srcSystem() == 255]


def far_away(frame=6, latitude=0):
    return mav.MAVLink_set_position_target_global_int_message(0, 1, 1, frame, 3576, latitude, 0, 10, *[0] * 8)


def test_a_refused_setpoint_stops_the_drone_and_names_the_cause(rig):
    other = setpoint(velocity=(1, 0, 0))
    other.target_system = 7
    for message, cause in [
        (setpoint(mask=0b110000111111, acceleration=(1, 0, 0)), "an acceleration"),
        (mav.MAVLink_set_attitude_target_message(0, 1, 1, 7, [1, 0, 0, 0], 0, 0, 0, 0.9), "only velocities"),
        (setpoint(velocity=(math.inf, 0, 0)), "absurd"),
        (setpoint(velocity=(NAN, NAN, NAN), mask=3527), "neither"),
        (setpoint(velocity=(1, 0, 0), frame=4), "frame 4"),
        (far_away(), "100 km"),
        (far_away(frame=11), "frame 11"),
        (far_away(latitude=2_000_000_000), "impossible"),
    ]:
        rig.send(setpoint(velocity=(0, 1, 0)))
        rig.wait(0.2)
        rig.send(message)
        rig.wait(0.6)
        assert cause in rig.texts() and rig.drone.setpoints[-1][1] == pytest.approx((0, 0, 0), abs=0.01)
    rig.send(other)
    rig.wait(0.1)
    assert "system 7" in rig.texts() and not passed(rig)


def test_paths_of_the_autopilot_s_own_are_refused(rig):
    for name in (
        "MISSION_START",
        "NAV_WAYPOINT",
        "DO_ORBIT",
        "DO_CHANGE_ALTITUDE",
        "DO_FOLLOW",
        "DO_AUX_FUNCTION",
    ):
        assert not rig.command(name, 1) and f"refused {name}: " in rig.texts()
    assert not rig.set_mode("mission")
    assert not rig.command("DO_SET_MODE", mav.MAV_MODE_AUTO_ARMED)
    assert not rig.ask(mav.MAVLink_set_mode_message(1, 1, MODES[rig.standin.firmware]["mission"]), 11)
    assert not rig.ask(mav.MAVLink_command_int_message(0, 100, 0, 300, *[0] * 9), 300)
    assert not rig.ask(mav.MAVLink_command_long_message(1, 1, 262, 0, 6, *[0] * 6), 262)
    assert not passed(rig)


def test_a_running_mission_cannot_be_changed_resumed_or_armed_into(rig):
    rig.drone.set_mode("mission")
    rig.wait(2)
    rig.send(mav.MAVLink_mission_count_message(1, 1, 3))
    assert not rig.command("DO_SET_MISSION_CURRENT", 2) and not rig.command("DO_PAUSE_CONTINUE", 1)
    assert not rig.command("DO_REPOSITION", -1, 1, 0, NAN, 48.71, 2.17, 160)
    assert rig.of_kind("MISSION_ACK")[0].type == mav.MAV_MISSION_DENIED
    rig.drone.armed = False
    rig.wait(0.3)
    assert not rig.command("COMPONENT_ARM_DISARM", 1) and not passed(rig)


def test_the_pilot_s_ways_and_other_traffic_pass_byte_for_byte(rig):
    unknown = bytes([0xFD, 1, 0, 0, 0, 255, 190, 0x34, 0xF2, 0, 9, 1, 2])
    sent = [
        rig.send(message)
        for message in (
            mav.MAVLink_heartbeat_message(6, 8, 0, 0, 4, 3),
            mav.MAVLink_manual_control_message(1, 500, 0, 500, 0, 0),
            mav.MAVLink_rc_channels_override_message(1, 1, *[1500] * 8),
            mav.MAVLink_mission_count_message(1, 1, 3),
            mav.MAVLink_param_request_list_message(1, 1),
            *(mav.MAVLink_command_long_message(1, 1, number, *[0] * 8) for number in (185, 208, 400, 2000)),
        )
    ]
    rig.send_bytes(unknown)
    rig.wait(0.1)
    assert passed(rig) == sent and unknown in [bytes(each.get_msgbuf()) for each in rig.standin.received]
    for mode in ("manual", "hold", "return", "land"):
        assert rig.set_mode(mode) and mode in rig.drone.events[-2:]
    assert rig.command("NAV_RETURN_TO_LAUNCH") and rig.command("NAV_LAND") and rig.command("NAV_LOITER_UNLIM")
    assert {ack.target_system for ack in rig.of_kind("COMMAND_ACK")} == {255}


def test_a_planner_gets_only_the_parameters_that_it_asks_for(rig):
    name = next(iter(rig.standin.parameters))
    rig.send(mav.MAVLink_param_request_read_message(1, 1, name.encode(), -1))
    rig.wait(11)
    assert [message.param_id for message in rig.of_kind("PARAM_VALUE")] == [name]


def test_mavlink_1_is_filtered_too(rig):
    rig.send_bytes(setpoint(velocity=(0, 50, 0)).pack(mav.MAVLink(None, 255, 0), force_mavlink1=True))
    rig.wait(0.9)
    assert 0.5 < rig.drone.setpoints[-1][1][1] <= 8 and not passed(rig)


def test_speed_and_pause_act_on_the_filter_s_own_flight_to_a_place(rig):
    assert rig.command("DO_CHANGE_SPEED", 1, 2)
    assert rig.command("DO_REPOSITION", -1, 0, 0, NAN, 48.705, 2.167, NAN)
    rig.wait(6)
    assert np.linalg.norm(rig.drone.velocity) == pytest.approx(2, abs=0.2)
    assert rig.command("DO_PAUSE_CONTINUE", 0)
    rig.wait(5)
    assert np.linalg.norm(rig.drone.velocity) < 0.2 and len(passed(rig)) == 0


def test_another_drone_on_the_link_is_not_mistaken_for_ours(rig):
    stranger = Sender(2, 1).pack(mav.MAVLink_local_position_ned_message(10**6, 0, 199, -10, 0, 0, 0))
    rig._vehicle.waiting += stranger
    rig.wait(0.2)
    assert rig.flight.position == pytest.approx((-200, 0, 10), abs=0.2) and "jump" not in rig.log


def test_no_odd_value_in_any_message_ends_the_filter(rig):
    rng = random.Random(1)
    floats = (0.0, 1.0, 2.0, 4.0, -1.0, 3e38, NAN, math.inf, -math.inf)
    commands = (22, 115, 176, 178, 192, 193, 262, 400, 511, 60000)

    def value(field, kind):
        if field == "target_system":
            return 1
        if field == "command":
            return rng.choice(commands)
        if kind == "float":
            return rng.choice(floats)
        return rng.choice((0, 1, 2, 3, 7, 8, 255) if kind == "uint8_t" else (0, 7, 56, 1479, 3576))

    rig.standin.hear = lambda _: None
    for _ in range(1500):
        kind = mav.mavlink_map[rng.choice((11, 39, 73, 75, 76, 84, 86))]
        rig.send(kind(*map(value, kind.fieldnames, kind.fieldtypes)))
        rig.proxy.relay()
        if rng.random() < 0.03:
            rig.step()
    assert "refused" in rig.log and "a step failed" not in rig.log and "internal error" not in rig.log
