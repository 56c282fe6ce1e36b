"""The scatter of fixes and the error budget, against noise of a known size."""

import math

import numpy as np
import pytest
from support.tracking import fix

from nongauss_estimation.tracking.learned.budget import KINDS, Scatter


def scatter_of(times, points, kind):
    scatter = Scatter.of(KINDS[kind])
    for each in map(fix, times, *points.T):
        scatter = scatter.after(each, KINDS[kind])
    return scatter


def test_the_scatter_is_that_of_white_noise_whatever_the_cubic_motion_and_the_stamps():
    rng = np.random.default_rng(0)
    times = np.round(np.cumsum(rng.uniform(0.005, 0.015, 20_000)), 9)
    noise = rng.normal(0, 0.05, (len(times), 2))
    path = np.outer(times**3, [1.0, -2.0]) + np.outer(times**2, [30.0, 5.0])
    found = scatter_of(times, path + noise, "local")
    # Neighbouring differences share fixes, so about a third of them are independent.
    assert found.square == pytest.approx(2 * 0.05**2, rel=4 / math.sqrt(20_000 / 3))
    assert found.log == pytest.approx(np.log(np.hypot(*noise.T)).mean(), abs=4 * 0.64 / 2000**0.5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_claim_of_centimetres_gives_centimetres(kind):
    rng, times = np.random.default_rng(1), np.arange(300) / 5
    for count in (1, 10, 300):
        found = scatter_of(times[:count], rng.normal(0, 0.003, (count, 2)), kind)
        assert 0.01**2 / 3 <= found.slow_variance(KINDS[kind], 0.01**2, 0.003**2) <= 0.03**2 + 1e-12


def test_a_receiver_that_holds_still_is_not_taken_for_a_perfect_one():
    times, kind = np.arange(600.0), KINDS["gnss"]
    found = scatter_of(times, 1e-6 * np.random.default_rng(2).normal(size=(600, 2)), "gnss")
    assert found.slow_variance(kind, 0.0, 1e-12) > 0.8**2
