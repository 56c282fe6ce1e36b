"""Where each quadratic filter has less error than the filters that could stand in for it."""

import numpy as np
import pytest

import nongauss_estimation as ne

SKEWED = ne.Discrete([1.5, -0.5], [0.25, 0.75])
PRIOR, RUNS = ne.Gaussian([[0.1]]), 4000


def errors(kinds, step, sensor, measure, prior=PRIOR):
    rng, filters = np.random.default_rng(0), [kind(prior) for kind in kinds]
    states = prior.sample(rng, RUNS)
    for _ in range(25):
        states = states @ step.matrix.T + step.noise.sample(rng, RUNS)
        y = measure(rng, states)
        for each in filters:
            each.predict(step)
            each.update(sensor, y)
    return [((each.mean - states) ** 2).mean() for each in filters]


def skewed(rng, states):
    return states + SKEWED.sample(rng, RUNS)


def test_the_quadratic_filter_gains_from_skew_on_a_stable_plant():
    step, sensor = ne.Transition([[0.5]], [[0.1]]), ne.Observation([[1.0]], SKEWED)
    kalman, ours = errors([ne.KalmanFilter, ne.QuadraticFilter], step, sensor, skewed)
    assert ours < 0.8 * kalman


def test_feedback_keeps_that_gain_on_an_unstable_plant():
    step, sensor = ne.Transition([[1.1]], [[0.01]]), ne.Observation([[1.0]], SKEWED)
    kinds = [ne.KalmanFilter, ne.RandomObservationFilter, ne.FeedbackQuadraticFilter]
    kalman, without_feedback, ours = errors(kinds, step, sensor, skewed)
    assert without_feedback == pytest.approx(kalman, rel=0.1) and ours < 0.8 * kalman


def test_the_random_observation_filter_alone_sees_through_dropouts():
    step = ne.Transition([[0.9]], ne.Gaussian([[0.02]], [0.2]))
    sensor, prior = (
        ne.RandomObservation.dropout([[1.0]], [[0.01]], 0.3),
        ne.Gaussian([[0.1]], [2.0]),
    )
    kinds = [
        lambda prior: ne.RandomObservationFilter(prior, quadratic=False),  # The best linear one.
        ne.FeedbackQuadraticFilter,
        ne.RandomObservationFilter,
    ]
    *rivals, ours = errors(kinds, step, sensor, sensor.sample, prior)
    assert ours < 0.8 * min(rivals)
