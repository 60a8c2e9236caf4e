"""A wrong configuration is refused with the file, the key and the mend, and never with a traceback."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_config_files import SITE, load_text, refusal

from noise_cbf_ros import InputError, load_config
from noise_cbf_ros.config.schema import KEYS, SECTIONS
from noise_cbf_ros.reading import limits

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
NUMBERS = [
    name for name, key in KEYS.items() if key.kind in ("number", "integer", "height") and "[" not in name
]
WIDE_ROOF = [
    "map={dimensions: 3, buildings: [{polygon: [[10, 10], [310, 10], [310, 310], [10, 310]]}]}",
    "drone.max_climb_speed=1",
]
LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]\n" for i in range(1, 12)
)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_speed", "max_sped", ["drone.max_sped", "did you mean drone.max_speed"]),
        ("drone:", "Drone:", ["did you mean drone?"]),
        ("polygon", "poligon", ["map.buildings[0].poligon", "did you mean map.buildings[].polygon"]),
        ("period: 0.05", "latency: 0.05", ["filter.latency", "did you mean drone.latency"]),
        ("max_speed: 3", "max_speed: 3\n  max_speed: 30", ["line 11", "drone.max_speed", "from line 10"]),
        ("max_speed: 3", "max_speed: -3", ["drone.max_speed is -3", "set it to"]),
        ("max_speed: 3", "max_speed: true", ["drone.max_speed is 'true'"]),
        ("max_speed: 3", "max_speed: 30 km", ["drone.max_speed", "a unit of that kind, as in 30 km/h"]),
        ("max_speed: 3", "max_speed:", ["drone.max_speed is empty"]),
        ("  max_speed: 3\n", "", ["drone.max_speed is missing"]),
        ("period: 0.05", "period: 0,05", ["filter.period", "point for decimals"]),
        ("peak: 0.5", "peak: 0,5", ["noise.5", "decimals with a point"]),
        ("limit: 0.2", "limit_db: 58", ["noise.limit_db goes with the acoustic kernel", "use peak"]),
        ("kernel: parabolic, ", "", ["noise.kernel is missing", "parabolic, acoustic or table"]),
        ("period: 0.05", "form: sampeld", ["filter.form", "sampled, continuous or printed"]),
        ("period: 0.05", "alpha1: 51", ["filter.alpha1", "at most 1", "lower it to 50"]),
        ("period: 0.05", "alpha_obstacle: 51", ["filter.alpha_obstacle", "at most 1"]),
        ("map:", "map:\n  dimensions: 3", ["drone.max_climb_speed is missing"]),
        ("map:", "map:\n  dimensions: 2.5", ["map.dimensions", "whole number"]),
        ("map:", "map:\n  file: a.geojson", ["map.origin is missing"]),
        ("map:", "map:\n  origin: {latitude: 5}", ["map.origin.longitude is missing"]),
        ("map:", "map:\n  file: a.json\n  origin: {latitude: 5, longitude: 5}", ["map.file", "no file"]),
        ("[3, 3]", "[0.5, 0.5]", ["flight.start", "inside the building 'Café'", "move it"]),
        ("[3, 3]", "[3, .nan]", ["flight.start", "write numbers"]),
        ("[1, 1], [0, 1]", "[2, 0]", ["map.buildings[0].polygon encloses no area"]),
        (", [1, 1], [0, 1]", "", ["map.buildings[0].polygon encloses no area"]),
        ("name: Café", "height: tall", ["map.buildings[0].height is 'tall'"]),
        ("  period", "\tperiod", ["line 7", "not tabs"]),
        ("duration: 10}\n", "dura", ["line 11", "cut short"]),
        ("drone:", "---\ndrone:", ["2 YAML documents"]),
        ("0.05", "!include other.yaml", ["filter.period", "tag"]),
        ("0.05", "&loop [*loop]", ["filter.period", "alias"]),
        (SITE, "", ["the file is empty"]),
        (SITE, "safety_filter:\n  ros__parameters: {}", ["ros__parameters does not belong"]),
        ("drone:", "noise.limit: 1\ndrone:", ["indented under `noise:`"]),
        ("0.05", "[" * 30 + "]" * 30, ["filter.period", "nested deeper"]),
        pytest.param("0.05", "[" * 200_000, ["period", "nested deeper"], id="nesting"),
        pytest.param(SITE, LAUGHS, ["aliases", "limit"], id="aliases"),
    ],
)
def test_fault_in_the_file_is_named_with_its_mend(tmp_path, old, new, words):
    message = refusal(load_text, tmp_path, SITE.replace(old, new))
    assert [word for word in ["site.yaml", *words] if word not in message] == [], message


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["noise.limt=1"], "did you mean noise.limit"),
        (["limit=1"], "did you mean noise.limit"),
        (["nose.limit=1"], "did you mean noise.limit"),
        (["noise.limit"], "write section.key=value"),
        (["noise.limit=-1"], "noise.limit (overridden) is -1"),
        (["flight.goal=[1,"], "flight.goal (overridden)"),
        (["map.buildings[0].height=4"], "set the whole list"),
        (["map.buildings=[]"], "nothing would be protected"),
        (["filter.cell_size=1e-4", "map.dimensions=3", "drone.max_climb_speed=1"], "cells"),
        ([*WIDE_ROOF, "drone.position_error=30"], "that a step looks at"),
        ([*WIDE_ROOF, "drone.max_speed=20", "filter.period=5"], "that a step looks at"),
        (["flight.duration=1e9"], "flight.duration"),
        (["flight.duration=80000", "filter.period=0.001"], "steps"),
        (["map.dimensions=3", "drone={rotor_radius: 1, max_speed: 1, max_climb_speed: 1, min_altitude: 9}",
          "drone.max_altitude=5"], "set it below drone.max_altitude"),
        (["noise={kernel: acoustic, sound_power_db: 40, floor_db: 85, limit_db: 58}"], "swapped"),
    ],
)  # fmt: skip
def test_fault_in_an_override_is_named_with_its_mend(tmp_path, overrides, words):
    message = refusal(load_text, tmp_path, SITE, *overrides)
    assert "site.yaml" in message
    assert words in message


@pytest.mark.parametrize("name", NUMBERS)
def test_number_outside_its_range_is_refused(tmp_path, name):
    key = KEYS[name]
    kernel = ["noise.kernel=acoustic"] if key.kernel == "acoustic" else []
    for value in filter(lambda v: not math.isinf(v), [math.nan, key.low - 1, 2 * key.high]):
        assert f"{name} (overridden) is" in refusal(load_text, tmp_path, SITE, *kernel, f"{name}={value}")


@pytest.mark.parametrize(
    ("limit", "overrides"),
    [
        ("CONFIG_BYTES", []),
        ("YAML_VALUES", []),
        ("OUTLINE_VERTICES", []),
        ("CELLS", []),
        ("CELLS_IN_EARSHOT", []),
        ("SAMPLE_POINTS", ["filter.method=points"]),
    ],
)
def test_size_past_its_limit_is_refused(tmp_path, monkeypatch, limit, overrides):
    monkeypatch.setattr(limits, limit, 3)
    assert "the limit of 3" in refusal(load_text, tmp_path, SITE, *overrides)


def test_what_is_no_text_file_is_refused(tmp_path):
    assert "cannot be read" in refusal(load_config, tmp_path / "absent.yaml")
    assert "cannot be read" in refusal(load_config, tmp_path)
    assert "not a text file" in refusal(load_text, tmp_path, b"\x1f\x8b\x08\x00\x91\x33\x77\x12" * 20)
    assert "cut short" in refusal(load_text, tmp_path, SITE.encode("utf-16")[:-1])


def test_file_cut_anywhere_in_its_required_part_is_refused(tmp_path):
    for end in range(SITE.index("max_speed: 3") + len("max_speed: ") + 1):
        assert "site.yaml" in refusal(load_text, tmp_path, SITE[:end])


def loads_or_names_the_file(folder, text, *overrides):
    try:
        config = load_text(folder, text, *overrides)
    except InputError as error:
        return "site.yaml" in str(error)
    return math.isfinite(config.kernel.reach) and config.limit > 0


@seeded
@given(
    st.integers(0, len(SITE)),
    st.integers(0, 8),
    st.binary(max_size=4) | st.text("[]{}:,-&*!#'\"\n 0e.", max_size=4).map(str.encode),
)
def test_damaged_file_loads_or_is_refused(tmp_path_factory, start, length, noise):
    data = SITE.encode()
    assert loads_or_names_the_file(
        tmp_path_factory.getbasetemp(), data[:start] + noise + data[start + length :]
    )


@seeded
@given(
    st.sampled_from([*KEYS, *SECTIONS]),
    st.recursive(
        st.floats() | st.integers() | st.text(max_size=5),
        lambda inner: (
            st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["polygon", "points"]), inner)
        ),
        max_leaves=6,
    ),
)
def test_any_value_for_any_key_loads_or_is_refused(tmp_path_factory, key, value):
    assert loads_or_names_the_file(tmp_path_factory.getbasetemp(), SITE, f"{key}={value}")


def test_listed_places_in_degrees_or_a_national_grid_never_pass_quietly(tmp_path):
    origin, polygon = "map.origin={latitude: 50.5, longitude: 4.5}", "[[0, 0], [1, 0], [1, 1], [0, 1]]"
    degrees = SITE.replace(polygon, "[[4.5, 50.5], [4.5003, 50.5], [4.5003, 50.5002]]")
    assert "map.buildings[0].polygon is in degrees" in refusal(load_text, tmp_path, degrees, origin)
    assert "are these degrees?" in load_text(tmp_path, degrees).warnings[0]
    grid = SITE.replace(polygon, "[[600000, 5600000], [600020, 5600000], [600020, 5600010]]")
    assert "5632 km from map.origin" in refusal(load_text, tmp_path, grid, origin)
    assert not load_text(tmp_path, grid).warnings  # with no origin, the poses may be in that grid too
    receiver = "map.receivers=[{name: garden, points: [[50.501, 4.499]]}]"
    assert "map.receivers[0].points: are these" in load_text(tmp_path, SITE, origin, receiver).warnings[0]


def test_a_goal_that_the_position_error_keeps_out_of_reach_is_named(tmp_path):
    settings = ["map.dimensions=3", "drone.max_climb_speed=1", "drone.min_altitude=0"]
    for error in (0, 0.2):
        config = load_text(tmp_path, SITE, *settings, f"drone.position_error={error}")
        assert ("may stop short" in " ".join(config.warnings)) == bool(error)
