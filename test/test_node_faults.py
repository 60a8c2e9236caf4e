"""The faults that need a real node: bad messages, signals and /clock. test_live_faults.py has the rest."""

import itertools
import math
import signal

import pytest
from node_rig import (
    ERROR,
    NEAR,
    OK,
    RATE,
    WARN,
    ZERO,
    Rig,
    SimulatedClock,
    odometry,
    ros_fixture,  # noqa: F401
    stamped,
    velocity_of,
    write_site,
)

# isort: split
from geometry_msgs.msg import Quaternion
from std_msgs.msg import Bool

pytestmark = pytest.mark.ros

AWAY = (-1.0, 0.25, 0.5)


@pytest.fixture
def rig(ros, tmp_path):
    """Hovers in earshot, and is asked to fly away."""
    return flying(ros, tmp_path)


def flying(ros, folder, parameters=None, **options):
    rig = Rig(ros, write_site(folder), parameters, **options).feed(odometry(NEAR), stamped(*AWAY))
    rig.report(status="free")  # each topic connects in its own time, and a brief fault is reported once
    rig.command(AWAY)
    return rig


def test_without_a_usable_pose_it_sends_zero_charges_on_and_recovers(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path)).feed(None, stamped(*AWAY, turn=0.3))
    rig.report(ERROR, "has not arrived")
    rig.more_commands(5)
    assert all(command.twist == stamped().twist for command in rig.commands)

    unturned = odometry(NEAR)
    unturned.pose.pose.orientation = Quaternion(w=0.0)
    flaws = {
        "stale": None,
        "position": odometry(math.nan),
        "quaternion": unturned,
        "east-north-up": odometry(NEAR, frame="map_ned"),
    }
    for text, message in flaws.items():
        rig.pose.message = odometry(NEAR)
        rig.command(AWAY)
        rig.pose.message = message
        rig.report(ERROR, text, status="holding")
        rig.command(ZERO)
        assert set(rig.more_commands(5)) == {ZERO}
        assert rig.commands[-1].twist.angular.z == 0
    rig.dose_grows()
    rig.pose.message = odometry(NEAR, body_velocity=(math.nan, 0, 0))
    rig.command(AWAY)
    rig.report(OK)
    rig.reference.message = stamped(turn=math.nan)
    rig.report(WARN, "NaN")
    ros.repeat(Bool, "motors_on", Bool(data=False))
    rig.report(charging="false", phase="parked")
    ros.wait_for(lambda: "cleared: holding, because the pose is in" in rig.node.output, "the log")
    assert rig.node.output.count("east-north-up") == 2  # once as it came and once as it went


def test_a_late_timer_loses_no_dose(rig):
    before = rig.report()
    rig.node.popen.send_signal(signal.SIGSTOP)
    clock = rig.ros.node.get_clock()
    rig.ros.wait_for(lambda: clock.now().nanoseconds / 1e9 > before["stamp"] + 2, "two seconds")
    rig.node.popen.send_signal(signal.SIGCONT)
    rig.command(AWAY)
    after = rig.report(where=lambda report: report["stamp"] > before["stamp"] + 2.5)
    assert after["max_bound"] - before["max_bound"] > 2 * RATE


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_last_command_before_a_shutdown_is_zero(rig, number):
    rig.node.popen.send_signal(number)  # twice, as under `ros2 launch` in a terminal
    assert rig.node.stop(number) == 0
    rig.ros.wait_for(lambda: velocity_of(rig.commands[-1]) == ZERO, "a last zero", timeout=10)
    assert "Traceback" not in rig.node.output


def test_dose_follows_a_simulated_clock_that_pauses_and_jumps(ros, tmp_path):
    clock = SimulatedClock(ros)
    rig = flying(ros, tmp_path, {"use_sim_time": True})
    assert 100 <= rig.commands[-1].header.stamp.sec <= clock.time

    def dose_at(time):
        clock.until = time
        return rig.report(WARN, "paused", where=lambda report: report["stamp"] == pytest.approx(time))[
            "max_bound"
        ]

    start = math.ceil(clock.time + 0.1)
    first = dose_at(start)
    assert set(rig.more_commands(5)) == {ZERO}
    assert rig.dose() == first
    assert dose_at(start + 1) - first == pytest.approx(RATE, abs=0.3 * RATE)
    clock.jump(50)
    clock.until = 51
    rig.command(AWAY)
    assert rig.node.stop() == 0


def test_a_drone_that_flies_without_its_clock_is_stopped_and_charged(ros, tmp_path):
    sway = itertools.count()
    rig = Rig(ros, write_site(tmp_path), {"use_sim_time": True})
    rig.feed(lambda: odometry(NEAR, next(sway) * 1e-4), stamped(*AWAY))
    rig.report(ERROR, "use_sim_time")
    rig.dose_grows()
    assert {velocity_of(command) for command in rig.commands} == {ZERO}
