"""A law known only by its moments."""

import numpy as np
from numpy.typing import ArrayLike

from nongauss_estimation.errors import InputError
from nongauss_estimation.linalg import Array, as_array, as_covariance
from nongauss_estimation.noise.law import Noise
from nongauss_estimation.noise.tensors import Cumulants, from_central


class Moments(Noise):
    """Mean and covariance, and optionally the third and fourth central moments as tensors.

    The quadratic filters need all four, and the moment bound is tighter with them. It cannot be
    sampled.
    """

    can_sample = False

    def __init__(
        self,
        mean: ArrayLike,
        covariance: ArrayLike,
        third: ArrayLike | None = None,
        fourth: ArrayLike | None = None,
    ) -> None:
        self.mean = as_array(mean, "mean", None)
        self.covariance = as_covariance(covariance, "covariance", self.size)
        self._higher: tuple[Array, Array] | None = None
        if third is None or fourth is None:
            return
        self._higher = (
            as_array(third, "third", *(self.size,) * 3),
            as_array(fourth, "fourth", *(self.size,) * 4),
        )
        # Any real law gives (x, x⊗x) a positive semidefinite covariance.
        mixed = self._higher[0].reshape(self.size, -1)
        squares = self._higher[1].reshape(self.size**2, -1)
        squares = squares - np.outer(self.covariance, self.covariance)
        joint = np.block([[self.covariance, mixed], [mixed.T, squares]])
        as_covariance(joint, "the covariance of (x, x⊗x) that these moments imply")

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        raise InputError("a law given only by its moments cannot be sampled")

    def _cumulants(self) -> Cumulants:
        if self._higher is None:
            raise InputError("a law of moments has no fourth moment: give third and fourth")
        return from_central(self.covariance, *self._higher)
