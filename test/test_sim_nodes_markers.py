"""What noise_markers draws."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from ros_harness import ros_fixture  # noqa: F401  (first, because it skips this module without ROS)

# isort: split
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger
from test_sim_nodes import PAPER, TOWN, goal, odometry, twist, written
from visualization_msgs.msg import Marker, MarkerArray

from noise_cbf_ros import load_config
from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.model import Building, Receiver
from noise_cbf_ros.ros.dose_cloud import MOST_CELLS
from noise_cbf_ros.ros.map_messages import LATCHED, as_array
from noise_cbf_ros.ros.rotations import quaternion_from_yaw
from noise_cbf_ros.ros.viz.flight_markers import MOST_PATH_POINTS, FlightMarkers
from noise_cbf_ros.ros.viz.marker_shapes import OVER_LIMIT, share_colours
from noise_cbf_ros.ros.viz.site_markers import MOST_EDGES, SiteMarkers


def points_of(marker):
    return np.array([as_array(point) for point in marker.points]).reshape(-1, 3)


def by_name(markers):
    return {(marker.ns, marker.id): marker for marker in markers if marker.action == Marker.ADD}


@pytest.mark.ros
@pytest.mark.parametrize("method", ["bound", "obstacle_only"])
def test_the_node_draws_the_flight_and_colours_the_wall_that_hears_it(ros, method):
    arrays = ros.listen(MarkerArray, "markers")
    pose = odometry(1.6, 0.5, 0)
    pose.pose.pose.orientation = quaternion_from_yaw(math.pi / 4)
    poses = ros.repeat(Odometry, "odom", pose)
    ros.repeat(TwistStamped, "cmd_vel_ref", twist(-5, 0, 0))
    ros.repeat(TwistStamped, "cmd_vel", twist(0, 10, 0))
    ros.node.create_publisher(PoseStamped, "current_goal", LATCHED).publish(goal(7, 8, 0))
    ros.start("noise_markers", {"filter.method": method}, config=PAPER)

    def scene():
        return by_name(arrays[-1].markers) if arrays else {}

    def complete():
        drawn = scene()
        over = ("dose", 0) in drawn and any(colour.b == 1 for colour in drawn["dose", 0].colors)
        arrows = {("reference", 0), ("command", 0)} <= drawn.keys()
        return drawn if over and arrows and drawn["goal", 0].pose.position.x == 7 else None

    drawn, reach = ros.wait_for(complete, "a wall over its limit"), math.sqrt(0.5 / 0.35)
    assert {marker.header.frame_id for marker in drawn.values()} == {"map"}
    assert len(points_of(drawn["buildings", 0])) == 8
    walls = points_of(drawn["dose", 0]).reshape(-1, 2, 3)
    over = np.array([colour.b == 1 for colour in drawn["dose", 0].colors[::2]])
    assert any(np.allclose(wall[:, 0], 1) for wall in walls[over])  # the east wall
    assert not any(np.allclose(wall[:, 0], 0) for wall in walls)  # the west wall is out of earshot
    hubs = np.array([as_array(drawn["rotors", index].pose.position)[:2] for index in range(4)]) - (1.6, 0.5)
    assert hubs == pytest.approx(0.1 * math.sqrt(2) * np.array([[0, 1], [-1, 0], [0, -1], [1, 0]]))
    assert drawn["rotors", 0].scale.x == pytest.approx(0.2)
    assert np.linalg.norm(points_of(drawn["reach", 0]) - (1.6, 0.5, 0), axis=1) == pytest.approx(reach)
    assert np.diff(points_of(drawn["reference", 0]), axis=0)[0] == pytest.approx([-reach / 2, 0, 0])
    assert np.diff(points_of(drawn["command", 0]), axis=0)[0] == pytest.approx([0, reach, 0])
    assert drawn["worst", 0].text.startswith("box: ")

    poses.message = odometry(4, 4, 0)
    ros.wait_for(lambda: points_of(scene()["path", 0])[[0, -1], 0].tolist() == [1.6, 4], "the path flown")
    assert ros.call(Trigger, "noise_markers/reset_dose").success
    ros.wait_for(lambda: ("dose", 0) not in scene(), "the colours to clear")


def test_colours_run_from_green_to_red_and_mark_an_excess():
    quiet, half, full, over = share_colours(np.array([0.0, 0.5, 1.0, 1.01]))
    assert quiet[1] > 2 * quiet[0] and min(half[:2]) > 0.8 and full[0] > 2 * full[1]
    assert tuple(over) == OVER_LIMIT


def test_walls_roofs_and_receivers_show_their_height(tmp_path):
    config = load_config(written(tmp_path, TOWN))
    mast = Receiver("mast", np.array([[15.0, 0, 50], [15, 0, 70]]), config.limit)
    nest = Receiver("nest", np.array([[15.0, 5, 65]]), config.limit)
    config = replace(config, site=replace(config.site, receivers=(mast, nest)))
    ledger, here = DoseLedger(config), np.array([12.0, 0, 65])
    ledger.charge(here, here, 1.0)
    site = SiteMarkers(config, 0.1)
    drawn = by_name([*site.outlines(here), *site.dose(ledger.heard(), here)])

    assert set(points_of(drawn["buildings", 0])[:, 2]) == {0, 60}
    triangles = points_of(drawn["dose", 1]).reshape(-1, 3, 3)
    assert len(drawn["dose", 1].colors) == 3 * len(triangles)
    on_roof, on_wall = (triangles[..., 2] == 60).all(axis=1), np.isclose(triangles[..., 0], 10).all(axis=1)
    assert on_roof.any() and on_wall.any()
    assert np.ptp(points_of(drawn["dose", 0])[:, 2]) == 20
    assert points_of(drawn["dose", 2]).tolist() == [[15, 5, 65]]
    plumb = by_name(FlightMarkers(config, 0.1).drone(here, 0.0))["height", 0]
    assert points_of(plumb)[:, 2].tolist() == [65, 0]


def test_a_town_is_drawn_within_bounds_keeping_the_nearest_and_the_loudest(tmp_path):
    config = load_config(written(tmp_path, TOWN))
    x, y = 20.0 * np.indices((100, 100)).reshape(2, -1)
    houses = tuple(Building("house", box, 8.0, config.limit) for box in shapely.box(x, y, x + 10, y + 10))
    config = replace(config, site=replace(config.site, buildings=houses))
    ledger, start, here = DoseLedger(config), np.array([5.0, 5, 10]), np.array([1985.0, 1985, 12])
    ledger.charge(start, start, 1000.0)
    line = np.linspace(start + np.array([0, 0, 2]), here, 300)
    for position in line:
        ledger.charge(position, position, 0.01)
    site, heard = SiteMarkers(config, 0.1), ledger.heard()
    assert len(heard.share) > MOST_CELLS

    outlines = points_of(by_name(site.outlines(here))["buildings", 0])
    cells = points_of(by_name(site.dose(heard, here))["dose", 1])
    assert len(outlines) <= 6 * MOST_EDGES and len(cells) <= 12 * MOST_CELLS
    assert np.linalg.norm(outlines - here, axis=1).min() < 10
    assert max(np.linalg.norm(cells - place, axis=1).min() for place in (start, here)) < 10


def test_a_long_path_grows_coarser_and_keeps_its_ends():
    flight = FlightMarkers(load_config(PAPER), 0.01)
    for step in range(5 * MOST_PATH_POINTS):
        flight.visit(np.array([step, 0.0, 0.0]))
    path = points_of(flight.path(np.array([step, 0.0, 0.0]))[0])[:, 0]
    assert MOST_PATH_POINTS / 4 < len(path) <= MOST_PATH_POINTS
    assert (path[0], path[-1]) == (0, step)
    assert np.diff(path).max() < 25
