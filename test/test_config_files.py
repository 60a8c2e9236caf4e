"""Small valid files for the tests of the readers, and that the built-in ones load."""

import json
from pathlib import Path

import pytest

from noise_cbf_ros import InputError, load_config
from noise_cbf_ros.config.examples import example_path
from noise_cbf_ros.core.kernels import AcousticKernel
from noise_cbf_ros.core.model import Origin
from noise_cbf_ros.maps.geo import LocalFrame

SITE = """\
map:
  buildings:
    - name: Café
      polygon: [[0, 0], [1, 0], [1, 1], [0, 1]]
noise: {kernel: parabolic, peak: 0.5, sigma: 0.35, limit: 0.2}
filter:
  period: 0.05
drone:
  rotor_radius: 0.1
  max_speed: 3
flight: {start: [3, 3], goal: [-2, -1], duration: 10}
"""
TOWN = """\
map: {file: map.geojson, origin: {latitude: 50.5, longitude: 4.5}}
noise: {kernel: acoustic, sound_power_db: 85, floor_db: 40, limit_db: 58}
drone: {rotor_radius: 0.15, max_speed: 8}
"""
FORMAT_1 = Path(__file__).parent / "data" / "configs_format_1"
FRAME = LocalFrame(Origin(50.5, 4.5))
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]


def load_text(folder, text=SITE, *overrides):
    path = folder / "site.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(path, overrides)


def load_map(folder, content, *overrides):
    """Load TOWN over a map given as features, as a whole document, or as bytes."""
    if isinstance(content, list):
        content = {"type": "FeatureCollection", "features": content}
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    (folder / "map.geojson").write_bytes(data)
    return load_text(folder, TOWN, *overrides)


def degrees(ring, east=0):
    return [[float(value) for value in FRAME.to_geographic(x + east, y)] for x, y in ring]


def feature(tags=None, *rings, kind="Polygon", coordinates=None):
    """Return a feature whose rings are given in local metres."""
    if coordinates is None:
        coordinates = [degrees(ring) for ring in rings or [SQUARE]]
    return {"type": "Feature", "properties": tags, "geometry": {"type": kind, "coordinates": coordinates}}


def refusal(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    return str(caught.value)


def meaning(config):
    """Return all that a configuration says, in a form that can be compared."""
    buildings = [(b.name, b.footprint.wkb, b.height, b.limit) for b in config.site.buildings]
    return buildings, config.kernel, config.limit, config.drone, config.filter, config.flight


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("config/*.yaml")), ids=lambda p: p.name
)
def test_built_in_file_loads_and_warns_only_of_a_method_with_no_guarantee(path):
    config = load_config(example_path(path.name))
    assert config.flight is not None
    assert len(config.warnings) == (config.filter.method != "bound")


def test_configurations_of_the_first_release_keep_their_meaning():
    street, town = (load_config(FORMAT_1 / name) for name in ("street.yaml", "town.yaml"))
    for config in (street, town):
        assert (config.kernel, config.rules, config.warnings) == (AcousticKernel(85, 40), (), ())
        assert (config.limit, config.drone.is_perfect, config.drone.max_speed) == (10**5.8, True, 8)
    assert [b.limit for b in street.site.buildings] == [*[10**5.8] * 3, 10**5.5, 1e7]
    assert (town.site.buildings[5].name, town.site.buildings[5].limit) == ("Clinic", 10**5.2)
    assert (town.drone.min_altitude, town.drone.max_altitude, town.drone.descent_speed) == (2, 120, 4)
    assert (town.flight.goal, town.flight.duration, town.flight.planner) == ((250, 0, 10), 75, "route")


def test_unknown_built_in_file_is_answered_with_the_known_ones():
    assert "paper.yaml" in refusal(example_path, "papr.yaml")
