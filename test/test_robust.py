import numpy as np
import pytest
from scipy import stats

import nongauss_estimation as ne


@pytest.mark.parametrize(
    ("dof", "y"), [(dof, y) for dof in (2.5, 4.0, 60.0) for y in (0.3, 3.0, 8.0)] + [(4.0, 200.0)]
)
def test_one_update_equals_the_posterior_by_numerical_integration(dof, y):
    grid = np.linspace(-15, 15, 60_001)
    density = stats.norm.pdf(grid, 0, 1.5) * stats.t.pdf(y - grid, dof, scale=0.7)
    mean = np.average(grid, weights=density)
    estimator = ne.RobustFilter(ne.Gaussian([[1.5**2]]))
    estimator.update(ne.Observation([[1.0]], ne.StudentT([[0.7**2]], dof)), [y])
    assert estimator.mean.item() == pytest.approx(mean, abs=5e-3)
    variance = np.average((grid - mean) ** 2, weights=density)
    assert estimator.covariance.item() == pytest.approx(variance, rel=5e-3)


def test_it_beats_kalman_on_heavy_tails_where_the_quadratic_filter_cannot():
    rng, prior = np.random.default_rng(0), ne.Gaussian(np.eye(4))
    spikes = ne.GaussianMixture([ne.Gaussian(0.01 * np.eye(2)), ne.Gaussian(np.eye(2))], [0.9, 0.1])
    step, sensor = ne.ConstantVelocity().transition(0.1), ne.Observation(np.eye(2, 4), spikes)
    filters = [
        kind(prior) for kind in (ne.KalmanFilter, ne.FeedbackQuadraticFilter, ne.RobustFilter)
    ]
    states = prior.sample(rng, 1000)
    for _ in range(40):
        states = states @ step.matrix.T + step.noise.sample(rng, len(states))
        y = states[:, :2] + spikes.sample(rng, len(states))
        for each in filters:
            each.predict(step)
            each.update(sensor, y)
    kalman, quadratic, robust = (((each.mean - states)[:, :2] ** 2).mean() for each in filters)
    assert quadratic == pytest.approx(kalman)
    assert robust < 0.5 * kalman
