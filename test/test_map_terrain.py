"""An elevation raster becomes the ground, and the site stands on it."""

import numpy as np
import pytest
from map_files import write_raster
from test_config_files import TOWN, load_text, refusal

from noise_cbf_ros.core.site.coverage import uncharted
from noise_cbf_ros.maps import terrain_file

pytest.importorskip("rasterio")

HILL = TOWN.replace("max_speed", "max_climb_speed: 3, max_speed").replace(
    "file: map.geojson",
    "dimensions: 3, terrain: ground.tif,\n"
    "  buildings: [{name: Mill, height: 8, polygon: [[20, 0], [40, 0], [40, 10], [20, 10]]}],\n"
    "  receivers: [{points: [[-50, -40, 1.5], [50, -40, 1.5]]}]",
)
X, Y = np.random.default_rng(0).uniform(-60, 60, (2, 500))


def slope(x, y):
    return 300 + 0.2 * x + 0.1 * y


def load(folder, ground=slope, *overrides, **raster):
    write_raster(folder / "ground.tif", ground, **raster)
    return load_text(folder, HILL, *overrides)


@pytest.mark.parametrize(
    "raster",
    [
        {},
        {"crs": "EPSG:4326", "cell": 1 / 3600},
        {"crs": "EPSG:3857"},
        {"crs": "EPSG:3035"},
        {"crs": "EPSG:31370+5710"},
    ],
)
def test_ground_is_the_rasters_in_any_system(tmp_path, raster):
    config = load(tmp_path, **raster)
    assert config.site.ground(X, Y) == pytest.approx(slope(X, Y) - 300, abs=0.01)
    assert config.site.ground(0, 0) == pytest.approx(0, abs=1e-9)
    assert config.site.terrain.origin_elevation == pytest.approx(300, abs=0.01)
    assert config.warnings == ()


def test_elevations_in_feet_are_converted_and_a_doubt_is_refused(tmp_path):
    site = load(tmp_path, lambda x, y: slope(x, y) / 0.3048, unit="ft").site
    assert site.ground(50, 0) == pytest.approx(10, abs=0.01)
    feet = "+proj=tmerc +lat_0=50 +lon_0=4 +datum=WGS84 +units=us-ft"
    assert "does not say whether its elevations are" in refusal(lambda: load(tmp_path, crs=feet))


def test_building_reaches_from_its_lowest_ground_to_its_height_above_the_highest(tmp_path):
    (mill,) = load(tmp_path).site.buildings
    assert (mill.base, mill.top) == pytest.approx((4, 9 + 8), abs=0.01)


def test_receiver_keeps_its_height_over_a_ridge(tmp_path):
    site = load(tmp_path, lambda x, y: 20 * np.exp(-((x / 20) ** 2))).site
    points = site.receivers[0].points
    x = np.linspace(-50, 50, 200)
    assert np.interp(x, points[:, 0], points[:, 2]) == pytest.approx(site.ground(x, -40) + 1.5, abs=0.07)
    assert len(points) < 40


@pytest.mark.parametrize(("mark", "nodata"), [(-9999, -9999), (-9999, None), (np.nan, None), (0, 0)])
def test_hole_is_filled_from_its_rim_and_reported(tmp_path, mark, nodata):
    config = load(
        tmp_path, lambda x, y: np.where(np.hypot(x - 30, y - 30) < 10, mark, slope(x, y)), nodata=nodata
    )
    assert config.site.ground(X, Y) == pytest.approx(slope(X, Y) - 300, abs=1.0)
    assert "holes with no elevation" in config.warnings[0]
    assert uncharted(config.site, [30, 30, 50]) is None


def test_ground_beyond_the_edge_or_in_a_wide_hole_is_reported_as_a_guess(tmp_path):
    far = "map.buildings=[{name: Far, polygon: [[300, 0], [310, 0], [310, 9]]}]"
    flight = "flight={start: [0, 0, 30], goal: [150, 0, 60], duration: 9}"
    config = load(tmp_path, lambda x, y: np.where(y > 40, np.nan, slope(x, y)), far, flight)
    assert config.site.buildings[0].base == pytest.approx(20, abs=0.5)
    assert "no elevation under 1 place" in "".join(config.warnings)
    assert "on the flight, the ground's height at [10" in config.warnings[-1]
    assert [bool(uncharted(config.site, [x, y, 9])) for x, y in ((90, 0), (110, 0), (0, 90))] == [0, 1, 1]


def test_large_raster_is_coarsened_aloud_unless_the_radius_is_small(tmp_path, monkeypatch):
    monkeypatch.setattr(terrain_file, "GRID_POINTS", 10_000)
    config = load(tmp_path, cells=400)
    assert config.site.ground(X, Y) == pytest.approx(slope(X, Y) - 300, abs=0.1)
    assert "are averaged to 8" in config.warnings[0]
    assert load_text(tmp_path, HILL, "map.radius=90").warnings == ()


def test_terrain_that_cannot_be_used_is_refused_with_the_cause(tmp_path):
    assert "lies outside ground.tif" in refusal(load, tmp_path, slope, "map.origin.latitude=50.6")
    assert "lies in a hole" in refusal(load, tmp_path, lambda x, y: x * np.nan)
    assert "not used in 2-D" in load(tmp_path, slope, "map.dimensions=2").warnings[0]
    path = tmp_path / "ground.tif"
    for content in (path.read_bytes()[:20_000], b"", b"no raster"):
        path.write_bytes(content)
        assert "cannot be read as an elevation raster" in refusal(load_text, tmp_path, HILL)
