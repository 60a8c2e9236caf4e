"""The bounds that the proof leans on, each against brute force at seeded random points."""

import numba
import numpy as np
import pytest
import shapely
from noise_cbf_ros.core.site.geometry import SECTION
from noise_cbf_ros.core.vehicle.tube import cut_section
from scipy.optimize import nnls
from sites import CITY, PAPER, site

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.kernels import AcousticKernel, rates
from noise_cbf_ros.core.step import make_workspace
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.core.vehicle.motion import bound_velocity, remember

KERNELS = [PAPER, CITY, AcousticKernel(85, 30, 60)]


@numba.njit
def kernel_facts(kernel, near, far):
    rate = rates.mean_rate(kernel[0], near, near)
    return (
        rates.mean_rate(kernel[0], near, far),
        rates.steepness(kernel[0], near),
        rates.distance_at(kernel[0], rate),
    )


@pytest.mark.parametrize("kernel", KERNELS)
def test_mean_slope_and_inverse_agree_with_the_kernel(kernel):
    rng = np.random.default_rng(1)
    for near, far in kernel.reach * rng.uniform(0.05, (0.99, 1.5), (200, 2)):
        mean, steepness, distance = kernel_facts(rates.pack_kernel(kernel), near, far)
        true = kernel.rate(near + (far - near) * (np.arange(4000) + 0.5) / 4000).mean()
        assert true * (1 - 1e-4) <= mean <= true * (1.001 if kernel is not KERNELS[2] else 3)
        assert steepness == pytest.approx(
            (kernel.rate(near - 1e-6) - kernel.rate(near + 1e-6)) / 2e-6, rel=1e-4
        )
        assert distance == pytest.approx(near)
    assert kernel.rate(kernel.reach * 0.999) > 0 == kernel.rate(kernel.reach * 1.001)


def test_a_straight_pass_gives_the_textbook_exposure():
    ledger = DoseLedger(site(kernel=AcousticKernel(85, -20), receivers=[[(0, 30, 0)]]))
    for x in np.arange(-20_000, 20_000, 5):
        ledger.charge([x, 0, 0], [x + 5, 0, 0], 0.5)
    assert 10 * np.log10(ledger.max_dose) == pytest.approx(85 - 10 * np.log10(4 * 10 * 30), abs=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_every_point_of_walls_and_roof_lies_in_a_cell_that_bounds_its_dose(seed):
    rng, kernel = np.random.default_rng(seed), KERNELS[seed % 3]
    reach, angles = kernel.reach, np.arange(9) * 2 * np.pi / 9
    star = shapely.Polygon(
        reach * rng.uniform(0.2, 0.7, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    )
    footprint, height = star - shapely.Point(0, 0).buffer(0.1 * reach, 1), 0.3 * reach
    ledger = DoseLedger(site(footprint, kernel=kernel, height=height, limit=1.0))
    walls = shapely.get_coordinates(
        shapely.line_interpolate_point(footprint.boundary, rng.random(200), normalized=True)
    )
    roof = reach * rng.uniform(-0.7, 0.7, (900, 2))
    roof = roof[shapely.contains_xy(footprint, *roof.T)]
    points = np.vstack([np.c_[walls, height * rng.random(200)], np.c_[roof, np.full(len(roof), height)]])
    corners, true = reach * rng.uniform((-0.6, -0.6, 0.4), (0.6, 0.6, 0.6), (6, 3)), 0
    for start, end in zip(corners[:-1], corners[1:], strict=True):  # noqa: RUF007
        ledger.charge(start, end, 1.0)
        track = start + np.outer((np.arange(500) + 0.5) / 500, end - start)
        true += kernel.rate(np.linalg.norm(points[:, None] - track, axis=2)).mean(axis=1)
    _, quads, bounds = ledger.heard()
    sides = quads[:, [1, 3]] - quads[:, :1]
    relative = points[:, None] - quads[:, 0]
    shares = np.clip(np.einsum("pcx,csx->pcs", relative, sides) / ((sides**2).sum(axis=2) + 1e-30), 0, 1)
    holds = np.linalg.norm(relative - np.einsum("pcs,csx->pcx", shares, sides), axis=2) < 1e-6 * reach
    assert ((holds * bounds).max(axis=1) >= true * (1 - 1e-4)).all()
    assert bounds.max() < 1.6 * true.max()


@numba.njit
def send_and_bound(work, time, command):
    work.motion[0].time = time
    bound_velocity(work.drone[0], work.motion[0], work.sent, (np.nan, np.nan, np.nan))
    remember(work.motion[0], work.sent, command)


@numba.njit
def section_at(ways, time, sections):
    cut_section(ways[0], time, sections[0])


@pytest.mark.parametrize("seed", range(20))
def test_every_drone_within_the_bounds_stays_in_the_tube(seed):
    rng = np.random.default_rng(seed)
    work = make_workspace(site(kernel=CITY, height=1, response_time=0.5, latency=0.1, period=0.05))
    drone = SimulatedDrone(np.zeros(3), rng.choice([0, 0.5, 0.5 * rng.random()]), rng.choice([0, 0.1, 0.05]))
    drone.velocity, command = rng.uniform(-4, 4, (2, 3))
    for _ in range(rng.integers(1, 120)):
        drone.advance(rng.uniform(0.02, 0.15))
        command = rng.uniform(-4, 4, 3) if rng.random() < 0.2 else command
        send_and_bound(work, drone.time, tuple(command))
        drone.command(command)
    escape, section, set_out = rng.uniform(-4, 4, 3), np.zeros(1, SECTION), drone.time
    way = {"start": drone.position, "command": command, "escape": escape, "linger": 0.15}
    way |= {"response_time": 0.5, "latency": 0.1, "old": work.motion["old"], "spread": work.motion["spread"]}
    for name, value in way.items():
        work.ways[name] = value
    drone.advance(rng.uniform(0, 0.15))
    drone.command(escape)
    for _ in range(40):
        section_at(work.ways, drone.time - set_out, section)
        vertices = section["vertices"][0] - drone.position
        _, distance = nnls(np.vstack([vertices.T, np.full(6, 1e3)]), np.array([0, 0, 0, 1e3]), maxiter=1000)
        assert distance <= section["radius"][0] + 1e-4
        drone.advance(0.07)
