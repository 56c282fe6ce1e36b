import numpy as np
import pytest
from scipy import stats

import nongauss_estimation as ne
from nongauss_estimation.noise.combination import Combination

SKEWED = ne.Discrete([-0.1, 0.3, 0.9], [0.8, 0.15, 0.05])
STAIRS = ne.PiecewiseUniform([-1.0, 0.0, 3.0], [0.7, 0.3])
CORRELATED = [[1.0, 0.4], [0.4, 0.5]]
LAWS = {
    "gaussian": ne.Gaussian(CORRELATED, [1.0, -2.0]),
    "mixture": ne.GaussianMixture(
        [ne.Gaussian(CORRELATED), ne.Gaussian(0.1 * np.eye(2), [3.0, 1.0])], [0.85, 0.15]
    ),
    "discrete": ne.Discrete([[0, 1], [2, -1], [1, 5]], [0.5, 0.3, 0.2]),
    "piecewise_uniform": STAIRS,
    "student_t": ne.StudentT(CORRELATED, 14.0, [0.5, 0.0]),
    "empirical": ne.Empirical(np.random.default_rng(0).exponential(size=(50, 2))),
    "independent": ne.Independent(SKEWED, STAIRS),
    "combination": Combination([([[1.0], [2.0]], SKEWED), ([[1.0], [-1.0]], STAIRS)], [1.0, 0.0]),
}


@pytest.mark.parametrize("name", LAWS)
def test_moments_match_the_laws_own_samples(name):
    law = LAWS[name]
    draws = law.sample(np.random.default_rng(1), 100_000)
    power = np.ones((len(draws), 1))
    for order in (1, 2, 3, 4):
        power = (power[:, :, None] * draws[:, None, :]).reshape(len(draws), -1)
        error = np.abs(power.mean(axis=0) - law.moment(order).ravel())
        assert (error < 4.5 * power.std(axis=0) / np.sqrt(len(draws))).all()


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (ne.StudentT([[4.0]], 6.0, [1.0]), stats.t(6.0, 1.0, 2.0)),
        (ne.PiecewiseUniform([1.0, 4.0], [1.0]), stats.uniform(1.0, 3.0)),
        (ne.Discrete([0.0, 1.0], [0.8, 0.2]), stats.bernoulli(0.2)),
    ],
)
def test_scalar_moments_equal_scipys(law, reference):
    for order in (1, 2, 3, 4):
        assert law.moment(order).item() == pytest.approx(reference.moment(order))
    assert law.excess == pytest.approx(max(0.0, reference.stats("k")))


@pytest.mark.parametrize("seed", range(5))
def test_a_rounding_error_in_a_covariance_does_not_change_a_seeds_draws(seed):
    """Two axes with one law have equal eigenvalues, whose eigenvectors rounding decides."""
    planar, rounding = np.kron(CORRELATED, np.eye(2)), np.random.default_rng(seed).random((4, 4))
    first, second = (
        ne.Gaussian(each).sample(np.random.default_rng(0), 10)
        for each in (planar, planar + 1e-14 * (rounding + rounding.T))
    )
    np.testing.assert_allclose(first, second, atol=1e-10)


def test_a_law_without_a_fourth_moment_is_refused_by_name():
    heavy = ne.StudentT([[1.0]], 3.0)
    assert heavy.moment(2).item() == pytest.approx(3.0)
    with pytest.raises(ne.InputError, match=r"student_t .* no fourth moment"):
        ne.FeedbackQuadraticFilter(ne.Gaussian([[1.0]])).update(
            ne.Observation([[1.0]], heavy), [0.0]
        )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ne.Gaussian([[1, 2], [0, 1]]), "symmetric"),
        (lambda: ne.Gaussian([[1, 2], [2, 1]]), "semidefinite"),
        (lambda: ne.Gaussian([[np.nan]]), "finite"),
        (lambda: ne.Gaussian(np.eye(2), [1, 2, 3]), "shape 2"),
        (lambda: ne.Discrete([0, 1], [0.5, 0.6]), "sum to 1"),
        (lambda: ne.PiecewiseUniform([1, 0], [1]), "increasing"),
        (lambda: ne.StudentT([[1]], 2), "finite variance"),
        (lambda: ne.Moments([0], [[1]], [[[2]]], [[[[3]]]]), "semidefinite"),
        (lambda: ne.Transition(np.ones((2, 3)), np.eye(2)), "2×2"),
        (lambda: ne.Observation(np.eye(2), SKEWED), "2 components"),
    ],
)
def test_bad_shapes_and_covariances_are_refused_at_construction(build, message):
    with pytest.raises(ne.InputError, match=message):
        build()
