"""Real exports are read as the independent referee reads them."""

import runpy

import numpy as np
import pytest
import shapely
from shared_files import SHARED, needs_shared
from test_config_files import TOWN, load_text


@needs_shared
@pytest.mark.parametrize(
    ("name", "latitude", "longitude", "count"),
    [
        ("louvain_overpass_19", 50.66932, 4.61918, 19),
        ("palaiseau_overpass_129", 48.713, 2.21, 129),
        ("saclay_osm_10490", 48.7067, 2.18467, 10490),
        ("charleston_overture_1501", 32.77721, -79.93154, 1501),
        ("delft_epsg28992_1529", 52.00008, 4.37411, 1529),
    ],
)
def test_footprints_and_heights_agree_with_the_referee(tmp_path, name, latitude, longitude, count):
    text = TOWN.replace("50.5", str(latitude)).replace("4.5", str(longitude))
    config = load_text(tmp_path, text.replace("map.geojson", str(SHARED / f"data/maps/{name}.geojson")))
    ours = config.site.buildings
    theirs = runpy.run_path(str(SHARED / "referee.py"))["Site"](config.path).buildings
    assert len(ours) == len(theirs) == len({building.name for building in ours}) == count
    assert [building.height for building in ours] == [building.height for building in theirs]
    difference = shapely.symmetric_difference([b.footprint for b in ours], [b.footprint for b in theirs])
    assert np.max(shapely.area(difference)) < 1e-6


@needs_shared
@pytest.mark.parametrize(
    ("name", "latitude", "longitude", "counts"),
    [
        ("helsinki.osm.pbf", 60.17, 24.945, range(446, 495)),
        ("lemans.osm", 48.0111, 0.2014, [489]),
        ("bubenec.gpkg", 50.10301, 14.40273, [144]),
        ("overture_100.parquet", 50.346, 7.396, [100]),
        ("goteborg_buildings.shp", 57.70693, 11.96372, [137]),
    ],
)
def test_other_formats_have_their_known_buildings(tmp_path, name, latitude, longitude, counts):
    text = TOWN.replace("50.5", str(latitude)).replace("4.5", str(longitude))
    config = load_text(tmp_path, text.replace("map.geojson", str(SHARED / "data/maps" / name)))
    assert len(config.site.buildings) in counts
