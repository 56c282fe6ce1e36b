"""Wang, Wang and Guo, Section 6, with a gain that is feasible: the error at step 40."""

import numpy as np

from nongauss_estimation.filters.entropy import kernel_entropy
from nongauss_estimation.filters.lmi import design_gain
from nongauss_estimation.filters.minimum_entropy import MinimumEntropyFilter
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.combination import Combination
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.piecewise_uniform import PiecewiseUniform
from nongauss_estimation.reproduce.figure import Figure

RUNS, STEPS, TAU = 2000, 40, 0.2
BANDWIDTHS = np.full(2, 0.02)


def _nonlinearity(state: Array) -> Array:
    return np.stack([np.ones(state.shape[:-1]), 1.0 - 1.25 * np.sin(state[..., 0])], axis=-1)


# The parabolic density (49), as a staircase of 200 steps.
_EDGES = np.linspace(-0.1, 0.1, 201)
_OMEGA = PiecewiseUniform(_EDGES, np.diff(7.5 * _EDGES - 250.0 * _EDGES**3))
STEP = Transition(
    [[0.9, 0.1], [2.0, 1.1]], Combination([([[1.0], [1.0]], _OMEGA)]), nonlinearity=_nonlinearity
)
SENSOR = Observation([[1.0, 1.0]], [[0.0]])
VERTICES = [[[0.0, 0.0], [slope, 0.0]] for slope in (-1.25, 1.25)]


def final_errors(gain: Array, tau: float) -> Array:
    """The true error of each run at the last step, with the same noise whatever the gain."""
    rng, prior = np.random.default_rng(0), Gaussian(0.01 * np.eye(2))
    states = prior.sample(rng, RUNS)
    estimator = MinimumEntropyFilter(prior, gain, tau=tau, samples=512)
    for _ in range(STEPS):
        estimator.update(SENSOR, states @ SENSOR.matrix.T)
        estimator.predict(STEP)
        states = states @ STEP.matrix.T + _nonlinearity(states) + STEP.noise.sample(rng, RUNS)
    return states - estimator.mean


def figures() -> list[Figure]:
    gain = design_gain(STEP, SENSOR, TAU, vertices=VERTICES).gain
    detuned = gain + TAU * np.array([[0.6], [0.8]])
    found = []
    for name, start, tau in [
        ("mef", gain, TAU),
        ("mef_fixed", gain, 0.0),
        ("mef_detuned", detuned, TAU),
        ("mef_detuned_fixed", detuned, 0.0),
    ]:
        errors = final_errors(start, tau)
        found.append(Figure(f"{name}_mse", float((errors**2).sum(axis=1).mean()), "not given"))
        found.append(Figure(f"{name}_entropy", kernel_entropy(errors, BANDWIDTHS), "only plotted"))
    return found
