"""The simulated autopilots, their wind and their ground."""

import dataclasses

import numpy as np
import pytest
from shared_files import SHARED, needs_shared
from sites import BOX, site

from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.sim.drones import ArduCopter, Ground, Px4Copter, Wind, make_drone

both = pytest.mark.parametrize("kind", [ArduCopter, Px4Copter])


def flown(drone, velocity, seconds, period=0.05):
    """Return the velocity after each period of a steady command."""
    drone.command(velocity)
    return np.array([drone.advance(period) or drone.velocity for _ in range(round(seconds / period))])


@needs_shared
@pytest.mark.parametrize(
    ("name", "wind", "typical", "worst"),
    [
        ("ramps_calm", 0, 0.1, 0.25),
        ("ramps_wind", 5, 0.1, 0.35),
        ("steps_calm", 0, 0.13, 0.4),
        ("steps_wind", 5, 0.45, 2.5),
    ],
)
def test_the_ardupilot_model_repeats_the_recordings_from_their_commands_alone(name, wind, typical, worst):
    table = np.genfromtxt(SHARED / "data" / "ardupilot" / f"{name}.csv", delimiter=",", skip_header=1)
    drone, misses = ArduCopter(table[0, 10:13], Wind(wind, gust_share=0)), []
    for row in table:
        drone.advance(row[0] - drone.time)
        misses.append(drone.velocity - row[13:16])
        drone.command(row[7:10])
    across, up = np.linalg.norm(np.array(misses)[:, :2], axis=1), abs(np.array(misses)[:, 2])
    assert np.sqrt(np.mean(across**2)) < typical
    assert across.max() < worst
    assert up.max() < 0.3


def test_ardupilot_shapes_a_step_and_px4_does_not():
    shaped, raw = (
        np.diff(flown(kind([0, 0, 9]), [8, 0, 2], 6), axis=0) / 0.05 for kind in (ArduCopter, Px4Copter)
    )
    assert shaped[:, 0].max() == pytest.approx(2.5, abs=0.5)
    assert shaped[:, 2].max() == pytest.approx(1.0, abs=0.2)
    assert 7 < raw[:, 0].max() < 13


def test_px4_clamps_its_speeds():
    assert flown(Px4Copter([0, 0, 9]), [30, 0, 9], 40)[-1] == pytest.approx([12, 0, 3], abs=0.02)
    assert flown(Px4Copter([0, 0, 9]), [0, 0, -9], 20)[-1] == pytest.approx([0, 0, -1.5], abs=0.02)


def test_ardupilot_runs_out_of_tilt_against_the_wind():
    drone = ArduCopter([0, 0, 9], Wind(5, gust_share=0))
    assert -7 < flown(drone, [-10, 0, 0], 30)[-1, 0] < -5


@both
def test_a_drone_starts_trimmed_to_the_wind_and_gusts_move_it(kind):
    assert abs(flown(kind([0, 0, 9], Wind(5, gust_share=0)), [0, 0, 0], 10)).max() < 1e-9
    assert 0.03 < abs(flown(kind([0, 0, 9], Wind(5)), [0, 0, 0], 60)).max() < 1


@both
def test_the_flight_hardly_depends_on_how_time_is_cut(kind):
    fine, coarse = (flown(kind([0, 0, 9]), [5, 2, 1], 6, period) for period in (0.005, 0.5))
    assert abs(fine[99::100] - coarse).max() < 0.15


@pytest.mark.parametrize("gust_share", [0.3, 1])
def test_gusts_reach_the_strongest_wind_and_never_pass_it(gust_share):
    times = np.arange(0, 300, 0.07)
    wind, same, other = (Wind(5, from_degrees=0, gust_share=gust_share, seed=seed) for seed in (1, 1, 2))
    air = np.array([wind.at(time) for time in times])
    assert 4.99 < np.linalg.norm(air, axis=1).max() <= 5 + 1e-12
    assert wind.at(7.0) == same.at(7.0) != other.at(7.0)
    assert air[:, 0].mean() == pytest.approx(-5j * (1 - gust_share), abs=1)


@both
def test_a_drone_stands_on_a_slope_until_sent_up_and_lands_on_it(kind):
    slope = Terrain(-100, -100, 200, np.array([[-20.0, 20], [-20, 20]]))
    drone = kind([10, 0, 2], Wind(5), Ground(slope))
    flown(drone, [3, 0, -1], 3)
    assert drone.position.tolist() == [10, 0, 2]
    flown(drone, [0, 0, 2], 6)
    flown(drone, [4, 0, 0], 5)
    assert not drone.landed
    flown(drone, [0, 0, -1], 20)
    assert drone.landed
    assert drone.position[2] == pytest.approx(0.2 * drone.position[0])
    assert drone.position[0] > 25
    assert not drone.velocity.any()


def test_the_preset_chooses_the_model_unless_the_sim_section_does():
    assert isinstance(make_drone(site(BOX), [5, 5, 0]), SimulatedDrone)
    config = site(BOX, preset="px4")
    assert flown(make_drone(config, [5, 5, 0]), [1, 0, 0], 5)[-1, 0] > 0.9  # 2-D has no ground to stand on
    assert isinstance(make_drone(config, [5, 5, 0]), Px4Copter)
    other = dataclasses.replace(config, scalars={"sim.model": "ardupilot"})
    assert isinstance(make_drone(other, [5, 5, 0]), ArduCopter)
