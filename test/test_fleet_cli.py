"""`sim` with several drones, `noise-cbf fleet`, and `plan` on top of a fleet."""

import json
import shutil
from dataclasses import replace

import pytest
from shared_files import ROOT

from benchmarks.postgres import PASSWORD
from noise_cbf_ros import SafetyFilter, load_config
from noise_cbf_ros.cli.main import main
from noise_cbf_ros.core.model import FleetSettings

STREET = str(ROOT / "config" / "fleet.yaml")


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    out = tmp_path_factory.mktemp("fleet")
    assert main(["sim", STREET, "--drones", "3", "--every", "5", "--out", str(out)]) == 0
    return out


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def shown(capsys, *arguments, status=0):
    assert main(["fleet", STREET, *map(str, arguments)]) == status
    return "".join(capsys.readouterr())


def test_the_example_keeps_a_limit_that_its_drones_would_break_unfiltered(flown):
    found = summary(flown)
    assert (found["flights"], found["recorded"]["flights"]) == (3, 3)
    assert 0.6 < found["share_of_limit"] <= 1 < 2 < found["recorded"]["share_of_limit"]


def test_the_ledger_shows_who_holds_what_and_what_is_left_until_the_window_has_passed(flown, capsys):
    lines = shown(capsys, "--ledger", flown / "ledger.db").splitlines()
    assert [line.split()[:2] for line in lines if "drone-" in line] == [
        [f"drone-{n}", "ended"] for n in "123"
    ]
    spent, _, left = (
        float(cell[:-1]) for cell in next(x for x in lines if x.startswith("  3 Mill")).split()[3:6]
    )
    assert 100 * summary(flown)["share_of_limit"] <= spent == pytest.approx(100 - left, abs=0.11)
    assert "all of its limits left" in shown(
        capsys, "--ledger", flown / "ledger.db", "--at", "2026-06-01T23:35"
    )


def test_the_days_report_has_the_levels_of_the_flights(flown, tmp_path, capsys):
    shown(capsys, "--ledger", flown / "ledger.db", "--report", "--at", "2026-06-01", "--out", tmp_path)
    assert summary(tmp_path)["drones"] == ["drone-1", "drone-2", "drone-3"]
    assert summary(tmp_path)["share_of_limit"] == pytest.approx(summary(flown)["share_of_limit"], rel=0.02)
    said = shown(capsys, "--ledger", flown / "ledger.db", "--report", "--at", "2026-06-03", status=2)
    assert "no flight on 2026-06-03; a drone was last heard at 2026-06-01 22:31" in said


def test_plan_counts_what_the_fleet_has_used(flown, tmp_path, capsys):
    def flights_that_fit(ledger):
        changes = [f"fleet={{ledger: 'sqlite:///{ledger}', drone: x}}", "flight.goal=[0, -10, 40]"]
        main(["plan", STREET, "--out", str(tmp_path / "out"), *(f"--set={each}" for each in changes)])
        return summary(tmp_path / "out")["flights_that_fit"]

    fresh = flights_that_fit(tmp_path / "new.db")
    assert "no ledger" in capsys.readouterr().err
    assert not (tmp_path / "new.db").exists()
    assert flights_that_fit(flown / "ledger.db") <= 0.5 * fresh > 1


def test_a_lost_drone_is_shown_and_reported_and_a_reset_waits_for_it_to_be_gone(any_ledger, tmp_path, capsys):
    config = replace(load_config(STREET), fleet=FleetSettings(any_ledger, "<b>=1+1"))
    safety = SafetyFilter(config, config.start_time)
    for time in range(4):
        safety.observe(time, (0, -10 - time, 20))
    safety.sync()
    ledger = "--set", f"fleet.ledger={any_ledger}", "--set", "fleet.drone=x"
    said = shown(capsys, *ledger, "--at", "2026-06-01T22:40", "--all")
    assert "lost" in next(line for line in said.splitlines() if "<b>" in line)
    said += shown(capsys, *ledger, "--reset", status=2)
    assert "cannot be reset while drones are connected: <b>=1+1" in said
    if any_ledger.startswith("postgresql"):
        said += shown(capsys, *ledger, "--report", "--out", tmp_path)
        page = (tmp_path / "report.html").read_text()
        assert "&lt;b&gt;=1+1 was in the air when it was last heard" in page
        assert PASSWORD not in said + page + (tmp_path / "summary.json").read_text()
    safety.close()
    shown(capsys, *ledger, "--reset")
    assert "all of its limits left" in shown(capsys, *ledger, "--set", "noise.limit_db=70")


def test_a_ledger_that_is_missing_or_another_fleets_is_refused(flown, tmp_path, capsys):
    assert "no fleet section" in shown(capsys, status=2)
    assert "no ledger in" in shown(capsys, "--ledger", tmp_path / "none.db", status=2)
    assert "cannot be reached" in shown(capsys, "--ledger", tmp_path / "no" / "none.db", status=2)
    assert not list(tmp_path.iterdir())
    assert "other limits" in shown(
        capsys, "--ledger", flown / "ledger.db", "--set", "noise.limit_db=70", status=2
    )
    (cut := shutil.copy(flown / "ledger.db", tmp_path / "cut.db")).write_bytes(cut.read_bytes()[:9000])
    assert "cannot be used as a ledger" in shown(capsys, "--ledger", cut, status=2)
