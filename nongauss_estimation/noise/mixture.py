"""A mixture of Gaussians: the usual model of occasional large or one-sided errors."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array
from nongauss_estimation.noise.gaussian import Gaussian
from nongauss_estimation.noise.law import Noise, as_weights
from nongauss_estimation.noise.tensors import Cumulants, from_central, raw_moments


class GaussianMixture(Noise):
    """Draws from `components[i]` with probability `weights[i]`."""

    def __init__(self, components: Sequence[Gaussian], weights: ArrayLike) -> None:
        self.weights = as_weights(weights, len(components))
        if not all(part.is_gaussian and part.size == components[0].size for part in components):
            raise InputError("a mixture's components must be Gaussians of one size")
        self.components = tuple(components)
        self.mean = self.weights @ [part.mean for part in components]
        self.covariance = np.tensordot(
            self.weights,
            [
                part.covariance + np.outer(part.mean - self.mean, part.mean - self.mean)
                for part in components
            ],
            1,
        )

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        draws = np.empty((count, self.size))
        for index, part in enumerate(self.components):
            draws[chosen == index] = part.sample(rng, int((chosen == index).sum()))
        return draws

    def _cumulants(self) -> Cumulants:
        central = np.tensordot(
            self.weights,
            [raw_moments(part.mean - self.mean, part.covariance) for part in self.components],
            1,
        )
        return from_central(self.covariance, central[0, 1:, 1:, 1:], central[1:, 1:, 1:, 1:])
