"""Every format gives the same town; a large file is read near the origin; a bad one is refused."""

import bz2
import gzip
import math
import re
import sys
import zipfile

import numpy as np
import pytest
import shapely
from map_files import (
    COURT,
    PLACES,
    load,
    osm_elements,
    osm_text,
    write_layer,
    write_osm,
    write_parquet,
    write_pbf,
)
from test_config_files import feature, load_map, refusal

from noise_cbf_ros import InputError
from noise_cbf_ros.core.site.coverage import uncharted
from noise_cbf_ros.maps.formats import geoparquet, ogr, osm_pbf, osm_xml

for library in ("pyogrio", "pyarrow", "osmium"):
    pytest.importorskip(library)

pytestmark = pytest.mark.filterwarnings("ignore:Normalized/laundered")
WRITERS = {
    "town.gpkg": write_layer,
    "town.shp": write_layer,
    "town.parquet": write_parquet,
    "town.osm": write_osm,
    "town.osm.pbf": write_pbf,
}
every_format = pytest.mark.parametrize("name", WRITERS)


def assert_is_the_town(config):
    buildings = config.site.buildings
    assert [(b.name, b.height) for b in buildings] == [("Café", 12), ("Lyceum", 15), ("Mill Street 3", 10)]
    assert [b.tags.get("amenity") for b in buildings] == [None, "school", None]
    for building, (shape, _) in zip(buildings, PLACES, strict=False):
        assert shapely.hausdorff_distance(building.footprint, shape) < 0.02


@every_format
def test_format_gives_the_town(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_is_the_town(load(tmp_path, name))


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "town.shp"])
def test_format_is_known_by_content(tmp_path, name):
    WRITERS[name](tmp_path / name)
    (tmp_path / name).rename(tmp_path / "download")
    assert_is_the_town(load(tmp_path, "download"))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:31370", "EPSG:3035"])
def test_any_coordinate_system_lands_in_the_same_place(tmp_path, crs):
    write_layer(tmp_path / "town.gpkg", crs=crs)
    assert_is_the_town(load(tmp_path, "town.gpkg", "map.radius=100"))


def test_layer_is_chosen_where_that_is_plain_and_asked_for_where_not(tmp_path):
    path = tmp_path / "town.gpkg"
    write_layer(path, PLACES[:1], layer="plots")
    write_layer(path, layer="houses")
    assert "map.layer is missing" in refusal(load, tmp_path, path.name)
    assert "one of plots, houses" in refusal(load, tmp_path, path.name, "map.layer=homes")
    assert_is_the_town(load(tmp_path, path.name, "map.layer=houses"))
    write_layer(path, layer="Buildings")
    assert_is_the_town(load(tmp_path, path.name))


def test_shapefile_needs_its_parts_and_may_be_zipped(tmp_path):
    write_layer(tmp_path / "town.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("town.*"):
            archive.write(part, f"export/{part.name}")
    assert_is_the_town(load(tmp_path, "all.zip"))
    assert "set map.file to the .shp" in refusal(load, tmp_path, "town.dbf")
    (tmp_path / "town.prj").unlink()
    assert "for a Shapefile by its .prj" in refusal(load, tmp_path, "town.shp")
    (tmp_path / "town.dbf").write_bytes((tmp_path / "town.dbf").read_bytes()[:-700])
    assert "cannot be read as a Shapefile" in refusal(load, tmp_path, "town.shp")
    (tmp_path / "town.dbf").unlink()
    assert "town.dbf, which holds its heights" in refusal(load, tmp_path, "town.shp")


@pytest.mark.parametrize(
    "written",
    [
        lambda nodes, ways, relations: osm_text(relations, ways, nodes[::-1]).encode(),  # Overpass
        lambda *groups: re.sub(
            '(id|ref)="(\\d+)', lambda m: f'{m[1]}="{int(m[2]) - 99}', osm_text(*groups)
        ).encode(),
        lambda *groups: osm_text(
            *groups, [groups[1][0].replace('id="1"', 'id="9" action="delete"')]
        ).encode(),
        lambda *groups: gzip.compress(osm_text(*groups).encode()),
        lambda *groups: bz2.compress(osm_text(*groups).encode()),
        lambda *groups: osm_text(*groups).encode("utf-16"),
        lambda *groups: osm_text(*groups).encode("utf-8-sig"),
        lambda *groups: osm_text(*groups).encode("cp1252"),
    ],
)
def test_osm_xml_is_read_as_servers_and_editors_write_it(tmp_path, written):
    (tmp_path / "town.osm").write_bytes(written(*osm_elements()))
    assert_is_the_town(load(tmp_path, "town.osm"))


def test_osm_xml_may_have_its_positions_inline(tmp_path):
    nodes, ways, relations = osm_elements()
    inline = [
        re.sub(r'<nd ref="(\d+)"/>', lambda m: nodes[int(m[1]) - 1].replace("node id", "nd ref"), w)
        for w in ways
    ]
    members = re.sub(
        r'(ref="(\d+)" role="\w+")/>',
        lambda m: f"{m[1]}>{''.join(re.findall('<nd .*?>', inline[int(m[2]) - 1]))}</member>",
        relations[0],
    )
    (tmp_path / "town.osm").write_text(
        osm_text([w for w in inline if "<tag" in w], [members]), encoding="utf-8"
    )
    assert_is_the_town(load(tmp_path, "town.osm"))


def test_osm_building_that_the_export_cut_is_kept_and_reported(tmp_path):
    nodes, ways, relations = osm_elements()
    (tmp_path / "town.osm").write_text(osm_text(nodes[1:], ways, relations), encoding="utf-8")
    config = load(tmp_path, "town.osm")
    assert len(config.site.buildings) == 3
    assert re.search("lacks corners of 1 building.*way/1", config.warnings[0])


def test_osm_export_that_the_server_gave_up_on_is_refused(tmp_path):
    remark = ["<remark> runtime error: Query timed out </remark>"]
    (tmp_path / "town.osm").write_text(osm_text(*osm_elements(), remark), encoding="utf-8")
    assert "timed out" in refusal(load, tmp_path, "town.osm")


@pytest.mark.parametrize("name", ["town.osm", "town.osm.pbf"])
def test_osm_parts_raise_their_building_and_other_areas_are_left_out(tmp_path, name):
    places = [
        (COURT, {"building": "church", "height": "10"}),
        (shapely.box(30, 0, 35, 5), {"building:part": "yes", "height": "70"}),
        (shapely.box(0, 0, 4, 4), {"man_made": "chimney", "height": "40"}),
        (shapely.box(-50, 0, -10, 40), {"natural": "wood", "height": "20"}),
        (shapely.box(0, 50, 9, 59), {"name": "Square"}),
    ]
    WRITERS[name](tmp_path / name, places)
    config = load(tmp_path, name)
    assert [(b.name, b.height) for b in config.site.buildings] == [("way/4", 40), ("relation/1", 70)]
    assert config.warnings == ()


@every_format
def test_large_file_is_read_round_the_origin_and_the_flight(tmp_path, monkeypatch, name):
    far = [(shapely.box(x, 0, x + 10, 10), {"building": "yes"}) for x in (4990, 8000, 60_000)]
    options = {"row_group_size": 2} if name.endswith("parquet") else {}
    WRITERS[name](tmp_path / name, far[::-1] + PLACES, **options)
    whole = load(tmp_path, name).site
    assert (len(whole.buildings), whole.radius) == (6, math.inf)
    for module in (ogr, geoparquet, osm_xml):
        monkeypatch.setattr(module, "WHOLE_FEATURES", 5)
    monkeypatch.setattr(osm_pbf, "WHOLE_BYTES", 5)
    config = load(tmp_path, name)
    assert [b.name for b in config.site.buildings] == [b.name for b in whole.buildings[2:]]
    assert "read only to 5000 m" in "".join(config.warnings)
    assert uncharted(config.site, [4000, 0, 0]) is None
    assert uncharted(config.site, [4800, 0, 0]).bound == "map.radius"
    flight = "flight={start: [0, -20], goal: [8000, -20], duration: 9}"
    assert len(load(tmp_path, name, flight).site.buildings) == 5
    assert "are latitude and longitude swapped" in refusal(load, tmp_path, name, "map.origin.latitude=45")


def test_radius_applies_to_geojson_and_a_flight_must_stay_within_it(tmp_path):
    features = [feature(), feature(None, [(900, 0), (910, 0), (910, 9)])]
    assert len(load_map(tmp_path, features, "map.radius=800").site.buildings) == 1
    flight = "flight={start: [0, -20], goal: [790, -20], duration: 9}"
    assert "set map.radius to 1291" in refusal(load_map, tmp_path, features, "map.radius=800", flight)


@every_format
def test_file_cut_short_is_refused_and_damage_is_no_traceback(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    whole, random = path.read_bytes(), np.random.default_rng(0)
    for share in (0.05, 0.5, 0.9):
        path.write_bytes(whole[: int(len(whole) * share)])
        assert name in refusal(load, tmp_path, name)
    for _ in range(12):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[random.integers(20, len(whole), len(whole) // 300 + 1)] = random.integers(256)
        path.write_bytes(damaged.tobytes())
        try:
            assert all(building.footprint.is_valid for building in load(tmp_path, name).site.buildings)
        except InputError as error:
            assert name in str(error)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            b'<?xml version="1.0"?><kml xmlns="x"/>',
            "KML, which is not read as a map; convert it with `ogr2ogr",
        ),
        (b'{"version": 0.6, "osm3s": {}, "elements": []}', "[out:xml]"),
        (b"II*\0\x08\0\0\0", "map.terrain"),
        (b"<!DOCTYPE html><title>429</title>", "the download failed"),
    ],
)
def test_format_that_is_not_read_is_named(tmp_path, content, words):
    assert words in refusal(load_map, tmp_path, content)


def test_missing_library_is_named_with_its_install_command(tmp_path, monkeypatch):
    write_layer(tmp_path / "town.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert re.search(r'needs pyogrio.*pip install ".\[gis\]"', refusal(load, tmp_path, "town.gpkg"))
