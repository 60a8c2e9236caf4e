"""The report and its charts for a day of flights, for two flights side by side, and for what is no sound."""

import json
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from flights import track
from matplotlib.figure import Figure
from test_report import Page

from noise_cbf_ros import load_config
from noise_cbf_ros.analysis import page_map
from noise_cbf_ros.analysis.dose import judge
from noise_cbf_ros.analysis.outcome import Outcome
from noise_cbf_ros.analysis.plots import height, levels
from noise_cbf_ros.analysis.plots.pictures import save_pictures
from noise_cbf_ros.analysis.report import write_report
from noise_cbf_ros.analysis.results import Results
from noise_cbf_ros.config.examples import example_path
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.logs.track import FlightLog

HOUSES = [
    {"name": f"{n} Hill Road", "polygon": [[15 * n, 0], [15 * n + 9, 0], [15 * n, 9]]} for n in range(25)
]
CLINIC = {"name": "Clinic", "polygon": [[0, 900], [9, 900], [0, 909]], "limits": [{"lamax_db": 70}]}
NOON = datetime.fromisoformat("2026-06-01T12:00:00+02:00").timestamp()


@pytest.fixture(scope="module")
def hill(tmp_path_factory):
    """Houses 10 m tall on ground that rises eastwards by one in twenty."""
    path = tmp_path_factory.mktemp("hill") / "site.yaml"
    rules = [{"laeq_db": 55, "from": "06:00", "to": "22:00"}, {"lamax_db": 65}]
    noise = {"kernel": "acoustic", "sound_power_db": 100, "time_zone": "Europe/Paris", "limits": rules}
    drone = {"rotor_radius": 0.2, "max_speed": 10, "max_climb_speed": 3}
    site = {"dimensions": 3, "buildings": [*HOUSES, CLINIC]}
    path.write_text(json.dumps({"map": site, "noise": noise, "drone": drone}))
    config = load_config(path)
    buildings = tuple(replace(b, base=b.footprint.bounds[0] / 20) for b in config.site.buildings)
    terrain = Terrain(-1000, -1000, 2000, np.array([[-50.0, 50], [-50, 50]]))
    return replace(config, site=replace(config.site, buildings=buildings, terrain=terrain))


def passing(y, above, date=NOON):
    return replace(track(*[(t, 10 * t - 50, y, above + (10 * t - 50) / 20) for t in range(48)]), date=date)


def flown(config, *tracks):
    return Outcome(
        config, FlightLog(tracks[0]), judge(config, tracks), others=tuple(map(FlightLog, tracks[1:]))
    )


def text_of(folder, outcome, other=None):
    """Write the report, and return what its body says."""
    save_pictures(folder, outcome, other)
    write_report(folder, Results("sim", outcome, recorded=other))
    body = (folder / "report.html").read_text(encoding="utf-8").partition("<body>")[2].partition("<script")[0]
    return " ".join(Page(re.sub("<(t[dh]|small)", r" \g<0>", body)).text.split())


def test_a_day_of_flights_has_its_date_its_events_and_the_far_clinic(hill, tmp_path):
    day = flown(hill, *(passing(-20 - k, 10, NOON + 7200 * k) for k in range(3)))
    text = text_of(tmp_path, day)
    assert "Monday 1 June 2026, 12:00:00 to 16:00:47 (Europe/Paris), 3 flights" in text
    assert "LAmax 65 dB 63.0 dB 2.0 dB under" in text  # 100 - 11 - 20 lg 20
    assert re.search(r"Hill Road [\d.]+ dB 63.0 dB [\d.]+ dB 3 2.0 dB under", text)
    assert "Clinic" in text.partition("Places with limits of their own")[2]
    assert "follows the terrain" in text and str(hill.path.parent) not in text
    panels = list(Figure().subplots(4))
    levels.draw_levels(panels, day, None)
    assert all(-50 < edge < 80 for axes in panels for edge in axes.get_ylim())
    assert [label.get_text() for label in panels[0].get_xticklabels()][:2] == ["12:00", "13:00"]


def test_the_filtered_flight_stands_beside_the_unfiltered(hill, tmp_path):
    text = text_of(tmp_path, flown(hill, passing(-20, 10)), flown(hill, passing(-10, 10)))
    assert "Limit Unfiltered With the filter Margin" in text
    assert "LAmax 65 dB 69.0 dB 63.0 dB 2.0 dB under" in text
    assert "The noise limit was broken at 25 places" in text
    assert len(set(re.findall(r"\d+ Hill Road", text.partition("places: unfiltered")[2]))) == 25


@pytest.mark.parametrize(("y", "above", "roofs"), [(-5, 4, False), (2, 15, True)])
def test_the_height_chart_never_puts_a_clear_flight_in_a_building(hill, y, above, roofs):
    axes = Figure().subplots()
    height.draw_height(axes, flown(hill, passing(y, above)))
    time, z = np.vstack([path.vertices for shape in axes.collections for path in shape.get_paths()]).T
    assert (z < np.interp(time, *axes.lines[0].get_data())).all()
    assert (z > (10 * time - 50) / 20 + 9).any() == roofs


def test_a_map_too_large_for_the_page_keeps_the_places_with_own_limits(hill, monkeypatch):
    monkeypatch.setattr(page_map, "MOST_PLACES", 3)
    outcome = flown(hill, passing(-20, 10))
    owners = page_map.mapped_owners([outcome])
    assert (len(owners), owners[0], owners[-1]) == (4, outcome.verdict.worst.owner, len(HOUSES))


def test_light_is_reported_in_its_own_unit(tmp_path):
    config = load_config(example_path("light.yaml"))
    text = text_of(tmp_path, flown(config, track((0, 7, -20), (10, 7, -20))))
    assert "Dose 40 lx s 50 lx s 125% of the limit 2 Pond Lane" in text  # 10 s of 5 lx
    assert "Bat roost" in text
    assert not re.search("dB|decibel|sound|[Nn]oise (report|limit)|heard", text)
