"""The scene of a result, its meshes, and the viewer that serves them."""

import subprocess
import sys
import urllib.request
from contextlib import closing

import numpy as np
import pytest
import shapely
from sites import site
from test_config_files import refusal

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.view.panel import DroneState, state_html
from noise_cbf_ros.analysis.view.scene_file import read_scene, write_scene
from noise_cbf_ros.analysis.view.scenery import scenery_of
from noise_cbf_ros.logs.track import FlightLog, Track

COURT = shapely.box(0, 0, 1, 1).difference(shapely.box(0.25, 0.25, 0.75, 0.75))
PAIR = shapely.MultiPolygon([shapely.box(10, 0, 11, 1), shapely.box(12, 0, 13, 1)])


def saved(folder, config=None):
    """Hover by the first building for ten seconds, and then by the second."""
    config = config or site(COURT, PAIR, shapely.box(50, 0, 51, 1), receivers=[[(0.5, -1, 0)]], limit=10)
    position = np.array([[0.5, -0.5, 0]] * 2 + [[10.5, -0.5, 0]] * 2)
    track = Track(np.array([0, 10, 10.01, 20]), position, np.zeros(4))
    log = FlightLog(track, np.ones((4, 3)), np.zeros((4, 3)), ("limiting",) * 4)
    write_scene(folder, outcome := Outcome(config, log, judge(config, track)))
    return outcome.verdict


def test_budgets_fill_as_the_drone_passes_and_end_at_the_verdict(tmp_path):
    verdict, rate = saved(tmp_path), 0.5 - 0.35 * 0.5**2
    budgets = read_scene(tmp_path).budgets
    assert budgets.at(0) == pytest.approx([0, 0, 0, 0])
    assert budgets.at(5) == pytest.approx([rate / 2, 0, 0, rate / 2], abs=0.01)
    assert budgets.at(15) == pytest.approx([rate, rate / 2, 0, rate], abs=0.01)
    assert budgets.at(20).max() == verdict.share_of_limit


def test_site_of_receivers_alone_has_a_scene(tmp_path):
    saved(tmp_path, site(receivers=[[(0, 0, 0), (1, 0, 0)]]))
    assert read_scene(tmp_path).scenery.lines.shape == (1, 2, 3)


def test_folder_with_no_scene_or_a_damaged_one_is_refused(tmp_path):
    assert "nothing to replay" in refusal(read_scene, tmp_path)
    saved(tmp_path)
    path = tmp_path / "scene.npz"
    for content in (path.read_bytes()[:900], b"", b"text"):
        path.write_bytes(content)
        assert "cannot be read" in refusal(read_scene, tmp_path)


def test_prisms_have_the_area_of_their_walls_and_roofs():
    meshes = pytest.importorskip("noise_cbf_ros.analysis.view.meshes", exc_type=ImportError)
    scenery = scenery_of(site(COURT, PAIR, height=3))
    for building, footprint in enumerate((COURT, PAIR)):
        vertices, faces = meshes.prism(scenery, building)
        a, b, c = vertices[faces].swapaxes(0, 1)
        area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
        assert area == pytest.approx(footprint.area + 3 * footprint.length)


def test_names_stay_text_in_the_panel():
    drone = DroneState(None, None, None, np.empty((0, 3)), None, "<i>", ["<u>"])
    html = state_html({"<s>": drone}, [("<img src=x>", 0.5)], acoustic=True)
    assert "&lt;img src=x&gt;: 3.0 dB below" in html
    assert not any(tag in html for tag in ("<i>", "<u>", "<s>", "<img"))


def test_playback_follows_its_slider(tmp_path):
    playback = pytest.importorskip("noise_cbf_ros.analysis.view.playback", exc_type=ImportError)
    saved(tmp_path)
    replay = playback.Playback(scene := read_scene(tmp_path), "result", "127.0.0.1", 0)
    with closing(replay.viewer):
        for time, x in (20, 10.5), (5, 0.5):
            replay.slider.value = float(time)
            replay.step()
            assert replay.viewer.server.scene.get_handle_by_name("/now/drone0_name").position[0] == x
        assert replay.viewer.server.request_share_url() is None
    assert "cannot serve there" in refusal(playback.Playback, scene, "result", "\0", 0)


def test_command_serves_on_loopback_until_it_is_told_to_end(tmp_path):
    pytest.importorskip("viser")
    saved(tmp_path)
    command = [sys.executable, "-m", "noise_cbf_ros.cli.main", "view", tmp_path, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().split()[1]
            assert url.startswith("http://127.0.0.1:")
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
                assert b"<html" in page.read().lower()
        finally:
            process.terminate()
    assert process.returncode == 143
