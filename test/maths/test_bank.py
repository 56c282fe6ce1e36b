"""The learner's update and its slopes, against direct computations."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from nongauss_estimation.tracking.learned.bank import Bank, Sighting
from nongauss_estimation.tracking.learned.explanations import Explanation, Ladder
from nongauss_estimation.tracking.learned.levels import NUDGE, Levels
from nongauss_estimation.tracking.learned.motion import motion_step
from nongauss_estimation.tracking.learned.odometry import Leg


def spread(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / size


@pytest.mark.parametrize("outputs", [1, 2])
def test_the_update_has_the_moments_of_the_true_posterior(outputs):
    """Importance sampling from the model that the explanations describe."""
    rng, count = np.random.default_rng(outputs), 400_000
    ladder = Ladder(
        Explanation(0.5, spike=6.0, lean=2.0),
        Explanation(0.5, move=3.0),
        Explanation(0.5, jump=2.0),
        Explanation(0.5, echo=0.5, shift=1.0),
        Explanation(0.5, undo=2.0),
    )
    prior, *extras = (spread(rng, 3) for _ in range(5))
    reader, noise, shift = rng.normal(size=(outputs, 3)), np.eye(outputs), rng.normal(size=3)
    y, bank = (
        np.full(outputs, 2.5),
        Bank(np.zeros((1, 3)), prior[None], extras[0][None], np.zeros(3)),
    )
    seen = Sighting(reader, y[None], noise[None], noise, *extras[1:], shift)
    after, verdict = Bank(*(np.repeat(each, 2, 0) for each in bank[:3]), bank[3]).updated(
        seen._replace(residual=np.array([y, y]), noise=np.array([noise, noise])),
        ladder,
        ladder.shares,
        1,
    )
    states, weights = [], []
    for index, share in enumerate(ladder.shares):
        covariance = np.tensordot(ladder.amounts[index], [prior, *extras], 1)
        states.append(rng.multivariate_normal(ladder.shift[index] * shift, covariance, count))
        law = multivariate_normal(
            np.full(outputs, ladder.lean[index]), (1 + ladder.spike[index]) * noise
        )
        weights.append(share * law.pdf(y - states[-1] @ reader.T))
    np.testing.assert_allclose(verdict.posterior, np.sum(weights, 1) / np.sum(weights), atol=0.005)
    states, weights = np.concatenate(states), np.concatenate(weights)
    np.testing.assert_allclose(after.means[0], np.average(states, 0, weights), atol=0.02)
    np.testing.assert_allclose(after.covariances[0], np.cov(states.T, aweights=weights), atol=0.05)


def test_the_slope_and_information_are_those_of_a_gaussians_log_deviation():
    """For y ~ N(0, σ²I) in the plane, d/d log σ is |y|²/σ² − 2 and the information is 4."""
    noises = np.exp([0, 2 * NUDGE])[:, None, None] * 4 * np.eye(2)
    seen = Sighting(np.eye(2), np.array([[3.0, 4.0]] * 2), noises, noises[0])
    verdict = Bank.empty(2, 2).updated(seen, Ladder(), np.ones(1), 1)[1]
    assert verdict.slope.item() == pytest.approx(25 / 4 - 2, rel=0.05)
    assert verdict.information.item() == pytest.approx(4, rel=0.05)


def test_a_leg_moves_the_state_and_its_covariance_as_many_small_noisy_steps_do():
    rng, runs, dt, turn_noise = np.random.default_rng(0), 100_000, 0.02, 0.05
    spreads = np.array([0, 0, 0, 0, 0.01, 0.01, 0.02, 0.05])
    mean = np.array([1, 2, 0, 0, 0.6, 0.8, 0.05, 0.1])
    states, leg = rng.normal(mean, spreads, (runs, 8)), Leg()
    place, heading = states[:, :2] @ [1, 1j], states[:, 4:6] @ [1, 1j]
    for _ in range(25):
        leg = leg.extended(dt, 2.0 + 0.3j, 0.4)
        turn = (0.4 * (1 + states[:, 7]) - states[:, 6]) * dt + rng.normal(
            0, turn_noise * dt**0.5, runs
        )
        place, heading = (
            place + heading * (2.0 + 0.3j) * dt * np.exp(0.5j * turn),
            heading * np.exp(1j * turn),
        )
    levels = (
        Levels.unknown(np.ones((3, 0)), np.ones(0)).guessed(1, 1e-9, 0).guessed(2, turn_noise, 0)
    )
    bank = Bank(mean[None], np.diag(spreads**2)[None], np.zeros((1, 8, 8)), np.zeros(8))
    after = bank.stepped(motion_step(bank, levels.only(slice(1)), leg, driven=True, slip=0.0))
    found, kept = (
        np.column_stack([place.real, place.imag, heading.real, heading.imag]),
        [0, 1, 4, 5],
    )
    np.testing.assert_allclose(after.means[0, kept], found.mean(axis=0), atol=2e-3)
    np.testing.assert_allclose(after.covariances[0][np.ix_(kept, kept)], np.cov(found.T), atol=6e-5)
