"""The judge's sums over time and over drones, against brute force."""

import numpy as np
import pytest

from noise_cbf_ros.analysis.direct import direct_rates
from noise_cbf_ros.analysis.measures import Measure, Measures
from noise_cbf_ros.analysis.timeline import Knots, Timeline
from noise_cbf_ros.core.kernels import AcousticKernel, ParabolicKernel

STEP = 1 / 64  # s; every vertex, edge and window is a multiple of it


@pytest.mark.parametrize(
    "kernel",
    [
        AcousticKernel(100),
        AcousticKernel(100, 20, 5, 3),
        AcousticKernel(100, None, 20),
        ParabolicKernel(1, 900),
    ],
)
def test_the_direct_rates_are_the_kernel_s(kernel):
    random = np.random.default_rng(0)
    sources, points = random.uniform(-1, 1, (2, 50, 3)) * 10 ** random.uniform(-4, 2.7, (2, 50, 1))
    expected = kernel.rate(np.linalg.norm(sources[:, None] - points, axis=2))
    assert direct_rates(kernel, sources, points, np.ones(50), np.zeros(50)) == pytest.approx(
        expected, rel=1e-7
    )


@pytest.mark.parametrize("seed", range(20))
def test_every_measure_of_overlapping_flights_agrees_with_brute_force(seed):
    random = np.random.default_rng(seed)
    flights = [random.integers(60) + np.cumsum(random.integers(1, 8, 9)) / 2 for _ in range(6)]
    rates = [random.random((9, 3)) ** 4 for _ in flights]
    edges = np.sort(random.choice(np.arange(0.0, 80), 5, replace=False))
    weight, period = random.choice([0.0, 1.0, 3.0], 6), np.cumsum(random.random(6) < 0.5) * 1.0
    kinds = ((False, 0.0), (True, 0.0), (False, 3.0), (False, 17.5), (False, 500.0))
    columns = tuple(Measure(peak, window, weight, period) for peak, window in kinds)
    times = np.concatenate(flights)
    vertices = np.column_stack([np.zeros((len(times), 3)), times, np.arange(len(times)) % 9 > 0])
    knots = Knots(vertices, Measures(columns, edges, np.zeros(0), {}), np.zeros(0))
    timeline = Timeline(knots, np.vstack(rates))

    middle = np.arange(STEP / 2, 100, STEP)
    cell = np.searchsorted(edges, middle)

    def heard(offset):
        total = np.zeros((len(middle), 3))
        for time, rate in zip(flights, rates, strict=True):
            flying = (middle > time[0]) & (middle < time[-1])
            total[flying] += np.column_stack([np.interp(middle[flying] + offset, time, r) for r in rate.T])
        return total * weight[cell, None]

    doses = heard(0) * STEP
    so_far = np.vstack([np.zeros((32_000, 3)), np.cumsum(doses, axis=0)])
    expected = [
        np.max([doses[period[cell] == each].sum(axis=0) for each in period], axis=0),
        np.maximum(heard(-STEP / 2), heard(STEP / 2)).max(axis=0),
    ]
    # A sliding sum is read at the knots. Short steps keep it from rising much between them.
    at = 32_000 + np.round(knots.times / STEP).astype(int) - 1
    expected += [(so_far[at] - so_far[at - round(window / STEP)]).max(axis=0) for _, window in kinds[2:]]
    for measure, value in zip(columns, expected, strict=True):
        assert timeline.highest(measure) == pytest.approx(value, abs=1e-9)
        assert timeline.running(measure).max(axis=0) == pytest.approx(value, abs=1e-9)
