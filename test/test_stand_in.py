"""The stand-in autopilots have the rules that the tests of the links rely on."""

import pytest
from stand_in import IN_AIR, ON_GROUND, TAKING_OFF, CopterStandIn, Px4StandIn


def test_copter_lifts_only_by_a_take_off_that_no_velocity_interrupts():
    copter = CopterStandIn((0, 0, 0))
    assert copter.set_mode("external") and copter.arm() and copter.take_off(10)
    copter.velocity_setpoint((0, 0, 2))
    copter.advance(11)
    assert copter.landed_state == ON_GROUND and not copter.armed
    assert copter.arm() and copter.take_off(10)
    copter.advance(2)
    assert copter.landed_state == TAKING_OFF
    copter.advance(15)
    assert copter.landed_state == IN_AIR and copter.position[2] == pytest.approx(10, abs=1)


def test_copter_keeps_its_last_velocity_for_three_seconds():
    copter = CopterStandIn((0, 0, 10))
    copter.set_mode("external")
    copter.velocity_setpoint((2, 0, 0))
    copter.advance(10)
    assert copter.position[0] == pytest.approx(6, abs=0.5)


def test_px4_needs_a_heartbeat_to_enter_offboard_and_to_stay():
    px4 = Px4StandIn((0, 0, 0))
    assert not px4.set_mode("external")
    px4.offboard_heartbeat()
    px4.velocity_setpoint((0, 0, 1))
    assert px4.set_mode("external") and px4.arm()
    px4.advance(2)
    assert px4.mode == "hold" and px4.position[2] > 0.5
    px4.set_mode("land")
    px4.advance(6)
    assert not px4.armed


@pytest.mark.parametrize(("kind", "east"), [(Px4StandIn, 997.0), (CopterStandIn, 998.1)])
def test_local_metres_are_not_the_ellipsoid_s(kind, east):
    assert kind((1000, 0, 0), zero=(0, 0, 0)).estimate()[0][0] == pytest.approx(east, abs=0.1)
