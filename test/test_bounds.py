"""The bounds that the proof leans on, each against brute force at seeded random points."""

import numpy as np
import pytest
import shapely
from scipy.optimize import nnls
from sites import CITY, PAPER, site

from noise_cbf_ros.core.budget.ledger import DoseLedger
from noise_cbf_ros.core.kernels import AcousticKernel, TableKernel, rates
from noise_cbf_ros.core.site.ground import ground_range, pack_ground
from noise_cbf_ros.core.site.terrain import Terrain
from noise_cbf_ros.core.vehicle.lag_tube import cut_section
from noise_cbf_ros.core.vehicle.lagging_drone import SimulatedDrone
from noise_cbf_ros.core.vehicle.motion import bound_velocity, remember
from noise_cbf_ros.core.workspace import make_workspace

TABLE = TableKernel(((0.0, 9.0), (4.0, 3.0), (11.0, 2.5), (30.0, 0.0)))
KERNELS = [PAPER, CITY, AcousticKernel(85, 30, 60), TABLE]


@pytest.mark.parametrize("kernel", KERNELS)
def test_mean_slope_and_inverse_agree_with_the_kernel(kernel):
    rng, packed = np.random.default_rng(1), kernel.pack()[0]
    for near, far in kernel.reach * rng.uniform(0.05, (0.99, 1.5), (200, 2)):
        mean, steepness = rates.mean_rate(packed, near, far), rates.steepness(packed, near)
        distance = rates.distance_at(packed, rates.rate_at(packed, near))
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


@pytest.mark.parametrize("seed", range(8))
def test_every_point_of_walls_and_roof_lies_in_a_cell_that_bounds_its_dose(seed):
    rng, kernel, keys = np.random.default_rng(seed), KERNELS[seed % 4], {"endurance": 60} if seed > 3 else {}
    reach, angles = kernel.reach, np.arange(9) * 2 * np.pi / 9
    star = shapely.Polygon(
        reach * rng.uniform(0.2, 0.7, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    )
    footprint, height = star - shapely.Point(0, 0).buffer(0.1 * reach, 1), 0.3 * reach
    ledger = DoseLedger(site(footprint, kernel=kernel, height=height, limit=1.0, **keys))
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


@pytest.mark.parametrize("seed", range(20))
def test_every_drone_within_the_bounds_stays_in_the_tube(seed):
    rng = np.random.default_rng(seed)
    config = site(kernel=CITY, height=1, response_time=0.5, latency=0.1, period=0.05)
    work = make_workspace(config, pack_ground(None))
    motion, plan, section = work.motion[0], work.lag_plans[0], work.tube[0]
    drone = SimulatedDrone(np.zeros(3), rng.choice([0, 0.5, 0.5 * rng.random()]), rng.choice([0, 0.1, 0.05]))
    drone.velocity, command = rng.uniform(-4, 4, (2, 3))
    for _ in range(rng.integers(1, 120)):
        drone.advance(rng.uniform(0.02, 0.15))
        command = rng.uniform(-4, 4, 3) if rng.random() < 0.2 else command
        motion.time = drone.time
        bound_velocity(work.bounds[0], motion, work.sent, (np.nan, np.nan, np.nan))
        remember(motion, work.sent, command)
        drone.command(command)
    plan.start, plan.command, plan.backup = drone.position, command, rng.uniform(-4, 4, 3)
    plan.command_time, plan.response_time, plan.latency = 0.15, 0.5, 0.1
    plan.velocities, plan.spread, set_out = motion.velocities, motion.velocity_spread, drone.time
    drone.advance(rng.uniform(0, 0.15))
    drone.command(plan.backup)
    for _ in range(40):
        cut_section(plan, drone.time - set_out, section)
        vertices = section.vertices - drone.position
        _, distance = nnls(np.vstack([vertices.T, np.full(6, 1e3)]), np.array([0, 0, 0, 1e3]), maxiter=1000)
        assert distance <= section.radius + 1e-4
        drone.advance(0.07)


def test_the_ground_near_a_point_lies_within_its_range():
    rng = np.random.default_rng(3)
    terrain = Terrain(-100.0, -60.0, 5.0, rng.normal(size=(37, 53)).cumsum(axis=0).cumsum(axis=1))
    ground = pack_ground(terrain)
    for x, y, radius in rng.uniform((-150, -100, 0), (200, 150, 1), (200, 3)):
        radius = 100 * radius**3
        heights = terrain.height(*np.add([x, y], rng.uniform(-radius, radius, (300, 2))).T)
        low, high = ground_range(ground, (x, y, 0.0), radius)
        assert low - 1e-4 <= heights.min() <= heights.max() <= high + 1e-4
