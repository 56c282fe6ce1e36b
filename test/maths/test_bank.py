"""The learner's update and its slopes, against direct computations."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from nongauss_estimation.tracking.learned.bank import Bank, LinearMeasurement
from nongauss_estimation.tracking.learned.levels import PERTURBATION
from nongauss_estimation.tracking.learned.mixture import Component, NoiseMixture
from nongauss_estimation.tracking.learned.motion import motion_step
from nongauss_estimation.tracking.learned.update import updated
from nongauss_estimation.tracking.reckoning import Rate, Reckoning


def spread(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / size


@pytest.mark.parametrize("outputs", [1, 2])
def test_the_update_has_the_moments_of_the_true_posterior(outputs):
    """Importance sampling from the model that the components describe."""
    rng, count = np.random.default_rng(outputs), 400_000
    components = [
        Component(1.0),
        Component(0.5, spike=6.0, mean=2.0),
        Component(0.5, manoeuvre=3.0),
        Component(0.5, spike=1.0, jump=2.0 * (outputs == 2)),
        Component(0.5, manoeuvre=0.5, step=1.0),
    ]
    prior, sudden, mixture = spread(rng, 3), spread(rng, 3), NoiseMixture(*components[1:])
    reader, noise, step = rng.normal(size=(outputs, 3)), np.eye(outputs), rng.normal(size=3)
    reader[:, :2], y = np.eye(outputs, 2), np.full(outputs, 2.5)  # A fix reads the position.
    seen = LinearMeasurement(reader, np.array([y, y]), np.array([noise, noise]), noise, step)
    bank = Bank(np.zeros((2, 3)), np.array([prior, prior]), np.array([sudden, sudden]))
    after, update = updated(bank, seen, mixture, mixture.weights, 1)
    states, weights = [], []
    for each in components:
        covariance = prior + each.manoeuvre * sudden + each.jump * np.diag([1.0, 1.0, 0.0])
        states.append(rng.multivariate_normal(each.step * step, covariance, count))
        law = multivariate_normal(np.full(outputs, each.mean), (1 + each.spike) * noise)
        weights.append(each.weight * law.pdf(y - states[-1] @ reader.T))
    np.testing.assert_allclose(update.posterior, np.sum(weights, 1) / np.sum(weights), atol=0.005)
    states, weights = np.concatenate(states), np.concatenate(weights)
    np.testing.assert_allclose(after.means[0], np.average(states, 0, weights), atol=0.02)
    np.testing.assert_allclose(after.covariances[0], np.cov(states.T, aweights=weights), atol=0.05)


def test_the_slope_and_information_are_those_of_a_gaussians_log_deviation():
    """For y ~ N(0, σ²I) in the plane, d/d log σ is |y|²/σ² − 2 and the information is 4."""
    noises = np.exp([0, 2 * PERTURBATION])[:, None, None] * 4 * np.eye(2)
    seen = LinearMeasurement(np.eye(2), np.array([[3.0, 4.0]] * 2), noises, noises[0])
    bank = Bank(np.zeros((2, 2)), *np.zeros((2, 2, 2, 2)))
    update = updated(bank, seen, NoiseMixture(), np.ones(1), 1)[1]
    assert update.slope == pytest.approx([25 / 4 - 2], rel=0.05)
    assert update.information.item() == pytest.approx(4, rel=0.05)


def test_a_leg_moves_the_state_and_its_covariance_as_many_small_noisy_steps_do():
    rng, runs, dt, turn_noise = np.random.default_rng(0), 100_000, 0.02, 0.05
    spreads = np.array([0, 0, 0, 0, 0.01, 0.01, 0.02, 0.05])
    mean = np.array([1, 2, 0, 0, 0.6, 0.8, 0.05, 0.1])
    states, now = rng.normal(mean, spreads, (runs, 8)), Reckoning()
    rates = (Rate().heard("wheels", 0, each, 1.0, False) for each in (2.0 + 0.3j, 0.4))
    start = now = now.at(0, *rates)
    place, heading = states[:, :2] @ [1, 1j], states[:, 4:6] @ [1, 1j]
    for _ in range(25):
        now = now.at(now.stamp_ns + round(dt * 1e9))
        turn = (0.4 * (1 + states[:, 7]) - states[:, 6]) * dt + rng.normal(
            0, turn_noise * dt**0.5, runs
        )
        place, heading = (
            place + heading * (2.0 + 0.3j) * dt * np.exp(0.5j * turn),
            heading * np.exp(1j * turn),
        )
    variances = np.reshape([0.0, 0.0, turn_noise**2], (3, 1, 1, 1))
    bank = Bank(mean[None], np.diag(spreads**2)[None], np.zeros((1, 8, 8)))
    after = bank.predicted(motion_step(bank, variances, start.leg_to(now), driven=True, slip=0.0))
    found, kept = (
        np.column_stack([place.real, place.imag, heading.real, heading.imag]),
        [0, 1, 4, 5],
    )
    np.testing.assert_allclose(after.means[0, kept], found.mean(axis=0), atol=2e-3)
    np.testing.assert_allclose(after.covariances[0][np.ix_(kept, kept)], np.cov(found.T), atol=6e-5)
