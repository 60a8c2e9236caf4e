"""The dose outlives the filter node's process."""

import resource
import signal
import time

import pytest
from node_rig import (
    ERROR,
    LAGGING,
    NEAR,
    OK,
    RATE,
    WARN,
    Rig,
    StandIn,
    odometry,
    ros_fixture,  # noqa: F401
    stamped,
    velocity_of,
    write_site,
)

# isort: split
from geometry_msgs.msg import TwistStamped
from std_srvs.srv import Trigger

from noise_cbf_ros.runtime.state_file import read_state, write_state

pytestmark = pytest.mark.ros

FAR = 0.0  # out of earshot


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "dose"


def hovering(ros, path, **site):
    rig = Rig(ros, write_site(path.parents[1], **site), {"state_file": path, "pose_timeout": 5})
    rig.feed(odometry(NEAR), stamped()).report(worst_building="school")
    return rig


def saved_dose(path):
    return read_state(path).dose.doses.max(initial=0.0) if path.exists() else 0.0


def test_a_killed_and_restarted_flight_stays_under_the_limit_as_a_whole(ros, tmp_path, path):
    rig = Rig(ros, write_site(tmp_path, limit=1.5, **LAGGING), {"state_file": path})
    drone = StandIn((2, 0, 0), timeout=0.5)
    ros.node.create_subscription(TwistStamped, "cmd_vel", lambda command: drone.obey(velocity_of(command)), 1)
    rig.feed(drone.odometry, stamped(3))
    rig.report(where=lambda report: report["share_of_limit"] > 0.8)
    rig.reference.message = stamped(-3)
    ros.wait_for(lambda: drone.drone.position[0] < 4.5, "the drone to leave earshot")
    rig.node.stop(signal.SIGKILL)
    spent = rig.reports[-1]["share_of_limit"]
    first = drone.verdict(rig.config).share_of_limit
    assert first > 0.5  # so a second flight like it would break the limit

    rig.reference.message = stamped(3)
    rig.restart()
    rig.report(where=lambda report: report["status"] != "free" and drone.drone.position[0] > 4)
    for _ in range(3):
        assert rig.report()["share_of_limit"] >= spent
    assert drone.verdict(rig.config).share_of_limit <= 1


def test_a_killed_filter_charges_the_hover_until_its_restart_but_not_a_whole_night(ros, path):
    rig = hovering(ros, path)
    before = rig.report()
    ros.wait_for(lambda: saved_dose(path) > before["max_bound"], "the file to catch up with the dose")
    rig.node.stop(signal.SIGKILL)
    killed, dose = read_state(path), saved_dose(path)

    write_state(path, killed._replace(uptime=killed.uptime - 60, time=killed.time - 60))
    rig.restart()
    after = rig.report(status="free")
    hovered = after["stamp"] - before["stamp"] + 60
    assert RATE * hovered <= after["max_bound"] - before["max_bound"] <= RATE * (hovered + 5)
    rig.node.stop(signal.SIGKILL)

    write_state(path, killed._replace(boot="yesterday's", time=time.time() - 86400))
    rig.pose.message = odometry(-100)
    rig.restart()
    assert dose < rig.report(status="free")["max_bound"] < dose + RATE * 10


def test_a_shutdown_saves_the_exact_dose_and_a_reset_reaches_the_file(ros, path):
    rig = hovering(ros, path)
    rig.pose.message = odometry(FAR)
    dose = ros.wait_for(lambda: (first := rig.dose()) == rig.dose() and first, "the dose to settle")
    assert rig.node.stop() == 0
    assert saved_dose(path) == pytest.approx(dose, rel=1e-5)

    rig.restart()
    assert rig.report(OK)["max_bound"] == dose
    second = ros.start("safety_filter", config=rig.config, state_file=path, remap={"__ns": "/other"})
    assert second.wait() == 2
    assert "another filter" in second.output

    assert ros.call(Trigger, "safety_filter/reset_dose").success
    ros.wait_for(lambda: saved_dose(path) == 0, "an empty file")


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_on_a_full_disk_the_last_file_stays_whole_and_writing_resumes(ros, path):
    rig = hovering(ros, path)
    ros.wait_for(lambda: saved_dose(path) > 0, "a first file")
    pid = rig.node.popen.pid
    room = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (100, room[1]))  # a write now fails part of the way
    rig.report(ERROR, "cannot be written")
    last_good = path.read_bytes()
    rig.report(ERROR, "cannot be written", status="free")
    assert path.read_bytes() == last_good
    dose = saved_dose(path)

    resource.prlimit(pid, resource.RLIMIT_FSIZE, room)
    rig.report(OK)
    assert saved_dose(path) > dose


def test_a_foreign_or_damaged_file_is_reported_and_kept(ros, tmp_path, path):
    rig = hovering(ros, path)
    assert rig.node.stop() == 0
    foreign = path.read_bytes()
    spare = path.with_name("dose.1")
    damaged = foreign[:-3] + b"???"
    spare.write_bytes(damaged)

    write_site(tmp_path, wall=10.5)
    rig.pose.message = odometry(FAR)
    rig.restart()
    report = rig.report(ERROR, "another map", status="free")
    assert f"{spare} is damaged" in report["message"]
    assert report["max_bound"] == 0
    rig.pose.message = odometry(NEAR)
    rig.dose_grows()
    dose = rig.dose()
    assert rig.node.stop() == 0
    assert "another map" in rig.node.output

    rig.restart()  # this map's dose has a file of its own meanwhile
    assert rig.report(WARN, "dose.2")["max_bound"] >= dose
    assert (path.read_bytes(), spare.read_bytes()) == (foreign, damaged)
