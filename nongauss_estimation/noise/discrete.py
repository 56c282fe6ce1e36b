"""Laws on finitely many points."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.noise.law import Noise, as_rows, as_weights
from nongauss_estimation.noise.tensors import Cumulants, from_central


class Discrete(Noise):
    """Takes the row `values[i]` with probability `weights[i]`."""

    def __init__(self, values: ArrayLike, weights: ArrayLike) -> None:
        self.values = as_rows(values, "values")
        self.weights = as_weights(weights, len(self.values))
        self.mean = self.weights @ self.values
        centred = self.values - self.mean
        self.covariance = (centred.T * self.weights) @ centred

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self.values[rng.choice(len(self.weights), count, p=self.weights)]

    def _cumulants(self) -> Cumulants:
        centred = self.values - self.mean
        squares = (centred[:, :, None] * centred[:, None, :]).reshape(len(centred), -1)
        weighted = squares.T * self.weights
        return from_central(
            self.covariance,
            (weighted @ centred).reshape((self.size,) * 3),
            (weighted @ squares).reshape((self.size,) * 4),
        )


class Empirical(Discrete):
    """Draws from recorded errors, one per row."""

    def __init__(self, samples: ArrayLike) -> None:
        rows = as_rows(samples, "samples")
        if len(rows) < 2:
            raise InputError("an empirical law needs at least two samples")
        super().__init__(rows, np.full(len(rows), 1.0 / len(rows)))
