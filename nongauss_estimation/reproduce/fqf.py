"""Cacace, Conte, Germani and Palombo, Section 5: steady error traces of the three examples."""

import numpy as np

from nongauss_estimation.filters.injection import gain_by_poles, optimal_gain, steady_error
from nongauss_estimation.filters.recursion import correct, steady_prediction
from nongauss_estimation.linalg import Array
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.combination import Independent
from nongauss_estimation.noise.discrete import Discrete
from nongauss_estimation.noise.piecewise_uniform import PiecewiseUniform
from nongauss_estimation.reproduce.figure import Figure

System = tuple[Transition, Observation]

_F, _G = Discrete([0.4, -1.2], [0.75, 0.25]), Discrete([1.5, -0.5], [0.25, 0.75])
EXAMPLE_1 = (
    Transition([[1.94, -0.46], [1.68, 0.18]], Independent(_F, _F)),
    Observation([[1, 0]], _G),
)
EXAMPLE_2 = Transition([[0.9]], _F), Observation([[1.0]], _G)

_A, _B = 0.1, 0.5  # The paper omits these; with them its Table 2 comes out.
_STAIRS = PiecewiseUniform(np.array([-3 * _A - _B, _A - _B, 3 * _B + _A]) / 4, [0.5, 0.5])
_KICKS = [(-0.95, 0.05, 0.05), (2.85, -0.15, 0.05), (-1.8, 0.2, 0.1), (-2.85, 0.15, 0.05)]
EXAMPLE_3 = (
    Transition(
        [[0.6, 0, 1, 0], [0, -0.4, 1, 1], [0, 0, 0.8, 0], [0, 0, 0, 0.9]],
        Independent(*[Discrete([rare, usual], [p, 1 - p]) for rare, usual, p in _KICKS]),
    ),
    Observation(np.eye(2, 4), Independent(_STAIRS, _STAIRS)),
)


def _kalman(system: System) -> float:
    step, sensor = system
    noise = sensor.noise.covariance
    predicted = steady_prediction(step.matrix, sensor.matrix, step.noise.covariance, noise)
    return float(np.trace(correct(predicted, sensor.matrix, noise).posterior))


def _quadratic(system: System, gain: Array) -> float:
    return float(np.trace(steady_error(*system, gain)))


def figures() -> list[Figure]:
    one, two, three = EXAMPLE_1, EXAMPLE_2, EXAMPLE_3
    best = optimal_gain(*two)
    return [
        Figure("fqf1_kf_trace", _kalman(one), "2.118"),
        Figure("fqf1_trace", _quadratic(one, gain_by_poles(*one, [0.05, 0.10])), "1.780"),
        Figure("fqf1_optimal_trace", _quadratic(one, optimal_gain(*one)), "not given"),
        Figure("fqf2_gain", best.item(), "0.5265"),
        Figure("fqf2_reduction", 1.0 - _quadratic(two, best) / _kalman(two), "0.31"),
        Figure("fqf3_kf_trace", _kalman(three), "1.137"),
        Figure("fqf3_qf_trace", _quadratic(three, np.zeros((4, 2))), "1.030"),
        Figure("fqf3_trace", _quadratic(three, optimal_gain(*three)), "0.949"),
    ]
