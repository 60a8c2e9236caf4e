"""`noise-cbf check` says what was understood, and ends with status 2 on bad input."""

import math
import subprocess
import sys

from test_config_files import SITE, feature, load_map

from noise_cbf_ros.cli.main import main
from noise_cbf_ros.config.examples import example_path


def test_check_gives_cells_reach_gains_and_solver(capsys):
    assert main(["check", str(example_path("paper.yaml")), "--set", "filter.solver=osqp"]) == 0
    out = capsys.readouterr().out
    for words in ("1 building", "4 cells", "reach 1.195 m", "alpha1 3 /s, alpha2 6 /s", "osqp", "is valid."):
        assert words in out


def test_check_accounts_for_every_feature_and_height(tmp_path, capsys):
    buildings = [feature({"height": 7}), feature({"levels": 2}), feature({"hoogte": 30}), feature()]
    config = load_map(tmp_path, [*buildings, feature(kind="Point"), feature({"is_underground": True})])
    assert main(["check", str(config.path)]) == 0
    out, err = capsys.readouterr()
    assert "4 buildings read from 6 features, 2 skipped" in out
    assert "Skipped 1 (points): feature 4" in out
    assert "Skipped 1 (underground): feature 5" in out
    assert "1 given, 3 guessed (1 from storeys of 3 m, 2 from map.default_height, 10 m)" in out
    assert "Not read as a height: hoogte" in out
    assert "(derived)" in out
    assert err.count("underground") == 1


def test_bad_input_ends_with_status_2_and_no_traceback(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_bytes(SITE.replace("max_speed", "max_sped").encode())
    command = [sys.executable, "-m", "noise_cbf_ros.cli.main", "check", str(path)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert f"{path}: drone.max_sped is unknown; did you mean drone.max_speed?" in result.stderr
    assert "Traceback" not in result.stderr


def allows(tmp_path, capsys, *overrides):
    """Return what `check` prints for a drone of 69 dB at 10 m, with the spaces of its layout taken out."""
    path = tmp_path / "site.yaml"
    path.write_text(SITE, encoding="utf-8")
    noise = "noise={kernel: acoustic, sound_power_db: 100, time_zone: UTC}"
    assert main(["check", str(path), *(f"--set={o}" for o in (noise, "flight=null", *overrides))]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_check_says_how_near_and_for_how_long(tmp_path, capsys):
    out = allows(tmp_path, capsys, "noise.limits=[{laeq_db: 55, from: 06:00, to: 22:00}, {lamax_db: 85}]")
    assert "all sound counts; 69.0 dB at 10 m" in out
    # 16 h * 10^((55 - 69) / 10) is 38.2 min, and the level is 55 dB at 50.1 m and 85 dB at 1.58 m.
    assert "hovering each day: 38 min at 10 m, 5.7 h at 30 m, without end from 51 m" in out
    assert f"passes at 3 m/s: {int(57_600 * 10**5.5 / (10**8.9 * math.pi / (10 * 3)))} at 10 m" in out
    assert "LAmax 85 dB no nearer than 1.6 m" in out
    assert "No limit" not in out


def test_check_offers_no_distance_that_a_peak_limit_forbids(tmp_path, capsys):
    rules = "[{laeq_db: 40, window: 1 h, from: 22:00, to: 06:00}, {lamax_db: 60, from: 22:00, to: 06:00}]"
    out = allows(tmp_path, capsys, f"noise.limits={rules}")
    assert "hovering in any 1 h: 38 s at 29 m, 7.5 min at 100 m, without end from 282 m" in out
    assert "No limit from 06:00 to 22:00" in out


def test_check_weights_the_night_and_lists_own_limits(tmp_path, capsys):
    out = allows(
        tmp_path, capsys, "noise.limits=[{dnl_db: 49}]", "noise.classes=[{names: café, limit_db: 79}]"
    )
    assert "without end from 210 m" in out  # 49 dB at 100 m, and a day and night is 4.375 days' worth
    assert "1 place: Café Exposure level 79 dB hovering until a reset: 10 s at 10 m" in out
    assert "DNL 49 dB, as elsewhere" in out


def test_check_hides_the_password(tmp_path, capsys):
    out = allows(
        tmp_path, capsys, "noise.limit_db=80", "fleet={ledger: 'postgresql://me:hunter@db', drone: a}"
    )
    assert "postgresql://me:***@db" in out
