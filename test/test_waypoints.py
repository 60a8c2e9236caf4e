"""Flights through waypoints: how they are written, and how they are flown."""

from dataclasses import replace
from datetime import datetime, timezone

import numpy as np
import pytest

from noise_cbf_ros import InputError, load_config
from noise_cbf_ros.planning.choice import make_planner

SITE = """
map: {dimensions: 3, buildings: [{name: Mill, polygon: [[0, 50], [20, 50], [20, 70], [0, 70]], height: 10}]}
noise: {kernel: acoustic, sound_power_db: 85, floor_db: 40, limit_db: 58}
filter: {period: 0.05}
drone: {rotor_radius: 0.2, max_speed: 10, max_climb_speed: 3, response_time: 0.4, latency: 0.1}
"""
DELIVERY = """
  start: [0, 0, 0]
  waypoints:
    - {at: [0, 0, 30]}
    - {at: [100, 0, 30]}
    - {at: [200, 0, 30]}
    - {at: [200, 0, 7], hold: 12}
    - {at: [200, 0, 30]}
    - {at: [0, -40, 30], speed: 4}
    - {at: [0, -40, 0]}
"""


def load(folder, flight, *overrides):
    (folder / "site.yaml").write_text(f"{SITE}flight: {flight}")
    return load_config(folder / "site.yaml", overrides)


def flown(config, planner, ceiling=np.inf):
    """Fly a drone with less lag than is configured. Return rows of t, position, reference, landing."""
    position, velocity, rows = np.array(config.flight.start), np.zeros(3), []
    for time in np.arange(0, config.flight.duration, 0.05):
        reference = planner.reference(time, position)
        rows.append([time, *position, *reference, planner.landing])
        velocity += (reference - velocity) * 0.05 / 0.25
        position = np.clip(position + velocity * 0.05, [-np.inf, -np.inf, 0], [np.inf, np.inf, ceiling])
        if planner.finished:
            break
    return np.array(rows)


@pytest.mark.parametrize("acceleration", [np.inf, 2.0])
def test_waypoints_are_flown_in_order_with_their_holds_and_speeds(tmp_path, acceleration):
    config = load(tmp_path, DELIVERY)
    limits = {"max_acceleration": acceleration, "max_vertical_acceleration": acceleration}
    config = replace(config, drone=replace(config.drone, **limits))
    planner = make_planner(config, config.flight)
    rows = flown(config, planner)
    assert planner.finished
    assert planner.problem is None
    position, speed = rows[:, 1:4], np.linalg.norm(rows[:, 4:7], axis=1)
    apart = [np.linalg.norm(position - waypoint.at, axis=1) for waypoint in config.flight.waypoints]
    assert max(distances.min() for distances in apart) < 0.8
    assert 12 <= (apart[3] < 0.3).sum() * 0.05 < 16
    assert speed[apart[1].argmin()] == pytest.approx(10, abs=0.1)  # no stop on a straight line
    assert speed[(position[:, 1] < -5) & (position[:, 1] > -35)] == pytest.approx(4, abs=0.01)
    assert np.linalg.norm(np.diff(rows[:, 4:6], axis=0), axis=1).max() <= acceleration * 0.05
    assert position[-1] == pytest.approx([0, -40, 0], abs=0.05)
    assert rows[-1, 7]
    assert np.linalg.norm(position[rows[:, 7] > 0, :2] - [0, -40], axis=1).max() < 2


def test_a_waypoint_that_is_refused_is_named_and_the_flight_goes_on(tmp_path):
    config = load(tmp_path, "{start: [0, 0, 0], waypoints: [{at: [0, 0, 30]}, {at: [40, 0, 10]}]}")
    planner = make_planner(config, config.flight)
    rows = flown(config, planner, ceiling=20)
    assert planner.finished
    assert "10.0 m short of flight.waypoints[0]" in planner.problem
    assert rows[-1, 1:4] == pytest.approx([40, 0, 10], abs=0.2)


@pytest.mark.parametrize(
    "text", ["2026-06-01T12:00:00Z", "2026-06-01 14:00+02", "20260601T120000.0", "2026-06-01T12:00"]
)
def test_a_flight_may_have_only_a_start_time(tmp_path, text):
    config = load(tmp_path, f"{{start_time: {text}}}")
    assert config.flight is None
    assert config.start_time == datetime(2026, 6, 1, 12, tzinfo=timezone.utc)


@pytest.mark.parametrize(
    ("flight", "message"),
    [
        ("{start_time: 2026-06-01}", "flight.start_time .* a date and a time"),
        ("{start_time: 2026-13-01T10:00}", "flight.start_time"),
        ("{waypoints: [{at: [1, 1, 5]}]}", "flight.start is missing"),
        ("{start: [0, 0, 0], goal: [1, 1, 5]}", "flight.duration is missing"),
        ("{start: [0, 0, 0], goal: [1, 1, 5], waypoints: [{at: [1, 1, 5]}]}", "keep one"),
        ("{start: [0, 0, 0], waypoints: []}", "is empty"),
        ("{start: [0, 0, 0], waypoints: [{hold: 3}]}", r"waypoints\[0\].at is missing"),
        ("{start: [0, 0, 0], waypoints: [{at: [1, 1, -5]}]}", "5.0 m under the ground"),
    ],
)
def test_a_bad_flight_is_refused(tmp_path, flight, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, flight)
