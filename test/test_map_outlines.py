"""Outlines of a map: every form gives the right footprint, and none is lost or shrunk."""

import json

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from test_config_files import FRAME, SQUARE, TOWN, degrees, feature, load_map, load_text, meaning, refusal

from noise_cbf_ros import InputError
from noise_cbf_ros.maps.footprints import build_footprints
from noise_cbf_ros.reading import limits

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
RING = degrees(SQUARE)
COURT = [(4, 4), (6, 4), (6, 6), (4, 6), (4, 4)]
CLEAN = {"type": "FeatureCollection", "features": [feature({"name": "Café", "height": 12})]}
TEXT = json.dumps(CLEAN, ensure_ascii=False)


def outlined(coordinates, kind="Polygon"):
    return [feature({"name": "Café", "height": 12, "building": "yes"}, kind=kind, coordinates=coordinates)]


def test_local_frame_is_east_north_metres_both_ways():
    longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(4.5, 50.5, 90, 1000)
    assert FRAME.to_local(longitude, latitude) == pytest.approx((1000, 0), abs=1e-6)
    assert np.ravel(FRAME.to_geographic([1000], [0])) == pytest.approx((longitude, latitude))


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        outlined([RING[:-1]]),
        outlined([RING[::-1]]),
        outlined([[point for point in RING for _ in range(2)]]),
        outlined([[[*point, 31.5] for point in RING]]),
        outlined([[[*RING[0], None], *RING[1:]]]),
        outlined([[[str(x), str(y)] for x, y in RING]]),
        outlined([RING, []]),
        outlined([[RING]], "MultiPolygon"),
        outlined(RING, "LineString"),
        outlined(RING, "LineString") + outlined([[RING]], "MultiPolygon"),
        [*CLEAN["features"], {"type": "Feature", "properties": None, "geometry": None}, None],
        CLEAN["features"][0],
        CLEAN["features"][0]
        | {"geometry": {"type": "GeometryCollection", "geometries": [feature()["geometry"]]}},
        f"\x1e{json.dumps(CLEAN['features'][0])}\n{json.dumps(feature(kind='Point'))}\n".encode(),
        CLEAN | {"crs": None},
        CLEAN | {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}},
        CLEAN | {"crs": {"type": "EPSG", "properties": {"code": 4326}}},
    ],
)
def test_ordinary_variant_means_the_same(tmp_path, content):
    assert meaning(load_map(tmp_path, content)) == meaning(load_map(tmp_path, CLEAN))


def test_projected_map_lands_in_the_same_place(tmp_path):
    lambert = pyproj.Transformer.from_crs(4326, 3812, always_xy=True)
    features = outlined([[lambert.transform(*point) for point in RING]])
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3812"}}
    config = load_map(tmp_path, CLEAN | {"features": features, "crs": crs})
    assert config.site.buildings[0].footprint.bounds == pytest.approx((0, 0, 10, 10), abs=1e-3)
    assert "no crs; declare the system" in refusal(load_map, tmp_path, features)


@pytest.mark.parametrize(
    ("polygons", "area", "repaired"),
    [
        ([[SQUARE, COURT]], 96, False),
        ([[SQUARE], [[(x + 20, y) for x, y in SQUARE]]], 200, False),
        ([[[(0, 0), (10, 10), (10, 0), (0, 10)]]], 50, True),  # a bow tie
        ([[SQUARE + SQUARE]], 100, True),  # twice round
        ([[SQUARE], [[(x + 5, y) for x, y in SQUARE]]], 150, True),  # overlapping parts
        ([[SQUARE], [SQUARE]], 100, True),
        ([[COURT, SQUARE]], 96, True),  # the shell last
        ([[SQUARE, [(x + 20, y) for x, y in COURT]]], 104, True),  # a second shell as a hole
        ([[SQUARE, SQUARE]], 100, True),
        (
            [[[(0, 0), (5, 0), (4, 4), (6, 4), (5, 0), (10, 0), (10, 10), (0, 10)]]],
            96,
            True,
        ),  # a court, pinched
    ],
)
def test_all_that_an_outline_encloses_is_kept(tmp_path, polygons, area, repaired):
    coordinates = [[degrees(ring) for ring in rings] for rings in polygons]
    config = load_map(tmp_path, outlined(coordinates, "MultiPolygon"))
    (building,) = config.site.buildings
    assert building.footprint.is_valid
    assert building.footprint.area == pytest.approx(area, abs=1e-4)
    assert ("repaired" in "".join(config.warnings)) == repaired


@seeded
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=9))
def test_repair_keeps_what_either_usual_repair_would(ring):
    (footprint,), _ = build_footprints([[[ring]]])
    polygon = shapely.Polygon([*ring, ring[0]])
    assert footprint.is_valid
    assert footprint.is_empty or footprint.geom_type in ("Polygon", "MultiPolygon")
    assert footprint.difference(polygon.convex_hull.buffer(1e-6)).area == 0
    for usual in (polygon.buffer(0), shapely.make_valid(polygon).buffer(0)):
        assert usual.difference(footprint.buffer(1e-6)).area == 0


def test_feature_is_named_rightly_far_into_a_large_map(tmp_path):
    many = [feature()] * 2500
    bow_tie = feature(None, [(0, 0), (10, 10), (10, 0), (0, 10)])
    assert load_map(tmp_path, [*many, bow_tie]).warnings[0].endswith("feature 2500")
    assert "feature 2500 " in refusal(load_map, tmp_path, many + outlined([[*RING, ["x", 0]]]))


def test_outline_with_no_area_is_skipped_aloud(tmp_path):
    config = load_map(tmp_path, [feature(), feature({"name": "Stub"}, [(0, 0), (5, 5)])])
    assert len(config.site.buildings) == 1
    assert "no area" in config.warnings[0]
    assert "feature 1 (Stub)" in config.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT[:-40].encode(), "cut short"),
        (TEXT[:60].encode(), "cut short"),
        (TEXT.replace("12}", "12,}").encode(), "comma"),
        (b"// exported today\n" + TEXT.encode(), "no comments"),
        (TEXT.replace("Café", "表x").encode("cp932"), "UTF-8"),
        (b"", "no buildings"),
        (b"<?xml version='1.0'?><osm/>", "no buildings"),
        (b"name,height", "not GeoJSON"),
        (TEXT.replace('"height": 12', '"height": 12, "height": 2').encode(), "height is repeated"),
        ({"elements": []}, "no GeoJSON `features`"),
        ([], "no buildings"),
        ([feature(kind="Point")], "no buildings (1 skipped as points)"),
        ([feature(), 7], "feature 1 is 7"),
        (outlined([[*RING, [float("nan"), 50.5]]]), "feature 0 (Café) has the position [nan, 50.5]"),
        (outlined(RING), "feature 0 (Café) has"),
        (outlined([[[y, x] for x, y in RING]]), "latitude and longitude swapped"),
        (outlined([[[y, x + 100] for x, y in RING]]), "put longitude first"),
        (CLEAN | {"crs": {"type": "name", "properties": {"name": "EPSG:0"}}}, "crs 'EPSG:0'"),
        pytest.param(b"[" * 200_000, "nested", id="nesting"),
        pytest.param(b"[" + b"1" * 10_000 + b"]", "export", id="digits"),
        pytest.param(
            outlined([np.random.default_rng(0).normal((4.5, 50.5), 1e-4, (20_000, 2)).tolist()]),
            "tangled",
            id="scribble",
        ),
    ],
)
def test_wrong_map_is_refused_by_name(tmp_path, content, words):
    message = refusal(load_map, tmp_path, content)
    assert "map.geojson" in message
    assert words in message


@pytest.mark.parametrize("limit", ["MAP_BYTES", "VERTICES", "OUTLINE_VERTICES"])
def test_map_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    assert "limit of 3" in refusal(load_map, tmp_path, CLEAN)


def test_distant_map_is_warned_of(tmp_path):
    assert "is 30 km from" in load_map(tmp_path, outlined([degrees(SQUARE, east=30_000)])).warnings[0]


def test_outline_as_wide_as_a_district_is_warned_of(tmp_path):
    assert "3000 m across" in load_map(tmp_path, [feature(None, np.multiply(SQUARE, 500))]).warnings[0]


def test_map_path_starts_at_the_file_or_for_an_override_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "a #1.json").write_text(json.dumps(CLEAN))
    assert load_text(tmp_path, TOWN.replace("map.geojson", r"'maps\a #1.json'")).site.buildings
    monkeypatch.chdir(tmp_path / "maps")
    assert load_text(tmp_path, TOWN, "map.file=a #1.json").site.buildings
    assert "no file" in refusal(load_text, tmp_path, TOWN.replace("map.geojson", "'a #1.json'"))


@seeded
@given(
    st.lists(st.integers(0, 9), min_size=1, max_size=7),
    st.recursive(
        st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
        lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["type", "name"]), inner),
        max_leaves=6,
    ),
)
def test_map_with_any_member_replaced_loads_or_is_refused(tmp_path_factory, steps, value):
    node = document = json.loads(TEXT) | {"crs": {"properties": {"name": "EPSG:4326"}}}
    for step in [1, 0, *steps] if steps[0] % 3 else steps:
        if not isinstance(node, dict | list):
            break
        parent, key = node, list(node)[step % len(node)] if isinstance(node, dict) else step % len(node)
        node = parent[key]
    parent[key] = value
    try:
        buildings = load_map(tmp_path_factory.getbasetemp(), document).site.buildings
    except InputError as error:
        assert "map.geojson" in str(error)
    else:
        assert all(
            b.footprint.is_valid and b.footprint.area > 0 and b.height > 0 and b.name for b in buildings
        )
