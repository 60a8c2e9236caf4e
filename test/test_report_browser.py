"""The report in a real browser: offline, with a map that can be zoomed, searched, clicked and printed."""

import shutil

import pytest
from flights import HOUSE, run, summary, write_config, write_csv

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")

MARKUP = "</script><img src=x onerror=\"document.title='run'\"> <!-- Crèche"
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    buildings = [
        HOUSE | {"name": "7 Mill Street"},
        {"name": MARKUP, "polygon": [[-200, 40], [-180, 40], [-180, 60], [-200, 60]]},
    ]
    config = write_config(folder, map={"buildings": buildings})
    log = write_csv(folder, [(t, 5 * t - 400, -8, 6) for t in range(161)])
    rules = ("noise.floor_db=null", "noise.limit_db=null", "noise.limits=[{lamax_db: 50}]")
    assert run("audit", log, "--config", config, "--out", folder, *(f"--set={rule}" for rule in rules)) == 1
    return folder


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def page(browser, out):
    """The open report, which must fetch nothing and raise no error."""
    page, address, faults = browser.new_page(), (out / "report.html").as_uri(), []
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    page.on("request", lambda sent: sent.url.startswith((address, "data:")) or faults.append(sent.url))
    page.goto(address)
    yield page
    assert not faults and page.title().startswith("Noise report")
    page.close()


def metres_per_pixel(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    ruler = page.locator("#ruler")
    return float(ruler.inner_text().split()[0]) / ruler.bounding_box()["width"]


def test_it_opens_on_the_most_exposed_place(page, out):
    (level,) = summary(out)["levels"]
    assert page.inner_text("#place h3") == "7 Mill Street"
    assert page.inner_text("#place .over") == f"{level['level_db']:.1f} dB, {-level['margin_db']:.1f} dB over"


def test_a_place_is_found_by_part_of_its_name_and_the_name_stays_text(page):
    page.fill("#search", "CRECHE")
    page.click("#matches button")
    assert page.inner_text("#place h3") == MARKUP
    assert "40.4 dB, 9.6 dB under" in page.inner_text("#place")  # 85 - 11 - 20 lg 48
    page.fill("#search", "nowhere")
    assert "No place" in page.inner_text("#matches")


def test_the_map_zooms_pans_and_answers_a_click(page):
    whole, ruler = metres_per_pixel(page), page.inner_text("#ruler")
    page.locator("#map").hover()
    page.mouse.wheel(0, -300)
    playwright.expect(page.locator("#ruler")).not_to_have_text(ruler)
    assert metres_per_pixel(page) < whole / 2
    page.click(".addresses [data-place='1'] button")  # brings that building to the middle
    size, box = metres_per_pixel(page), page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.click(x + 15 / size, y)
    assert page.inner_text("#place") == ""
    page.mouse.down()
    page.mouse.move(x + 35 / size, y, steps=3)
    page.mouse.up()
    assert page.inner_text("#place") == ""  # a drag is no click
    page.mouse.click(x + 20 / size, y)
    assert page.inner_text("#place h3") == MARKUP


def test_it_fits_a_phone_and_prints_with_the_still_map(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 670, "height": 1000})  # A4 within its margins
    page.emulate_media(media="print")
    assert not page.is_visible("#map") and page.is_visible(".still img")
    assert page.evaluate("document.documentElement.scrollWidth") <= 670


def test_a_day_s_warnings_do_not_bury_its_verdict_and_its_table_is_not_cut_off(browser, tmp_path, capsys):
    night = "{laeq_db: 10, from: '22:00', to: '06:00', window: 3600}"
    far = {"name": "Clinic", "polygon": [[60, 0], [80, 0], [80, 10]], "limits": [{"lamax_db": 40}]}
    config, logs = write_config(tmp_path, map={"buildings": [HOUSE, far]}), []
    for n in range(8):
        rows = [(1_780_351_200 + 600 * n + t, 5 * t - 50, -8, 6) for t in range(31)]
        logs.append(write_csv(tmp_path, rows).rename(tmp_path / f"log{n}.csv"))
    settings = [f"noise.limits=[{night}]", "noise.time_zone=UTC", "flight.start_time=2026-06-01T12:00:00Z"]
    settings = [f"--set={each}" for each in (*settings, "noise.floor_db=null")]
    assert run("audit", *logs, "--config", config, "--out", tmp_path / "out", *settings) == 1
    assert sum("start_time was not used" in each for each in summary(tmp_path / "out")["warnings"]) == 8
    assert capsys.readouterr().err.count("start_time was not used") == 1
    page = browser.new_page()
    page.goto((tmp_path / "out" / "report.html").as_uri())
    top, _, sources = page.inner_text("main").partition("\nSources\n")
    assert top.count("start_time was not used") == 1 and "7 more warnings" in top
    assert sources.count("start_time was not used") == sources.count("The log begins") == 8
    assert "The log begins" not in top and top.count("x and y are in the map's frame") == 1
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    page.close()
