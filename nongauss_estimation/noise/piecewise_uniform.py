"""A scalar law with a staircase density."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array, as_array
from nongauss_estimation.noise.law import Noise, as_weights
from nongauss_estimation.noise.tensors import Cumulants, from_central


class PiecewiseUniform(Noise):
    """Uniform on [edges[i], edges[i + 1]] with probability `weights[i]`."""

    def __init__(self, edges: ArrayLike, weights: ArrayLike) -> None:
        self.edges = as_array(edges, "edges", None)
        if len(self.edges) < 2 or (np.diff(self.edges) <= 0.0).any():
            raise InputError("edges must be two or more increasing numbers")
        self.weights = as_weights(weights, len(self.edges) - 1)
        self.mean = np.array([self.weights @ (self.edges[:-1] + self.edges[1:]) / 2.0])
        self.covariance = self._central(2)

    def _central(self, order: int) -> Array:
        integrals = np.diff((self.edges - self.mean) ** (order + 1)) / (order + 1)
        return np.full((1,) * order, self.weights @ (integrals / np.diff(self.edges)))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        return rng.uniform(self.edges[chosen], self.edges[chosen + 1])[:, None]

    def _cumulants(self) -> Cumulants:
        return from_central(self.covariance, self._central(3), self._central(4))
