"""Rules, own limits, classes, the table kernel and the fleet, as a configuration states them."""

import logging
import math
from zoneinfo import ZoneInfo

import pytest
from test_config_files import SITE, feature, load_map, load_text, refusal

from noise_cbf_ros.core.budget.rules import Rule
from noise_cbf_ros.core.kernels import AcousticKernel, TableKernel

RULED = """\
map:
  buildings:
    - {name: House, polygon: [[0, 0], [9, 0], [9, 9]]}
    - {name: School, polygon: [[20, 0], [29, 0], [29, 9]], OWN}
  receivers:
    - {name: School yard, points: [40, 0]}
noise:
  kernel: acoustic
  sound_power_db: 95
  time_zone: Europe/Paris
  limits:
    - {laeq_db: 55, from: 06:00, to: 22:00}
    - laeq_db: 40
      from: 22:00
      to: 6:00
      window: 3600
drone: {rotor_radius: 0.2, max_speed: 8}
"""
DAY = Rule("laeq_db", 55, 6 * 3600, 22 * 3600)
NIGHT = Rule("laeq_db", 40, 22 * 3600, 6 * 3600, 3600)
QUIET_DAY = Rule("laeq_db", 45, 6 * 3600, 22 * 3600)
TABLE = ("noise.kernel=table", "noise.unit=lx s")


def ruled(folder, *overrides, own=""):
    return load_text(folder, RULED.replace("OWN", own), *overrides)


def test_rules_need_neither_floor_nor_exposure_limit(tmp_path):
    config = ruled(tmp_path, "noise.margin_db=3")
    assert (config.rules, config.time_zone, config.warnings) == ((DAY, NIGHT), ZoneInfo("Europe/Paris"), ())
    assert config.kernel == AcousticKernel(95, None, margin_db=3)
    assert config.limit == config.site.buildings[0].limit == config.kernel.reach == math.inf


@pytest.mark.parametrize(
    ("written", "rule"),
    [
        ("[{lamax_db: 60, from: 22:00, to: 24:00}]", Rule("lamax_db", 60, 22 * 3600, 0)),
        ("[{laeq_db: 50, from: 00:00, to: 24:00}]", Rule("laeq_db", 50)),
        ("['{lden_db: 45}']", Rule("lden_db", 45)),  # a ROS array of strings
    ],
)
def test_rules_can_be_overridden(tmp_path, written, rule):
    assert ruled(tmp_path, f"noise.limits={written}").rules == (rule,)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("limits=[{laeq_db: 55, lamax_db: 70}]", "limits[0] (overridden) has laeq_db and lamax_db"),
        ("limits=[{dnl_db: 50}, {window: 60}]", "limits[1] (overridden) has no level"),
        ("limits=[{lamax_db: 70, window: 60}]", "limits[0].window"),
        ("limits=[{laeq_db: 70, window: 0}]", "limits[0].window"),
        ("limits=[{lden_db: 45, from: 06:00, to: 22:00}]", "limits[0].from"),
        ("limits=[{laeq_db: 45, from: 06:00}]", "limits[0].to"),
        ("limits=[{laeq_db: 45, from: 06:00, to: 24:01}]", "limits[0].to"),
        ("limits=[{laeq_db: 45, from: 06:00, to: 1320}]", "limits[0].to"),
        ("limits=[{leq_db: 45}]", "did you mean noise.limits[].laeq_db"),
        ("limits=[]", "nothing limits the noise"),
        ("time_zone=Paris", "did you mean Europe/Paris"),
        ("time_zone=Europe", "no known time zone"),
        ("time_zone=../x", "no known time zone"),
        ("classes=[{limit_db: 50}]", "chooses no place"),
        ("classes=[{names: School}]", "sets no limit"),
        ("classes=[{tags: school, limit_db: 50}]", "write key=value"),
    ],
)
def test_contradiction_names_its_key(tmp_path, override, words):
    message = refusal(ruled, tmp_path, f"noise.{override}")
    assert words in message and f"noise.{override.partition('=')[0]}" in message


def test_fault_in_an_own_rule_names_its_place(tmp_path):
    message = refusal(lambda: ruled(tmp_path, own="limits: [{laeq_db: loud}]"))
    assert "map.buildings[1].limits[0].laeq_db" in message


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("time_zone=null", "hours are UTC"),
        ("limits=[{laeq_db: 55}, {laeq_db: 40}]", "only the stricter matters"),
        ("limits=[{laeq_db: 40, from: 22:00, to: 23:00, window: 7200}]", "longer than the rule's hours"),
        ("classes=[{names: [School, Shcool], limit_db: 70}]", "'Shcool', which matches nothing"),
        ("classes=[{names: House, inherit: false}]", "no limit on noise holds for 1 place"),
    ],
)
def test_likely_slip_is_warned_of(tmp_path, override, words):
    (warning,) = ruled(tmp_path, f"noise.{override}").warnings
    assert words in warning


@pytest.mark.parametrize(
    ("own", "rules"),
    [
        ("limits: [{laeq_db: 45, from: 06:00, to: 22:00}]", (QUIET_DAY, NIGHT)),
        ("limits: [{lamax_db: 60}]", (DAY, NIGHT, Rule("lamax_db", 60))),
        ("limits: [{lamax_db: 90}], inherit: false", (Rule("lamax_db", 90),)),
        ("limits: [{laeq_db: 65, from: 06:00, to: 22:00}]", (Rule("laeq_db", 65, DAY.start, DAY.end), NIGHT)),
        ("limit_db: 70", (DAY, NIGHT)),
    ],
)
def test_own_rule_replaces_only_its_like(tmp_path, own, rules):
    config = ruled(tmp_path, own=own)
    assert [config.rules_of(owner) for owner in range(3)] == [(DAY, NIGHT), rules, (DAY, NIGHT)]


def test_strictest_of_entry_and_classes_holds(tmp_path):
    classes = "[{names: 'school*', limits: [{laeq_db: 45, from: 06:00, to: 22:00}], limit_db: 80}]"
    own = "limit_db: 70, inherit: false, limits: [{laeq_db: 50, from: 06:00, to: 22:00}]"
    config = ruled(tmp_path, f"noise.classes={classes}", own=own)
    assert [config.rules_of(owner) for owner in range(3)] == [(DAY, NIGHT), *[(QUIET_DAY, NIGHT)] * 2]
    assert [config.site.owner(owner).limit for owner in range(3)] == [math.inf, 1e7, 1e8]


def test_one_line_covers_every_school_of_a_map(tmp_path):
    tags = [{"amenity": "cafe;School"}, {"building": "school"}, {"amenity": "driving_school"}, {"name": "A"}]
    tags += [{"name": "A"}, {"amenity": "school", "limit_db": 58}, {"name": "A (annex)"}]
    rings = [[(20 * i, 0), (20 * i + 9, 0), (20 * i, 9), (20 * i, 0)] for i in range(len(tags))]
    features = [feature({"building": "yes"} | tag, ring) for tag, ring in zip(tags, rings, strict=True)]
    classes = "[{tags: [amenity=school, building=school], limit_db: 60}, {names: a, limit_db: 50}]"
    config = load_map(tmp_path, features, f"noise.classes={classes}")
    assert [round(10 * math.log10(b.limit)) for b in config.site.buildings] == [60, 60, 58, 50, 50, 58, 58]


@pytest.mark.parametrize("table", ["[[0, 4], [2, 1], [5, 0]]", "[0.0, 4.0, 2.0, 1.0, 5.0, 0.0]"])
def test_table_kernel(tmp_path, table):
    config = load_text(tmp_path, SITE, *TABLE, f"noise.table={table}")
    assert (config.kernel, config.limit) == (TableKernel(((0, 4), (2, 1), (5, 0)), "lx s"), 0.2)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("[[0, 4], [2, 5], [5, 0]]", "[2, 5] in row 2, where the rate rises"),
        ("[[0, 4], [2, 1]]", "[2, 1] in row 2, the last"),
        ("[[0, 4], [3, 2], [2, 0]]", "row 3, no further"),
        ("[[0, 4], [3, -1], [4, 0]]", "row 2"),
        ("[[0, .inf], [4, 0]]", "row 1"),
        ("[[0, 4], [1], [4, 0]]", "row 2"),
        ("[[0, 0], [4, 0]]", "row 1"),
    ],
)
def test_bad_row_is_named(tmp_path, table, words):
    message = refusal(load_text, tmp_path, SITE, *TABLE, f"noise.table={table}")
    assert "noise.table" in message and words in message


def test_sqlite_path_starts_at_the_configuration(tmp_path):
    for written, path in (("a/b.db", tmp_path / "a/b.db"), ("/srv/b.db", "/srv/b.db")):
        fleet = load_text(tmp_path, SITE, f"fleet.ledger=sqlite:///{written}", "fleet.drone=007").fleet
        assert (fleet.ledger, fleet.drone) == (f"sqlite:///{path}", "007")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:hunter@db/x",
        "postgresql://me:hunter@/hunter@db",
        "postgres://db/x?password=hunter&a=b",
    ],
)
def test_password_reaches_the_ledger_alone(tmp_path, caplog, url):
    with caplog.at_level(logging.DEBUG):
        config = load_text(tmp_path, f"{SITE}fleet:\n  ledger: {url}\n  drone: a\n")
    assert config.fleet.ledger == url
    assert "hunter" not in f"{config} {config.scalars} {config.notes} {config.warnings} {caplog.text}"


@pytest.mark.parametrize(
    "slip",
    [
        "fleet: postgresql://me:hunter@db/x",
        "fleet: [postgresql://me:hunter@db/x]",
        "fleet: {ledger: mysql://me:hunter@db/x, drone: a}",
        "fleet: {ledger: [me, hunter], drone: a}",
        "fleet: {ledger: postgresql://me:a,hunter,b@db/x, drone: a}",
        "fleet: {ledger: 'postgresql://me:hunter",
        "fleet:\n  ledger: postgresql://me:hunter: @db/x",
        "fleet:\n  ledger:postgresql://me:hunter@db/x",
        "fleet:\n  drone: a\n  ledger:\n    'postgresql://me:hunter@db/x",
    ],
)
def test_no_error_quotes_a_password(tmp_path, slip):
    assert "hunter" not in refusal(load_text, tmp_path, SITE + slip)


def test_no_mistyped_override_quotes_a_password(tmp_path):
    for override in ("fleet.ledger postgresql://me:hunter@db", "fleet.ledger:postgresql://me:hunter@db?a=b"):
        assert "hunter" not in refusal(load_text, tmp_path, SITE, override)
