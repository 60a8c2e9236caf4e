"""Reflections from the ground and the facades, against closed forms and pyroomacoustics."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from flights import LIMIT, block, run, site, summary, track, write_config, write_csv
from scipy.spatial.distance import cdist

from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.core.kernels import AcousticKernel, ParabolicKernel
from noise_cbf_ros.core.model import Building, Receiver

LOUD = AcousticKernel(90)
# The inside of each as a box, its buildings, and which of its sides are walls.
STREET = (200, 14, 18), [block(0, -10, 200, 0, height=18), block(0, 14, 200, 24, height=18)], "south north"
RING = Building("ring", shapely.box(-9, -9, 24, 24) - shapely.box(0, 0, 15, 15), 18, LIMIT)
COURTYARD = (15, 15, 18), [RING], "south north west east"


def town(*buildings, ears=(), kernel=LOUD):
    receivers = [Receiver(f"ear {n}", np.array([ear], float), LIMIT) for n, ear in enumerate(ears)]
    return site(*buildings, receivers=receivers, dimensions=3, kernel=kernel)


def hover(*position):
    return track((0, *position), (1, *position))


def doses(verdict):
    return {exposure.name: exposure.dose for exposure in verdict.exposures}


def mirror_sums(size, walls, source, ears):
    """Return each ear's intensity by pyroomacoustics' mirror sources, in a box whose other sides are open."""
    acoustics = pytest.importorskip("pyroomacoustics")
    absorbs = {side: 0.2 if side in walls else 1.0 for side in ("west", "east", "south", "north")}
    materials = acoustics.make_materials(**absorbs, floor=0.0, ceiling=1.0)
    room = acoustics.ShoeBox(size, materials=materials, max_order=16)
    room.add_source(list(source))
    room.add_microphone(list(ears[0]))
    room.image_source_model()
    images, damping = room.sources[0].images.T, room.sources[0].damping[0]
    return LOUD.power * (damping**2 / cdist(ears, images, "sqeuclidean")).sum(axis=1)


@pytest.mark.parametrize(
    ("place", "source", "ears"),
    [
        (STREET, (100, 7, 6), [(100, 1, 1.5), (120, 12, 4), (60, 2, 15)]),
        (COURTYARD, (7.5, 7.5, 6), [(7.5, 1, 1.5), (2, 2, 6), (13, 4, 16)]),
        (COURTYARD, (4, 11, 14), [(7.5, 1, 1.5), (14, 14, 9)]),
    ],
)
def test_a_hover_agrees_with_pyroomacoustics(place, source, ears):
    size, buildings, walls = place
    heard = doses(judge(town(*buildings, ears=ears), hover(*source), reflections=True))
    ours = [heard[f"ear {n}"] for n in range(len(ears))]
    assert 10 * np.log10(ours / mirror_sums(size, walls, source, ears)) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("poses", [2, 3000])
def test_a_pass_along_a_street_agrees_with_pyroomacoustics(poses):
    (size, buildings, walls), ear = STREET, (100, 1, 1.5)
    rows = np.linspace((0, 20, 7, 6), (16, 180, 7, 6), poses)
    rows[1:-1, 1:] += np.random.default_rng(0).normal(0, 0.1, (poses - 2, 3))
    heard = doses(judge(town(*buildings, ears=[ear]), track(*rows), reflections=True))["ear 0"]
    expected = 0.2 * mirror_sums(size, walls, ear, [(x, 7, 6) for x in range(21, 180, 2)]).sum()  # reciprocal
    assert 10 * math.log10(heard / expected) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(("place", "source"), [(STREET, (100, 7, 6)), (COURTYARD, (7.5, 7.5, 6))])
def test_a_facade_hears_all_but_its_own_reflection(place, source):
    size, buildings, walls = place
    verdict = judge(town(*buildings), hover(*source), reflections=True)
    # On a wall, each mirror source has a twin behind that wall.
    spots = [(source[0] + along, 1e-3, z) for along in (0, 3, 6.9) for z in (0.1, 1.5, 3, 4.5, 6)]
    expected = mirror_sums(size, walls, source, spots).max() / 1.8
    assert 10 * math.log10(verdict.max_dose / expected) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("kernel", [LOUD, AcousticKernel(90, 40, 40)])
def test_open_ground_adds_one_mirror_source(kernel):
    verdict = judge(town(ears=[(30, 0, 4)], kernel=kernel), hover(0, 0, 20), reflections=True)
    both = replace(kernel, floor_db=None).rate([math.hypot(30, 16), math.hypot(30, 24)]).sum()
    assert verdict.max_dose == pytest.approx(both - kernel.floor)
    assert verdict.whole.max_dose == pytest.approx(both)


@pytest.mark.parametrize(("height", "images"), [(3, []), (8, [37]), (30, [37, 43])])
def test_a_wall_reflects_only_below_its_top(height, images):
    # The path by the wall meets it 9.2 m up, and the one by the wall and the ground 4.2 m up.
    config = town(block(-50, 5, 50, 15, height=height), ears=[(0, 0, 3)])
    paths = {37: 1 / (30**2 + 43**2), 43: 1 / (30**2 + 37**2)}
    expected = 1 / (20**2 + 37**2) + 1 / (20**2 + 43**2) + 0.8 * sum(paths[image] for image in images)
    heard = doses(judge(config, hover(0, -20, 40), reflections=True))["ear 0"]
    assert heard == pytest.approx(LOUD.power * expected)


def test_a_roof_hears_no_ground_through_its_building():
    verdict = judge(town(block(0, 0, 200, 200)), hover(100, 100, 30), reflections=True)
    assert verdict.max_dose == pytest.approx(LOUD.rate(22), rel=1e-3)


def test_only_sound_is_reflected():
    with pytest.raises(InputError, match="acoustic"):
        judge(town(block(0, 0, 1, 1), kernel=ParabolicKernel(1, 1)), hover(0, -5, 1), reflections=True)


def test_the_margin_that_an_audit_names_covers_the_reflections(tmp_path, capsys):
    street = [{"polygon": [[0, y], [60, y], [60, y + 9], [0, y + 9]], "height": 18} for y in (-9, 14)]
    noise = {"floor_db": None, "limit_db": 63, "margin_db": 1}
    config = write_config(
        tmp_path, map={"dimensions": 3, "buildings": street}, noise=noise, drone={"max_climb_speed": 3}
    )
    log = write_csv(tmp_path, [(t, 10 * t, 7, 6) for t in range(7)])
    assert run("audit", log, "--config", config, "--reflections", "--out", tmp_path) == 1
    figures = summary(tmp_path)
    (free,), needed = (
        figures["reflections"]["free_field"]["levels"],
        figures["reflections"]["margin_db_needed"],
    )
    assert free["margin_db"] > 0
    assert 0 <= free["level_db"] + needed - 1 - figures["levels"][0]["level_db"] < 0.1
    assert f"set noise.margin_db to {needed:g}" in capsys.readouterr().out
