"""What the filter node does when its inputs, its clock or its own step go wrong."""

import itertools
import math
import signal

import pytest
from node_rig import (
    ERROR,
    LAGGING,
    NEAR,
    OK,
    RATE,
    WARN,
    ZERO,
    Rig,
    SimulatedClock,
    StandIn,
    odometry,
    ros_fixture,  # noqa: F401
    stamped,
    velocity_of,
    write_site,
)

# isort: split
from geometry_msgs.msg import Quaternion, TwistStamped
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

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


def test_bad_references_are_contained_and_flight_resumes(rig):
    bad = [
        stamped(math.nan),
        stamped(0, -math.inf),
        stamped(1e300),
        stamped(0, 0, 1e9),
        stamped(turn=math.nan),
    ]
    for reference in bad:
        rig.reference.message = reference
        rig.command(ZERO)
        rig.report(WARN, "NaN")
        rig.reference.message = stamped(*AWAY)
        rig.command(AWAY)
    rig.reference.message = stamped(-5000)
    rig.command((-3, 0, 0))
    for command in rig.commands:
        assert math.hypot(*velocity_of(command)) <= 3 + 1e-9
        assert command.twist.angular.z == 0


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
    ros.wait_for(lambda: "cleared: holding, because the pose is in" in rig.node.output, "the log")
    assert rig.node.output.count("east-north-up") == 2  # once as it came and once as it went


def test_stamps_from_another_clock_and_pose_jumps_do_no_harm(rig):
    for seconds in (1, 2**31 - 1):
        place, reference = odometry(NEAR), stamped(-0.5, seconds % 7 / 10)
        place.header.stamp.sec = reference.header.stamp.sec = seconds
        rig.pose.message, rig.reference.message = place, reference
        rig.command(velocity_of(reference))
    rig.pose.message = odometry(-5000)
    rig.ros.wait_for(
        lambda: any("jumped" in report["message"] for report in rig.reports), "the jump's report"
    )
    rig.reference.message = stamped(2)
    rig.command((2, 0, 0))
    rig.pose.message = odometry(9.7)
    rig.command(lambda velocity: velocity[0] < 0.5, "a stop at the wall")


def test_a_drone_on_hold_moves_away_when_the_budget_runs_low(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path, limit=3.0, **LAGGING))
    rig.report(ERROR, "has not arrived")
    drone = StandIn((NEAR, 0, 0))
    ros.node.create_subscription(TwistStamped, "cmd_vel", lambda command: drone.obey(velocity_of(command)), 1)
    rig.feed(drone.odometry, None)
    ros.wait_for(lambda: drone.drone.position[0] < 5.2, "the drone to back away")
    rig.report(WARN, "no reference")
    assert 0.3 < drone.verdict(rig.config).share_of_limit <= 1


def test_silent_sends_one_zero_and_keeps_charging(ros, tmp_path):
    rig = flying(ros, tmp_path, {"on_stale_reference": "silent", "pose_timeout": 30})
    start = len(rig.commands)
    rig.reference.message = None
    rig.report(status="silent")
    rig.dose_grows()
    sent = [velocity_of(command) for command in rig.commands[start:]]
    assert sent[-2:] == [AWAY, ZERO]
    rig.reference.message = stamped(*AWAY)
    rig.command(AWAY)


def test_a_late_timer_loses_no_dose(rig):
    before = rig.report()
    rig.node.popen.send_signal(signal.SIGSTOP)
    clock = rig.ros.node.get_clock()
    rig.ros.wait_for(lambda: clock.now().nanoseconds / 1e9 > before["stamp"] + 2, "two seconds")
    rig.node.popen.send_signal(signal.SIGCONT)
    rig.command(AWAY)
    after = rig.report(where=lambda report: report["stamp"] > before["stamp"] + 2.5)
    assert after["max_bound"] - before["max_bound"] > 2 * RATE


def test_an_exception_in_a_step_gives_zero_and_an_error(ros, tmp_path):
    script = tmp_path / "faulty.py"
    script.write_text(
        "from noise_cbf_ros.core.filter import SafetyFilter\n"
        "from noise_cbf_ros.ros.nodes.safety_filter import main\n"
        "step = SafetyFilter.step\n"
        "def faulty(self, time, position, reference, *more, **named):\n"
        "    1 / (reference[0] + 2)\n"
        "    return step(self, time, position, reference, *more, **named)\n"
        "SafetyFilter.step = faulty\n"
        "main()\n"
    )
    rig = flying(ros, tmp_path, name=script)
    rig.reference.message = stamped(-2)
    rig.report(ERROR, "ZeroDivisionError")
    rig.dose_grows()
    assert set(rig.more_commands(5)) == {ZERO}
    rig.reference.message = stamped(*AWAY)
    rig.command(AWAY)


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
    second = dose_at(start + 1)
    assert second - first == pytest.approx(RATE, abs=0.3 * RATE)

    clock.jump(50)
    clock.until = 51
    rig.command(AWAY)
    third = dose_at(51)
    assert third - second == pytest.approx(RATE, abs=0.3 * RATE)

    clock.until = 71
    clock.jump(71)  # simulated time that has passed
    assert dose_at(71) - third == pytest.approx(20 * RATE, rel=0.02)
    clock.until = 1e9
    clock.jump(1e9)  # a clock that has been set
    assert dose_at(1e9) - third == pytest.approx(20 * RATE, rel=0.1)
    assert rig.node.stop() == 0


def test_a_drone_that_flies_without_its_clock_is_stopped_and_charged(ros, tmp_path):
    sway = itertools.count()
    rig = Rig(ros, write_site(tmp_path), {"use_sim_time": True})
    rig.feed(lambda: odometry(NEAR, next(sway) * 1e-4), stamped(*AWAY))
    rig.report(ERROR, "use_sim_time")
    rig.dose_grows()
    assert {velocity_of(command) for command in rig.commands} == {ZERO}


def test_only_a_still_drone_with_its_motors_off_is_not_charged(ros, tmp_path):
    rig = flying(ros, tmp_path, {"pose_timeout": 1.5})
    motors = rig.ros.repeat(Bool, "motors_on", Bool(data=False))
    quiet = rig.report(charging="false")
    assert rig.dose() == quiet["max_bound"]
    assert rig.ros.call(Trigger, "safety_filter/reset_dose").success
    rig.report(max_bound=0, share_of_limit=0, worst_building="")

    steps = itertools.count()
    rig.pose.message = lambda: odometry(NEAR, math.sin(next(steps) / 50))
    rig.dose_grows()
    rig.pose.message = odometry(NEAR)
    rig.report(charging="false")
    rig.pose.message = None
    rig.report(ERROR, charging="true")
    rig.pose.message = odometry(NEAR)
    rig.report(charging="false")
    motors.message = Bool(data=True)
    rig.report(charging="true", worst_building="school")


def test_a_limit_that_was_passed_is_still_reported_out_of_earshot(ros, tmp_path):
    rig = Rig(ros, write_site(tmp_path, limit=0.3)).feed(odometry(NEAR), stamped(0))
    rig.report(where=lambda report: report["share_of_limit"] > 1)
    rig.pose.message = odometry(-20)
    rig.report(WARN, "more than its limit", status="free")
