"""`noise-cbf audit`, on made-up logs and on other people's bags."""

import pytest
from flights import ACOUSTIC, LIMIT, run, summary, write_config, write_csv
from shared_files import SHARED, needs_shared, referee

BAGS = SHARED / "data" / "bags"


def test_an_audit_says_when_the_limit_was_passed(tmp_path, capsys):
    log = write_csv(tmp_path, [(1000 + t, 10, -20, 5) for t in range(31)])
    assert run("audit", log, "--config", write_config(tmp_path), "--out", tmp_path) == 1
    figures = summary(tmp_path)
    assert figures["max_dose"] == pytest.approx(30 * ACOUSTIC.rate(20))
    assert figures["over_limit"][0]["first_passed"] == pytest.approx(LIMIT / ACOUSTIC.rate(20))
    assert (figures["max_bound"], figures["arrival_time"], figures["status_seconds"]) == (None, None, None)
    assert "first passed at 12.0 s, at house" in capsys.readouterr().out


def test_a_log_that_lies_off_the_map_is_not_passed_quietly(tmp_path, capsys):
    log = write_csv(tmp_path, [(0, 5020, 5, 5), (1, 5021, 5, 5)])
    assert run("audit", log, "--config", write_config(tmp_path), "--out", tmp_path) == 0
    assert "about 5,000 m from everything" in capsys.readouterr().err
    assert (summary(tmp_path)["max_dose_db"], summary(tmp_path)["worst_building"]) == (None, None)


@needs_shared
@pytest.mark.parametrize(
    ("bag", "topic", "seconds"),
    [
        ("turtlebot3_walker", None, 18.4),
        ("robot_kf_three_odoms", "/odom", 43.8),
        ("husky_gps_ros1.bag", "/fix", 395.2),
    ],
)
def test_real_bags_give_results(tmp_path, bag, topic, seconds):
    config = write_config(tmp_path, map={"origin": {"latitude": 42.3765, "longitude": -71.1475}})
    assert (
        run("audit", BAGS / bag, "--config", config, "--out", tmp_path, *["--topic", topic] * bool(topic))
        == 1
    )
    assert summary(tmp_path)["duration"] == pytest.approx(seconds, abs=0.1)


@needs_shared
@pytest.mark.parametrize(
    ("bag", "words"),
    [
        ("robot_kf_three_odoms", ["/odom_kf", "/odom_noisy", "--topic"]),
        ("husky_gps_ros1.bag", ["/fix", "--topic"]),
    ],
)
def test_real_bags_without_one_pose_topic_name_the_topics_and_the_mend(tmp_path, capsys, bag, words):
    assert run("audit", BAGS / bag, "--config", write_config(tmp_path), "--out", tmp_path) == 2
    message = capsys.readouterr().err
    assert all(word in message for word in words)


@needs_shared
def test_the_cub_breaks_a_limit_that_its_replay_keeps(tmp_path):
    hall = {"name": "hall", "polygon": [[0, 9], [12, 9], [12, 15], [0, 15]]}
    config = write_config(tmp_path, map={"buildings": [hall]}, noise={"sound_power_db": 70, "limit_db": 54})
    assert run("replay", BAGS / "cub_fixedwing_jazzy.mcap", "--config", config, "--out", tmp_path) == 0
    recorded = referee(config, tmp_path / "recorded.csv")
    assert summary(tmp_path)["recorded"]["max_dose"] == pytest.approx(recorded["dose"], rel=0.01)
    assert not recorded["ok"]
    assert referee(config, tmp_path / "trajectory.csv")["ok"]
