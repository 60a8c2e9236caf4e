"""What the filter node tells programs and RViz, and limits that change in flight."""

import math

import pytest
from node_rig import Rig, odometry, ros_fixture, stamped  # noqa: F401

# isort: split
import autopilot_messages as packages
from diagnostic_msgs.msg import DiagnosticStatus
from live_rig import BLOCK, write_block
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

pytestmark = pytest.mark.ros

HERE = (BLOCK - 12, 0, 10)


def hovering(ros, config, **parameters):
    rig = Rig(ros, config, {"pose_timeout": 30, "reference_timeout": 30} | parameters)
    rig.feed(odometry(*HERE), stamped()).report(worst_building="flats")
    return rig


def test_the_status_names_the_rule_that_acts_and_limits_change_in_flight(ros, tmp_path):
    def write(*rules, **drone):
        noise = {"limit_db": 120, "limits": [{"lamax_db": 110}, *rules]}
        return write_block(tmp_path, origin=None, noise=noise, **drone)

    rig = hovering(ros, write())
    statuses = ros.listen(DiagnosticStatus, "safety_filter/status")

    def status(**wanted):
        def latest():
            values = {pair.key: pair.value for pair in statuses[-1].values} if statuses else {}
            return values if values and wanted.items() <= values.items() else None

        statuses.clear()
        return ros.wait_for(latest, f"a status with {wanted}")

    def change(name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return ros.call(SetParameters, "safety_filter/set_parameters", request).results[0]

    def limit_db():
        values = status()
        return float(values["level_db"]) - 10 * math.log10(float(values["share_of_limit"]))

    status(status="free", phase="flying", cause="")
    rig.more_commands(40)
    assert len(statuses) >= 30
    assert change("noise.limit_db", 110).successful
    rig.more_commands(3)
    assert limit_db() == pytest.approx(110, abs=0.1)
    for name, value in [("noise.limit_db", "loud"), ("noise.limits", "[{laeq_db: 40, window: -1}]")]:
        refusal = change(name, value)
        assert not refusal.successful and name in refusal.reason
    assert limit_db() == pytest.approx(110, abs=0.1)

    write(max_speed=2)
    assert "drone.max_speed cannot change" in ros.call(Trigger, "safety_filter/reload_limits").message
    write({"lamax_db": 53}, {"laeq_db": 70, "window": 600})
    assert ros.call(Trigger, "safety_filter/reload_limits").success
    request = GetParameters.Request(names=["noise.limit_db"])
    shown = ros.call(GetParameters, "safety_filter/get_parameters", request).values[0]
    assert max(shown.double_value, shown.integer_value) == 110
    rig.pose.message, rig.reference.message = odometry(BLOCK - 12.5, 0, 10), stamped(5)
    status(cause="noise", cause_building="flats", cause_rule="LAmax 53 dB")
    assert "new limits are in force: noise.limit_db = 110" in rig.node.output


def test_markers_show_the_filter_s_own_dose_frame_and_backup(ros, tmp_path):
    config = write_block(tmp_path, noise={"floor_db": None, "limit_db": 100})
    arrays, edges = ros.listen(MarkerArray, "markers"), ros.listen(packages.tf2_msgs().TFMessage, "/tf")
    ros.start("noise_markers", config=config, env=packages.installed(tmp_path, "tf2_msgs"))
    rig = hovering(ros, config, frame_offset=[2.0, 5.0])

    def drawn(test, what):
        def scene():
            markers = [marker for array in arrays[-10:] for marker in array.markers]
            shown = {(marker.ns, marker.id): marker for marker in markers}
            shown = {key: marker for key, marker in shown.items() if marker.action == Marker.ADD}
            return shown if ("worst", 0) in shown and test(shown) else None

        return ros.wait_for(scene, what)

    shown = drawn(
        lambda shown: ("dose", 1) in shown and "free" in shown["worst", 0].text, "the filter's dose"
    )
    ball = shown["drone", 0]
    assert (ball.pose.position.x, ball.pose.position.y, ball.scale.x > 2) == (HERE[0] + 2, 5, True)
    assert shown["worst", 0].text.startswith("flats: ") and " dB against " in shown["worst", 0].text
    assert [shown["legend", n].text for n in (1, 3)] == ["10 dB under", "at the limit"]
    assert ("reach", 0) not in shown
    edge = ros.wait_for(lambda: edges and edges[-1].transforms[0], "a transform")
    assert (edge.header.frame_id, edge.child_frame_id, edge.transform.translation.y) == (
        "map",
        "noise_cbf_drone",
        5,
    )

    rig.reference.message = stamped(-3)
    drawn(lambda shown: {("backup", 0), ("command", 0)} <= shown.keys(), "the backup path")
    rig.reference.message = stamped()
    ros.repeat(Bool, "motors_on", Bool(data=False))
    rig.report(charging="false")
    assert ros.call(Trigger, "safety_filter/reset_dose").success
    drawn(lambda shown: ("dose", 1) not in shown and shown["worst", 0].text.startswith("quiet"), "the reset")
