"""What a configuration file means, however it was saved, and what overrides do to it."""

import gc
import logging
import math

import pytest
import yaml
from test_config_files import SITE, load_text, meaning, refusal

from noise_cbf_ros.config import yaml_tree
from noise_cbf_ros.config.schema import KEYS
from noise_cbf_ros.core.kernels import AcousticKernel, ParabolicKernel
from noise_cbf_ros.core.model import Drone, FilterSettings, Flight

ACOUSTIC = ("noise.kernel=acoustic", "noise.sound_power_db=85", "noise.floor_db=40", "noise.limit_db=60")
IN_SPACE = ("map.dimensions=3", "drone.max_climb_speed=2", "flight.start=[3,3,5]", "flight.goal=[-2,-1,5]")


def test_file_is_read_with_its_defaults(tmp_path):
    config = load_text(tmp_path)
    (building,) = config.site.buildings
    assert (building.name, building.footprint.area, building.height, building.limit) == ("Café", 1, 10, 0.2)
    assert config.kernel == ParabolicKernel(0.5, 0.35)
    assert config.drone == Drone(0.1, 3)
    assert config.filter == FilterSettings(period=0.05)
    assert config.flight == Flight((3, 3, 0), (-2, -1, 0), 10)
    assert config.warnings == ()


def test_scalars_have_the_type_of_their_key(tmp_path):
    scalars = load_text(tmp_path).scalars
    assert set(scalars) <= set(KEYS)
    assert [repr(scalars[key]) for key in ("drone.max_speed", "map.dimensions", "filter.form")] == [
        "3.0", "2", "'sampled'"
    ]  # fmt: skip


@pytest.mark.parametrize(
    "saved",
    [
        *(
            SITE.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        SITE.replace("\n", "\r\n"),
        SITE.replace("\n", "\r"),
        SITE.replace("  ", "\xa0\xa0"),
        SITE.replace("0.05", "5e-2"),
        SITE.replace("0.05", "'0.05'"),
        SITE.replace("duration: 10", "duration: 010"),
        SITE.replace("-2", "\u22122"),
        SITE.replace("parabolic", "Parabolic"),
        SITE.replace("[0, 1]]", "[0, 1], [0, 0]]"),
        SITE.replace("[1, 0], [1, 1], [0, 1]", "[0, 1], [1, 1], [1, 1], [1, 0]"),
        SITE.replace("[[0, 0], [1, 0], [1, 1], [0, 1]]", "[[1, 1, 7], [0, 1, 7], [0, 0, 7], [1, 0, 7]]"),
        SITE.replace("  period: 0.05", "  <<: {period: 0.05}\n  alpha1: null"),
        f"---\n{SITE}---\n",
        SITE + "\x1a",
    ],
)
def test_ordinary_variant_means_the_same(tmp_path, saved):
    assert meaning(load_text(tmp_path, saved)) == meaning(load_text(tmp_path))


def test_stray_byte_is_warned_of_and_garbles_nothing_else(tmp_path):
    config = load_text(tmp_path, SITE.encode() + b"# 20\xb0C\n")
    assert config.site.buildings[0].name == "Café"
    assert "line 12 is not UTF-8" in config.warnings[0]


def test_garbage_collector_runs_again_after_a_refusal(tmp_path):
    refusal(load_text, tmp_path, "")
    assert gc.isenabled()


def test_pure_python_parser_means_the_same(tmp_path, monkeypatch):
    text = SITE.replace("  period", "  alpha1: ~\n  period")
    expected = meaning(load_text(tmp_path, text))
    monkeypatch.setattr(yaml_tree, "_LOADER", yaml.BaseLoader)
    assert meaning(load_text(tmp_path, text)) == expected
    assert "cut short" in refusal(load_text, tmp_path, SITE[:-5])


@pytest.mark.parametrize("name", ["No", "007", "12:30", "2024-01-02", "1e3"])
def test_name_stays_as_typed(tmp_path, name):
    assert load_text(tmp_path, SITE.replace("Café", name)).site.buildings[0].name == name


def test_listed_height_may_have_a_unit(tmp_path):
    config = load_text(tmp_path, SITE.replace("name: Café", "height: 60 ft"))
    assert config.site.buildings[0].height == pytest.approx(18.288)


def test_receivers_alone_are_a_map_and_flight_is_optional(tmp_path):
    receivers = "[{name: nest, points: [1, 2], limit_db: 50}, {points: [[0, 0, 3], [5, 0]]}]"
    config = load_text(
        tmp_path, SITE, "map.buildings=null", f"map.receivers={receivers}", "flight=null", *ACOUSTIC
    )
    nest, path = config.site.receivers
    assert (nest.points.tolist(), nest.limit) == ([[1, 2, 0]], pytest.approx(1e5))
    assert (path.name, path.points.tolist(), path.limit) == ("receiver 1", [[0, 0, 3], [5, 0, 0]], 1e6)
    assert config.flight is None


def test_altitude_is_unbounded_when_left_out(tmp_path):
    assert load_text(tmp_path, SITE, *IN_SPACE).drone == Drone(0.1, 3, 2, -math.inf, math.inf)


def test_start_above_a_roof_is_allowed(tmp_path):
    assert load_text(tmp_path, SITE, *IN_SPACE, "flight.start=[0.5,0.5,12]").flight.start[2] == 12


@pytest.mark.parametrize("infinity", [".inf", "inf", ".Inf"])
def test_cell_size_may_be_infinite(tmp_path, infinity):
    assert load_text(tmp_path, SITE, f"filter.cell_size={infinity}").filter.cell_size == math.inf


def test_gains_may_meet_their_condition_exactly(tmp_path):
    assert load_text(tmp_path, SITE, "filter.alpha1=20", "filter.alpha_obstacle=20").filter.alpha1 == 20


@pytest.mark.parametrize("point", ["[0.5,1]", "[0.5, 1, 0]", "0.5,1", "(0.5, 1)"])
def test_override_sets_a_point(tmp_path, point):
    assert load_text(tmp_path, SITE, f"flight.goal={point}").flight.goal == (0.5, 1, 0)


def test_last_override_wins(tmp_path):
    assert load_text(tmp_path, SITE, "noise.limit=1", "noise.limit=2").site.buildings[0].limit == 2


def test_override_of_the_kernel_drops_the_old_kernels_values(tmp_path):
    assert load_text(tmp_path, SITE, *ACOUSTIC).kernel == AcousticKernel(85, 40)
    assert "noise.sound_power_db is missing" in refusal(load_text, tmp_path, SITE, ACOUSTIC[0])


def test_override_of_the_kernel_never_drops_a_buildings_limit(tmp_path):
    message = refusal(load_text, tmp_path, SITE.replace("name: Café", "limit: 0.1"), *ACOUSTIC)
    assert "map.buildings[0].limit goes with the parabolic or table kernel" in message
    assert "use limit_db" in message


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["filter.form=printed"], "only sampled has the guarantee"),
        (["filter.form=continuous"], "only sampled has the guarantee"),
        (["filter.method=points"], "only bound has the guarantee"),
        (["filter.method=obstacle_only"], "limits no noise"),
        ([*ACOUSTIC, "noise.floor_db=10"], "no silence to escape to"),
        ([*ACOUSTIC, *IN_SPACE, "drone.max_altitude=30"], "cannot escape by climbing"),
        (["noise.sigma=100"], "protects next to nothing"),
        (["drone.max_altitude=30"], "not used in 2-D"),
        (["drone.preset=px4", "drone.max_speed=0.7"], "a backup can hardly be flown"),
        (["flight.goal=[0.5,0.5]"], "will not arrive"),
        ([*IN_SPACE, "flight.goal=[5,5]"], "flight.goal has no height"),
        ([*IN_SPACE, "drone.min_altitude=6"], "outside the drone's altitude band"),
        (IN_SPACE, "stands in for the height of 1 building"),
        (["map.buildings=[{polygon: [[0,0],[1,1],[1,0],[0,1]]}]"], "crosses or touches itself"),
    ],
)
def test_weak_promise_is_warned_of_and_logged(tmp_path, caplog, overrides, words):
    with caplog.at_level(logging.WARNING, "noise_cbf_ros"):
        config = load_text(tmp_path, SITE, *overrides)
    assert words in "\n".join(config.warnings)
    assert caplog.messages == list(config.warnings)


def test_three_megabytes_of_listed_buildings_load(tmp_path):
    corners = [(0.125, 0.125), (10.125, 0.125), (10.125, 10.125), (0.125, 10.125)]
    outlines = ([[i % 200 * 30 + x + 10, i // 200 * 30 + y] for x, y in corners] for i in range(25_000))
    lines = [f"    - {{name: house {i}, polygon: {outline}}}\n" for i, outline in enumerate(outlines)]
    text = SITE.replace("noise:", "".join(lines) + "noise:")
    assert len(text) > 2_900_000
    assert len(load_text(tmp_path, text).site.buildings) == 25_001
