"""Mission files: where their items lead, and which are refused."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
from map_files import write_raster
from shared_files import SHARED, needs_shared

from noise_cbf_ros import InputError, load_config
from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.maps.geo import LocalFrame

SITE = """
map:
  dimensions: 3
  origin: {latitude: 50.5, longitude: 4.5}
  buildings: [{name: Mill, polygon: [[0, 50], [20, 50], [20, 70], [0, 70]], height: 10}]
noise: {kernel: acoustic, sound_power_db: 85, floor_db: 40, limit_db: 58}
drone: {rotor_radius: 0.2, max_speed: 12, max_climb_speed: 3}
flight: {mission: route.txt}
"""
FRAME = LocalFrame(Origin(50.5, 4.5))


def item(command, at=None, *first, frame=3):
    """Return frame, command and parameters. `at` is x, y and the altitude."""
    place = [0, 0, 0] if at is None else [*map(float, FRAME.to_geographic(*at[:2])[::-1]), at[2]]
    return frame if at else 2, command, [*first, 0, 0, 0, 0][:4] + place


def as_waypoints(items):
    rows = [item(16, (0, 0, 100), frame=0), *items]
    lines = ["\t".join(map(str, [n, 0, f, c, *params, 1])) for n, (f, c, params) in enumerate(rows)]
    return "\n".join(["QGC WPL 110", *lines, ""])


def as_plan(items, **mission):
    entries = [
        each
        if isinstance(each, dict)
        else {"type": "SimpleItem", "frame": each[0], "command": each[1], "params": each[2], "doJumpId": n}
        for n, each in enumerate(items, 1)
    ]
    mission = {"firmwareType": 12, "hoverSpeed": 10, "plannedHomePosition": [50.5, 4.5, 100]} | mission
    return json.dumps({"fileType": "Plan", "mission": {"items": entries, **mission}})


def load(folder, text, *overrides):
    (folder / "route.txt").write_text(text)
    (folder / "site.yaml").write_text(SITE)
    return load_config(folder / "site.yaml", overrides)


def places(config):
    return np.array([waypoint.at for waypoint in config.flight.waypoints])


TAKE_OFF = item(22, (0, 0, 30))


@pytest.mark.parametrize("written", [as_plan, as_waypoints])
def test_both_formats_give_the_same_flight(tmp_path, written):
    items = [
        TAKE_OFF,
        item(16, (100, 0, 140), 5, frame=0),
        item(178, None, 1, 4),
        item(2000),
        item(19, (100, -50, 40), 20, frame=10),
        item(93, None, 7),
        item(178, None, 1, -2),
        item(20),
    ]
    config = load(tmp_path, written(items), "flight.return_altitude=60")
    expected = [[0, 0, 30], [100, 0, 40], [100, -50, 40], [100, -50, 60], [0, 0, 60], [0, 0, 0]]
    assert places(config) == pytest.approx(np.array(expected), abs=1e-3)
    waypoints = config.flight.waypoints
    assert [waypoint.hold for waypoint in waypoints] == [0, 5, 27, 0, 0, 0]
    assert [waypoints[2].speed, waypoints[4].speed] == pytest.approx([4, 10])
    assert [waypoint.lands for waypoint in waypoints] == [False] * 5 + [True]


def test_jumps_repeat_circles_are_flown_and_a_landing_comes_straight_down(tmp_path):
    items = [TAKE_OFF, item(16, (50, 0, 30)), item(16, (50, -50, 30)), item(177, None, 2, 2)]
    items += [item(18, (50, -100, 30), 2, 0, 10), item(21, (200, 0, 0))]
    found = places(load(tmp_path, as_waypoints(items)))
    assert found[1:7, 1] == pytest.approx([0, -50] * 3, abs=1e-3)
    circle = found[7:-2]
    assert np.linalg.norm(circle - [50, -100, 30], axis=1) == pytest.approx(10, abs=1e-3)
    assert np.linalg.norm(np.diff(circle, axis=0), axis=1).sum() == pytest.approx(40 * math.pi, rel=0.01)
    assert found[-2:] == pytest.approx(np.array([[200, 0, 30], [200, 0, 0]]), abs=1e-3)


def test_only_px4_flies_to_the_position_of_a_take_off(tmp_path):
    items = [item(22, (40, 0, 30))]
    assert places(load(tmp_path, as_plan(items)))[:, 0] == pytest.approx([0, 40], abs=1e-3)
    assert places(load(tmp_path, as_waypoints(items)))[:, 0] == pytest.approx([0], abs=1e-3)


def test_the_three_frames_differ_over_terrain(tmp_path):
    write_raster(tmp_path / "dem.tif", lambda x, y: 100 + np.maximum(0, 20 - np.abs(x - 100) / 2))
    ends = [(100, 0, 30, 3), (100, 0, 135, 0), (100, 0, 30, 10), (200, 0, 30, 10)]
    items = [TAKE_OFF, *(item(16, end[:3], frame=end[3]) for end in ends), item(16, (0, 0, 30), frame=10)]
    config = load(tmp_path, as_plan(items), "map.terrain=dem.tif")
    found = places(config)
    assert found[1:4, 2] == pytest.approx([30, 35, 50], abs=1.5)
    following = np.vstack([np.linspace(a, b, 20) for a, b in pairwise(found[3:])])
    assert following[:, 2] - config.site.ground(*following[:, :2].T) == pytest.approx(30, abs=1.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_plan([TAKE_OFF, item(82, (50, 0, 30))]), "item 2 has the command 82 .NAV_SPLINE_WAYPOINT."),
        (as_waypoints([TAKE_OFF, item(31010, (50, 0, 30))]), "item 2 has the command 31010"),
        (as_plan([TAKE_OFF, {"type": "ComplexItem", "complexItemType": "StructureScan"}]), "StructureScan"),
        (as_plan([TAKE_OFF, item(16, (50, 0, 30), frame=1)]), "item 2 has the frame 1"),
        (as_plan([TAKE_OFF, item(16, (50, 0, 30), frame=0)]), "item 2 .* 70 m below the ground"),
        (as_plan([TAKE_OFF, item(177, None, 1, -1)]), "repeats for ever"),
        (as_plan([TAKE_OFF, item(177, None, 9, 1)]), "jumps to 9"),
        (as_plan([TAKE_OFF, item(17, (50, 0, 30))]), "loiters for ever"),
        (as_plan([TAKE_OFF], plannedHomePosition=[4.5, 50.5, 0]), "home position .* km from map.origin"),
        (as_plan([TAKE_OFF], plannedHomePosition=None), "plannedHomePosition"),
        (as_plan([TAKE_OFF], vehicleType=1), "winged"),
        (as_plan([{"type": "SimpleItem"}]), "item 1 lacks 'params'"),
        (as_plan([item(2000)]), "no item moves"),
        (as_plan([TAKE_OFF])[:-9], "not valid JSON"),
        (as_waypoints([TAKE_OFF])[:-9], "line 3"),
        ("", "no mission"),
    ],
    ids=lambda value: value[:30] if len(value) < 60 else "",
)
def test_what_is_not_understood_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"route.txt.*{message}"):
        load(tmp_path, text)


@needs_shared
@pytest.mark.parametrize(("name", "count"), [("qgc_sample.plan", 6), ("qgc_survey.plan", 9)])
def test_plans_from_qgroundcontrol(tmp_path, name, count):
    origin = "map.origin={latitude: 47.398, longitude: 8.5456}"
    config = load(tmp_path, (SHARED / "data/missions" / name).read_text(), origin)
    assert len(config.flight.waypoints) == count
    assert places(config)[:, 2].max() == 50


@needs_shared
def test_a_real_mission_below_its_home_is_refused(tmp_path):
    text = (SHARED / "data/missions/mpmission.waypoints").read_text()
    with pytest.raises(InputError, match="item 1 is at 100 m above sea level, which is 484 m below"):
        load(tmp_path, text, "map.origin={latitude: -35.363, longitude: 149.165}")
