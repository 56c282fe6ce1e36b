"""Diversi, Guidorzi and Soverini, Section V: error covariances of the cleaned input and output."""

import numpy as np

from nongauss_estimation.filters.errors_in_variables import ErrorsInVariablesFilter
from nongauss_estimation.models.steps import Observation, Transition
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.reproduce.figure import Figure

STEP = Transition(
    [[0.0, 1.0, 0.0], [-0.3, 0.4, -0.2], [-0.1, 0.2, 0.4]],
    [[0.56, 0.26, 0.45], [0.26, 0.17, 0.23], [0.45, 0.23, 0.39]],
    input_matrix=[[0.8, -0.8], [0.17, -0.37], [1.09, 1.1]],
)
SENSOR = Observation(
    [[1, 0, 0], [0, 0, 1]], [[1.3, 1.7], [1.7, 2.4]], feedthrough=[[1.7, 1.5], [0.51, -1]]
)
SIGMA_U, SIGMA_UY = [[0.12, 0.15], [0.15, 0.25]], [[0.38, 0.51], [0.46, 0.7]]


def figures() -> list[Figure]:
    estimator, zero = ErrorsInVariablesFilter(Gaussian(np.eye(3))), np.zeros(2)
    for _ in range(500):  # The covariances do not depend on the data.
        estimator.update(SENSOR, zero, zero, input_noise=SIGMA_U, input_output_noise=SIGMA_UY)
        estimator.predict(STEP, zero)
    assert estimator.input is not None and estimator.output is not None
    return [
        Figure(
            "eiv_pu", estimator.input.covariance.tolist(), "[[0.0271, 0.0083], [0.0083, 0.0251]]"
        ),
        Figure(
            "eiv_py", estimator.output.covariance.tolist(), "[[0.3343, 0.2912], [0.2912, 0.3189]]"
        ),
    ]
