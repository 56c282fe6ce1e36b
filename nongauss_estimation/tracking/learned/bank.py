"""The filter's state, held side by side for each set of noise levels."""

from typing import NamedTuple

import numpy as np

from nongauss_estimation.linalg import Array


class Step(NamedTuple):
    """x' = matrix·x + offset + noise, with a first axis for the members."""

    matrix: Array
    offset: Array
    noise: Array
    sudden: Array  # The part of the noise that a manoeuvre multiplies.


class LinearMeasurement(NamedTuple):
    """One or two numbers y = H x + w."""

    matrix: Array  # H
    innovations: Array  # For each member.
    noise: Array  # The covariance of w, for each member.
    spike: Array  # The covariance that a spike's size multiplies.
    step: Array | None = None  # The change of state under a step.


class Bank(NamedTuple):
    means: Array  # (members, n)
    covariances: Array
    sudden: Array | None = None  # `Step.sudden`, summed since the last measurement.

    def predicted(self, step: Step) -> "Bank":
        matrix, turned = step.matrix, step.matrix.swapaxes(1, 2)
        return Bank(
            (matrix @ self.means[:, :, None])[:, :, 0] + step.offset,
            matrix @ self.covariances @ turned + step.noise,
            step.sudden if self.sudden is None else matrix @ self.sudden @ turned + step.sudden,
        )

    def mapped(self, matrix: Array, noise: Array, offset: Array | float = 0.0) -> "Bank":
        """After an instant change that is the same for every member."""
        return Bank(
            self.means.dot(matrix.T) + offset,
            matrix @ self.covariances @ matrix.T + noise,
            None if self.sudden is None else matrix @ self.sudden @ matrix.T,
        )

    def renewed(self, states: slice, covariance: Array, mean: Array | float = 0.0) -> "Bank":
        """With those states replaced by ones that are independent of the rest."""
        kept, offset = np.eye(self.means.shape[1]), np.zeros(self.means.shape[1])
        noise = np.zeros(self.covariances.shape)
        kept[states], noise[:, states, states], offset[states] = 0.0, covariance, mean
        return self.mapped(kept, noise, offset)
