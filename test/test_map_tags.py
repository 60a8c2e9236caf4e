"""Properties of a map: heights, limits, names, and what is no building."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_config_files import degrees, feature, load_map, refusal

from noise_cbf_ros.maps.tags import height_of
from noise_cbf_ros.reading.quantities import read_length

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        *(
            ({"height": text}, 12)
            for text in (12, "12", "12 m", "12m", " 12 Metres ", "12\xa0m", "9;12", "9-12 m")
        ),
        ({"height": "40'"}, 12.192),
        ({"height": "7'4\""}, 2.2352),
        ({"height": "7\u2032 4\u2033"}, 2.2352),
        ({"height": "7'-4\""}, 2.2352),
        ({"height": "60 ft"}, 18.288),
        ({"height": "12,5"}, 12.5),
        ({"HEIGHT": 12}, 12),
        ({"height": 9, "HEIGHT": 12}, 12),
        ({"height": 12, "building:levels": 2}, 12),
        ({"height": None, "building:levels": "2;3"}, 9),
        ({"height": "", "levels": "2,5"}, 7.5),
        ({"building:levels": "3,12"}, 36),
        ({"building:levels": "2,3,4"}, 12),
        ({"num_floors": 4}, 12),
        ({"building:levels": "2-3"}, 9),
        ({"tags": {"height": "12"}}, 12),
        ({"other_tags": '"roof:shape"=>"flat","height"=>"12 m"'}, 12),
        ({"level": 7}, 10),
        ({"building:levels": 3, "roof:levels": 2}, 15),
        ({"building:levels": 3, "roof:levels": 1, "roof:height": "4 m"}, 13),
        ({"num_floors": 3, "roof_height": 2.5}, 11.5),
        ({"building:levels": 3, "roof:shape": "gabled"}, 12),
        ({"building:levels": 3, "roof:shape": "flat"}, 9),
        ({"height": 12, "roof:levels": 2}, 12),
        ({"roof:height": 20}, 23),
        (None, 10),
    ],
)
def test_height_is_read_as_people_write_it(tmp_path, tags, metres):
    config = load_map(tmp_path, [feature(tags)])
    assert config.site.buildings[0].height == pytest.approx(metres)
    assert config.warnings == ()


@pytest.mark.parametrize(
    "value", ["tall", "12 yd", "1,200 ft", -5, "-5", 0, 9999, math.nan, True, [12], "12;?"]
)
def test_height_that_cannot_be_believed_is_reported(tmp_path, value):
    config = load_map(tmp_path, [feature({"name": "Mill", "height": value, "building:levels": 5})])
    assert config.site.buildings[0].height == 15
    assert f"feature 0 (Mill) has height {value!r}, taken as 15 m" in config.warnings[0]


@pytest.mark.parametrize(
    "tags", [{"levels": "many"}, {"levels": -2}, {"levels": 900}, {"levels": 9, "height": 10}]
)
def test_storeys_that_cannot_be_believed_are_reported(tmp_path, tags):
    assert "taken as 10 m" in load_map(tmp_path, [feature(tags)]).warnings[0]


@seeded
@given(
    st.integers(1, 900),
    st.integers(0, 99),
    st.sampled_from(".,"),
    st.sampled_from(["", " "]),
    st.sampled_from([("", 1), ("m", 1), ("FT", 0.3048), ("'", 0.3048)]),
)
def test_length_survives_any_spelling(whole, hundredths, mark, gap, unit):
    text = f"{whole}{mark}{hundredths:02}{gap}{unit[0]}"
    assert read_length(text) == pytest.approx((whole + hundredths / 100) * unit[1])


@seeded
@given(st.text("0123456789.,;-' \"mfte", min_size=1, max_size=8) | st.text(min_size=1) | st.floats())
def test_height_is_either_used_or_doubted(value):
    height = height_of({"height": value}, 10)
    assert 0 < height.metres <= 1000
    assert (height.source == "height") != bool(height.doubt)


@pytest.mark.parametrize(
    ("tags", "reason"),
    [
        ({"is_underground": True}, "underground"),
        ({"building": "yes", "location": "underground"}, "underground"),
        ({"building": "no"}, "building=no"),
        ({"leisure": "park"}, "no building tag"),
        ({"landuse": "residential"}, "no building tag"),
        ({"amenity": "school"}, "no building tag"),
        ({"amenity": "school", "barrier": "fence", "height": 2}, "no building tag"),
        ({"man_made": "works"}, "no building tag"),
        ({"tourism": "zoo"}, "no building tag"),
    ],
)
def test_area_that_is_no_building_is_skipped_aloud(tmp_path, tags, reason):
    config = load_map(tmp_path, [feature({"building": "yes"}), feature(tags)])
    assert len(config.site.buildings) == 1
    assert reason in config.warnings[0]
    assert "feature 1" in config.warnings[0]


@pytest.mark.parametrize(
    "tags",
    [
        {"level": -1},
        {"layer": "-1"},
        {"is_underground": "false"},
        {"building": "yes", "parking": "underground"},
        {"building": "roof"},
        {"building": "no", "building:part": "yes"},
        {"name": "Annex"},
        {"man_made": "storage_tank"},
        {"amenity": "parking", "parking": "multi-storey"},
        {"landuse": "retail", "height": 9},
    ],
)
def test_area_in_doubt_is_a_building(tmp_path, tags):
    assert len(load_map(tmp_path, [feature({"building": "yes"}), feature(tags)]).site.buildings) == 2


def test_land_use_does_not_count_in_a_map_with_no_building_tags(tmp_path):
    assert load_map(tmp_path, [feature({"LandUse": "residential"})]).site.buildings


def test_building_mapped_as_a_point_is_warned_of_but_an_entrance_is_not(tmp_path):
    points = [feature(tags, kind="Point") for tags in ({"entrance": "main"}, {"building": "hut"})]
    (warning,) = load_map(tmp_path, [feature(), *points]).warnings
    assert "no outline" in warning
    assert "feature 2" in warning


@pytest.mark.parametrize("value", [50, "50", "50,0", "50 dB", "50 dB(A)", "50;60"])
def test_feature_has_its_own_limit(tmp_path, value):
    own, other = load_map(tmp_path, [feature({"LIMIT_DB": value}), feature()]).site.buildings
    assert (own.limit, other.limit) == pytest.approx((1e5, 10**5.8))


def test_limit_that_cannot_be_used_is_never_dropped_quietly(tmp_path):
    assert "feature 0 has limit_db 'quiet'" in refusal(load_map, tmp_path, [feature({"limit_db": "quiet"})])
    parabolic = "noise={kernel: parabolic, peak: 1, sigma: 0.1, limit: 2}"
    config = load_map(tmp_path, [feature({"limit_db": 50})], parabolic)
    assert config.site.buildings[0].limit == 2
    assert "limit_db of 1 building" in config.warnings[0]


@pytest.mark.parametrize("key", ["limit", "limitdb", "Limit-dB", "limt_db", "{limit_db}"])
def test_a_limit_under_nearly_the_right_name_is_reported(tmp_path, key):
    assert f"ignored the property {key.lower()!r}" in load_map(tmp_path, [feature({key: 45})]).warnings[0]


def test_a_limit_on_a_point_is_reported(tmp_path):
    garden = feature({"name": "Garden", "limit_db": 45}, kind="Point", coordinates=degrees([(30, 0)])[0])
    (warning,) = load_map(tmp_path, [feature(), garden]).warnings
    assert "map.receivers: feature 1 (Garden)" in warning


def test_names_are_useful_unique_and_printable(tmp_path):
    properties = [
        {"name": "Hall"},
        {"name": "Hall"},
        {"name": "Hall (feature 0)"},
        {"names": {"primary": "Market"}, "id": "08b4"},
        {"addr:street": "Mill Street", "addr:housenumber": "3", "@id": "way/1"},
        {"@id": "way/2"},
        {"name": "a\nb\x1b\ud800"},
        None,
    ]
    assert [b.name for b in load_map(tmp_path, [*map(feature, properties)]).site.buildings] == [
        "Hall (feature 0) (feature 0)", "Hall (feature 1)", "Hall (feature 0)",
        "Market", "Mill Street 3", "way/2", "a b", "feature 7",
    ]  # fmt: skip


def test_building_keeps_its_plain_tags_as_text(tmp_path):
    tags = {"Amenity": "school ", "levels": 2.0, "listed": True, "names": {"primary": "Hall"}, "note": None}
    (building,) = load_map(tmp_path, [feature(tags | {"other_tags": '"ref"=>"7"'})]).site.buildings
    assert building.tags == {"amenity": "school", "levels": "2", "listed": "true", "ref": "7"}


def plot(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def test_grounds_lend_their_use_name_and_limit_to_the_buildings_on_them(tmp_path):
    features = [
        feature({"amenity": "school", "name": "Lyceum", "limit_db": 50}, plot(-5, -5, 40, 20)),
        feature({"building": "yes"}),
        feature(
            {"building": "yes", "amenity": "library", "name": "Books", "limit_db": 45}, plot(20, 0, 30, 9)
        ),
        feature({"building": "house"}, plot(40, 0, 50, 10)),
        feature({"landuse": "industrial"}, plot(-99, -99, 99, 99)),
    ]
    config = load_map(tmp_path, features)
    hall, library, house = config.site.buildings
    assert (hall.name, hall.tags["amenity"], hall.limit) == ("Lyceum", "school", pytest.approx(1e5))
    assert (library.name, library.tags["amenity"]) == ("Books", "library;school")
    assert library.limit == pytest.approx(10**4.5)
    assert house.tags == {"building": "house"}
    assert "ignored the limit_db" not in "".join(config.warnings)


def test_points_lend_their_address_and_use(tmp_path):
    door = {"addr:street": "Mill Street", "addr:housenumber": 3}
    points = [
        feature(tags, kind="Point", coordinates=degrees([place])[0])
        for tags, place in ((door, (10, 5)), ({"amenity": "kindergarten"}, (5, 5)))
    ]
    broken = feature({"amenity": "school"}, kind="Point", coordinates=["x"])
    (building,) = load_map(tmp_path, [feature(), *points, broken]).site.buildings
    assert (building.name, building.tags["amenity"]) == ("Mill Street 3", "kindergarten")


def test_buildings_that_old_state_files_refer_to_are_kept_beside_the_corrected_ones(tmp_path):
    attic = feature({"building": "yes", "building:levels": 3, "roof:levels": 2})
    grounds, park = (
        feature({key: use}, plot(-5, -5, 15, 15)) for key, use in [("amenity", "school"), ("leisure", "park")]
    )
    site = load_map(tmp_path, [grounds, park, attic]).site
    assert [(round(b.footprint.area), b.height) for b in site.former_buildings] == [(400, 10), (100, 9)]
    assert load_map(tmp_path, [feature({"building": "yes"}), park]).site.former_buildings is None
