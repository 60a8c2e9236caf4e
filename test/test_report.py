"""The report and the tables of buildings: complete, offline, and with names as text."""

import csv
import json
from html.parser import HTMLParser

import numpy as np
import pytest
import shapely
from flights import HOUSE, ORIGIN, run, summary, write_config, write_csv

from noise_cbf_ros.maps.geo import LocalFrame

MARKUP, FORMULA = '<script src="x.js">$\\frac$ & Crèche', '=1+1;@SUM(A1),"'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    far = {"name": "far", "polygon": [[900, 0], [910, 0], [910, 10]]}
    site = {
        "dimensions": 3,
        "origin": {"latitude": ORIGIN.latitude, "longitude": ORIGIN.longitude},
        "buildings": [far, HOUSE | {"name": MARKUP}],
        "receivers": [{"name": FORMULA, "points": [[10, -30, 1.5]], "limit_db": 70}],
    }
    config = write_config(folder, map=site, drone={"max_climb_speed": 4})
    log = write_csv(folder, [(t, 5 * t - 400, -8, 6) for t in range(161)])
    assert run("audit", log, "--config", config, "--out", folder) == 1
    return folder


def test_the_report_holds_its_pictures_and_only_its_own_script(out):
    page = Page((out / "report.html").read_text(encoding="utf-8"))
    assert len(page.links) == len(list(out.glob("*.png"))) == 4
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    assert (page.tags.count("script"), page.tags.count("link")) == (2, 0)  # the map's data, and its code
    assert MARKUP in page.text


def test_the_verdict_comes_first_and_the_assumptions_last(out):
    text = Page((out / "report.html").read_text(encoding="utf-8").partition("<body>")[2]).text
    parts = [
        "limit was broken at 1 place",
        "The limits",
        "Where the drone",
        "By address",
        "How the dose built up",
        "Echoes",
    ]
    assert sorted(parts, key=text.index) == parts
    assert f"{summary(out)['max_dose_db']:.1f} dB" in text


def test_the_table_lists_every_place_and_no_formula(out):
    with (out / "buildings.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [MARKUP, "'=1+1;'@SUM(A1),\"", "far"]
    assert [row["over_limit"] for row in rows] == ["True", "False", "False"]
    assert [float(rows[i]["dose"]) for i in (0, 2)] == [summary(out)["max_dose"], 0]


def test_the_geojson_puts_each_place_back_on_the_globe(out):
    house, bench, _ = json.loads((out / "buildings.geojson").read_text())["features"]
    assert (bench["properties"]["name"], bench["geometry"]["type"]) == (FORMULA, "Point")
    ring = shapely.geometry.shape(house["geometry"]).exterior
    assert ring.is_ccw
    local = np.column_stack(LocalFrame(ORIGIN).to_local(*ring.xy))
    assert shapely.Polygon(local).bounds == pytest.approx((0, 0, 20, 10), abs=1e-3)
